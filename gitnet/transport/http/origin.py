"""The `http.*` settings for one origin: its route, headers and credentials."""

import os
import re

import httpx

from gitnet.config.urls import UNSCOPED, most_specific
from gitnet.config.values import Config
from gitnet.errors import ConfigError
from gitnet.lazy_regex import lazy_regex
from gitnet.transport.context import TransportContext
from gitnet.transport.credentials.authenticator import Account, Authenticator
from gitnet.transport.http.low_speed import LowSpeed
from gitnet.transport.http.routing import RemoteProxy, Routing
from gitnet.transport.url import Url
from gitnet.version import VERSION

# Some hosts serve smart HTTP only to an agent that starts with "git/".
_USER_AGENT = f"git/2.0 (gitnet/{VERSION})"
_HEADER_NAME = lazy_regex(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
_CONTROL = lazy_regex(r"[\x00-\x08\x0a-\x1f\x7f]")


class OriginConfig:
    """The route, headers and credentials for the requests to one origin."""

    def __init__(
        self,
        context: TransportContext,
        config: Config,
        url: Url,
        proxy: RemoteProxy,
        account: Account,
    ) -> None:
        environ = context.setup.environ
        self.is_credential_origin = url.origin in context.credential_origins
        self.gets_unscoped_secrets = context.gets_unscoped_secrets(url.origin)
        # A header without a URL scope was meant for the origin that the caller named.
        http = Config(
            setting
            for rank, setting in most_specific(config, "http", url.subject)
            if self.gets_unscoped_secrets or rank != UNSCOPED or setting.key.name != "extraheader"
        )
        self.follow_redirects = "initial"
        if http.get("http.followRedirects") not in (None, "initial"):
            self.follow_redirects = "true" if http.get_bool("http.followRedirects") else "false"
        self.routing = Routing(context, config, http, url.origin, proxy)
        self.authenticator = Authenticator(context, config, http, account, self.routing.proxy)
        self.low_speed = LowSpeed.configured(http, environ)
        self.cookies = None
        if "http.cookieFile" in http:
            from gitnet.transport.http.cookies import OriginCookies

            self.cookies = OriginCookies(context, http)
        agent = environ.get("GIT_HTTP_USER_AGENT") or http.get("http.userAgent") or _USER_AGENT
        self.headers = httpx.Headers([encode_header("User-Agent", agent, "http.userAgent")])
        extra: list[tuple[bytes, bytes]] = []
        for line in http.get_all("http.extraHeader"):
            if not line:  # An empty value resets the list.
                extra.clear()
                continue
            name, colon, value = line.partition(":")
            extra.append(encode_header(name if colon else "", value, "http.extraHeader"))
            context.secrets.add_header(value)
        self.headers.update(extra)


def encode_header(name: str, value: str, source: str) -> tuple[bytes, bytes]:
    """Return a header as bytes. If it is not valid, the error names `source`."""
    if not _HEADER_NAME.fullmatch(name.strip()) or _CONTROL.search(value.strip()):
        raise ConfigError(f"{source} must give a header as 'Name: value', on one line")
    return name.strip().encode(), os.fsencode(value.strip())
