"""The URL of a repository, kept apart from the login that may be written in it."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import quote, unquote, urlsplit

from gitnet.errors import UsageError

_DEFAULT_PORTS = {"http": 80, "https": 443}
_USER_INFO = re.compile(r"(?<=://)[^/]*@")
_SSH = re.compile(
    r"(?:(?:git\+)?ssh|git)://(?:[^/]*@)?([^/:]+)(?::\d*)?/(.*)|(?:[^/]*@)?([^/:]{2,}):(?!//)/?(.*)"
)
_UNRESERVED = "/%:@!$&'()*+,;=~?"


class Origin(NamedTuple):
    scheme: str
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.scheme}://{self.authority}"

    @property
    def authority(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return host if self.port == _DEFAULT_PORTS[self.scheme] else f"{host}:{self.port}"


@dataclass(frozen=True)
class Url:
    """`str` gives it as it was typed, less the login."""

    origin: Origin
    path: str
    shown: str
    query: str = field(default="", repr=False)
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return self.shown

    @classmethod
    def parse(cls, text: str) -> "Url":
        shown = without_login(text)
        if not text.lower().startswith(("http://", "https://")):
            raise _not_http(shown)
        if re.search(r"[\x00-\x1f\x7f]", text):
            raise UsageError(f"the URL '{shown}' holds a control character")
        try:
            parts = urlsplit(text)
            port = _DEFAULT_PORTS[parts.scheme] if parts.port is None else parts.port
            host = parts.hostname or ""
            host = host if host.isascii() else host.encode("idna").decode()
            if not re.fullmatch(r"[\w.:%~-]+", host) or "@" in parts.fragment:
                raise ValueError
        except ValueError:
            # A password with a raw slash ends up looking like a port.
            shown = re.sub(r"(?<=://).*@", "", text)
            raise UsageError(f"the URL '{shown}' has no valid host and port") from None
        path, query = (_escape(part) for part in (parts.path, parts.query))
        login = (part and unquote(part) for part in (parts.username, parts.password))
        return cls(Origin(parts.scheme, host, port), path, shown, query, *login)

    def below(self, tail: str, query: str = "") -> str:
        query = "&".join(filter(None, (self.query, query)))
        return f"{self.origin}{self.path.rstrip('/')}/{tail}" + (f"?{query}" if query else "")


def without_login(text: str) -> str:
    return _USER_INFO.sub("", text, count=1)


def _escape(part: str) -> str:
    return quote(part, _UNRESERVED, errors="surrogateescape")


def _not_http(text: str) -> UsageError:
    if match := _SSH.fullmatch(text):
        host, path = match[1] or match[3], match[2] or match[4] or ""
        return UsageError(f"gitnet speaks only HTTP, not SSH or git://; try https://{host}/{path}")
    return UsageError(f"'{text}' is not a URL that starts with https:// or http://")
