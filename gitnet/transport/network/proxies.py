"""Chooses a proxy as git and curl do."""

import ipaddress
import re
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import unquote, urlsplit

from gitnet.config.urls import Subject
from gitnet.errors import ConfigError
from gitnet.records import field, record
from gitnet.transport.url import Origin

_SCHEMES = ("http", "https", "socks5", "socks5h")


@record(frozen=True)
class Proxy:
    """A proxy's URL, with its credentials kept apart."""

    url: str
    credentials: tuple[str, str] | None = field(repr=False)
    # The host and port as they were written, which is how git names them to a credential helper.
    authority: str = ""
    # What to ask a helper about, if the proxy was given with a user name and no password.
    lacks_password_of: Subject | None = field(default=None, repr=False)


def choose_proxy(
    origin: Origin, configured: str | None, environ: Mapping[str, str]
) -> Proxy | None:
    """Return the proxy for `origin`: the `configured` one, or else that of the environment."""
    # `HTTP_PROXY` is left out because a CGI program gets it from a request's `Proxy` header.
    own = ("https_proxy", "HTTPS_PROXY") if origin.scheme == "https" else ("http_proxy",)
    if configured is None:
        configured = next(filter(None, map(environ.get, (*own, "all_proxy", "ALL_PROXY"))), "")
    exceptions = environ.get("no_proxy") or environ.get("NO_PROXY", "")
    if not configured.strip() or any(
        _covers(entry, origin) for entry in re.split(r"[,\s]+", exceptions)
    ):
        return None
    return _parse(configured.strip())


def _parse(text: str) -> Proxy:
    with suppress(ValueError):
        parts = urlsplit(text if "://" in text else f"http://{text}")
        if parts.scheme in _SCHEMES and (host := parts.hostname):
            host = f"[{host}]" if ":" in host else host
            port = parts.port or (443 if parts.scheme == "https" else 1080)
            credentials = unquote(parts.username or ""), unquote(parts.password or "")
            if parts.scheme.startswith("socks") and parts.path.strip("/"):
                raise ConfigError(f"a proxy on the Unix socket '{parts.path}' is not supported")
            subject = None
            if parts.username and parts.password is None:
                subject = Subject(parts.scheme, parts.hostname, port, "", credentials[0])
            url, authority = f"{parts.scheme}://{host}:{port}", parts.netloc.rpartition("@")[2]
            return Proxy(url, credentials if any(credentials) else None, authority, subject)
    shown = re.sub(r"^(\w+://)?.*@", r"\1", text)
    raise ConfigError(
        f"the proxy '{shown}' is not a URL with one of the schemes {', '.join(_SCHEMES)}"
    )


def _covers(exception: str, origin: Origin) -> bool:
    """Whether one entry of `no_proxy` applies to `origin`."""
    if exception == "*":
        return True
    if exception.count(":") == 1 or "]:" in exception:
        exception = exception.removesuffix(f":{origin.port}")
    exception = exception.lower().replace("[", "").replace("]", "").strip(".")
    try:
        address = ipaddress.ip_address(origin.host)
    except ValueError:
        return bool(exception) and f".{origin.host.rstrip('.')}".endswith(f".{exception}")
    with suppress(ValueError):
        return address in ipaddress.ip_network(exception, strict=False)
    return False
