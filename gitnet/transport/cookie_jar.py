"""`http.cookieFile` and `http.saveCookies`: cookies in curl's Netscape file format.

A line has seven fields with tabs between them, or is a `Set-Cookie` header (RFC 6265):

    domain   includes subdomains   path   secure   expires   name   value

The standard library's jar refuses files that curl takes: those with no heading, with `Set-Cookie`
lines, or with session cookies, whose expiry is 0.
"""

import os
import time
from collections.abc import Iterable, Iterator
from email.utils import mktime_tz, parsedate_tz
from typing import NamedTuple, TypeAlias

from gitnet.config.files import read_text, rewrite_text
from gitnet.lazy_regex import lazy_regex
from gitnet.transport.url import Url

_HEADING = "# Netscape HTTP Cookie File\n"
_HTTP_ONLY = "#HttpOnly_"
_CONTROL = lazy_regex(r"[\x00-\x1f\x7f]")
_NUMBER = lazy_regex(r"-?[0-9]{1,18}")
_ADDRESS = lazy_regex(r"[0-9.]+|.*:.*")
_LONGEST_COOKIE = 5000
_MAX_RECEIVED = 150

_Key: TypeAlias = tuple[str, str, str]


class Cookie(NamedTuple):
    """One cookie. An `expires` of 0 means the end of the session."""

    domain: str
    includes_subdomains: bool
    path: str
    is_secure: bool
    expires: int
    name: str
    value: str
    is_http_only: bool

    @property
    def key(self) -> _Key:
        return self.domain, self.path, self.name

    @property
    def has_expired(self) -> bool:
        return self.expires != 0 and self.expires <= time.time()

    def applies_to(self, url: Url) -> bool:
        host = url.origin.host
        is_local = host in ("localhost", "127.0.0.1", "::1")
        return (
            (self.domain in ("", host) or (self.includes_subdomains and _is_in(host, self.domain)))
            and f"{url.path}/".startswith(self.path.removesuffix("/") + "/")
            and (not self.is_secure or url.origin.scheme == "https" or is_local)
            and not self.has_expired
        )


class CookieJar:
    """The cookies of one file, and those that servers have set since it was read."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._read = {cookie.key: cookie for cookie in _parse_file(read_text(path) if path else "")}
        self._received: dict[_Key, Cookie] = {}

    def cookies_for(self, url: Url, *, is_credential_origin: bool) -> list[Cookie]:
        """Return the cookies to send. One with no domain goes only to a credential origin."""
        cookies = (self._read | self._received).values()
        found = [
            cookie
            for cookie in cookies
            if (cookie.domain or is_credential_origin) and cookie.applies_to(url)
        ]
        return sorted(found, key=lambda cookie: -len(cookie.path))

    def receive(self, url: Url, headers: Iterable[str]) -> None:
        """Take the values of a response's `Set-Cookie` headers."""
        for cookie in filter(None, (_parse_header(header, url) for header in headers)):
            if cookie.key in self._received or len(self._received) < _MAX_RECEIVED:
                self._received[cookie.key] = cookie

    def save(self) -> None:
        """Add the received cookies to the file as it is now, which keeps its mode."""

        def edit(text: str) -> str:
            cookies = {cookie.key: cookie for cookie in _parse_file(text)} | self._received
            return _HEADING + "".join(
                _line(cookie) for cookie in cookies.values() if not cookie.has_expired
            )

        mode = os.stat(self.path).st_mode & 0o777 if os.path.exists(self.path) else 0o600
        if os.path.isfile(self.path) or not os.path.exists(self.path):
            rewrite_text(self.path, edit, mode)


def _is_in(host: str, domain: str) -> bool:
    return "." in domain and host.endswith(f".{domain}") and not _ADDRESS.fullmatch(host)


def _parse_file(text: str) -> Iterator[Cookie]:
    for line in (line.strip(" \r") for line in text.split("\n")):
        name, _, value = line.partition(":")
        if name.lower() == "set-cookie":
            cookie = _parse_header(value.strip(), None)
        else:
            cookie = _parse_line(line)
        if cookie:
            yield cookie


def _parse_line(line: str) -> Cookie | None:
    fields = line.removeprefix(_HTTP_ONLY).split("\t")
    if len(fields) not in (6, 7) or fields[0].startswith("#") or _CONTROL.search("".join(fields)):
        return None
    domain, subdomains, path, secure, expires, name, value = [*fields, ""][:7]
    if not _NUMBER.fullmatch(expires) or not domain.strip("."):
        return None
    return Cookie(
        domain.lower().removeprefix("."),
        subdomains.upper() == "TRUE",
        path,
        secure.upper() == "TRUE",
        int(expires),
        name,
        value,
        line.startswith(_HTTP_ONLY),
    )


def _parse_header(header: str, url: Url | None) -> Cookie | None:
    """Parse a `Set-Cookie` value. `url` is the response's, or None for a line of the file."""
    (name, equals, value), *rest = (part.partition("=") for part in header.split(";"))
    if not equals or not name.strip() or len(header) > _LONGEST_COOKIE or _CONTROL.search(header):
        return None
    attributes = {key.strip().lower(): text.strip() for key, _, text in rest}
    domain = attributes.get("domain", "").lower().removeprefix(".")
    host, directory = (url.origin.host, url.path.rpartition("/")[0]) if url else ("", "")
    if url and domain not in ("", host) and not _is_in(host, domain):
        return None
    path = attributes.get("path", "")
    return Cookie(
        domain or host,
        bool(domain),
        path if path.startswith("/") else directory or "/",
        "secure" in attributes,
        _expiry(attributes),
        name.strip(),
        value.strip(),
        "httponly" in attributes,
    )


def _expiry(attributes: dict[str, str]) -> int:
    if _NUMBER.fullmatch(age := attributes.get("max-age", "")):
        return max(1, int(time.time()) + int(age))
    try:
        return max(1, mktime_tz(date)) if (date := parsedate_tz(attributes["expires"])) else 0
    except (KeyError, ValueError, OverflowError):
        return 0


def _line(cookie: Cookie) -> str:
    if not cookie.domain:  # The Netscape format cannot say this.
        secure = "; Secure" if cookie.is_secure else ""
        return f"Set-Cookie: {cookie.name}={cookie.value}; Path={cookie.path}{secure}\n"
    domain = f".{cookie.domain}" if cookie.includes_subdomains else cookie.domain
    fields = (
        _HTTP_ONLY + domain if cookie.is_http_only else domain,
        str(cookie.includes_subdomains).upper(),
        cookie.path,
        str(cookie.is_secure).upper(),
        str(cookie.expires),
        cookie.name,
        cookie.value,
    )
    return "\t".join(fields) + "\n"
