"""HTTP authentication schemes: which ones a server offers, and how to answer in each.

    WWW-Authenticate: Digest realm="git", nonce="7ypf", qop="auth", Basic realm="git"

One header may list several challenges, each a scheme and its parameters (RFC 9110, section 11).
"""

import re
from collections.abc import Generator, Iterable

import httpx

from gitnet.lazy_regex import lazy_regex

_TOKEN = r"[A-Za-z0-9_!#$%&'*+.^`|~-]+"

_ITEM = lazy_regex(r'(?:[^,"]|"(?:\\.|[^"\\])*"?)+')
_SCHEME = lazy_regex(rf"{_TOKEN}(?:\s+[^=\s]|$)")
_STALE = lazy_regex(r'[\s,]stale\s*=\s*"?true', re.IGNORECASE)

AuthFlow = Generator[httpx.Request, httpx.Response, None]


class Challenges:
    """The challenges in a response's `WWW-`, `LFS-` or `Proxy-Authenticate` headers."""

    def __init__(self, headers: Iterable[str] = ()) -> None:
        self.headers = tuple(headers)
        found: list[list[str]] = []
        for item in (item.strip() for line in self.headers for item in _ITEM.findall(line)):
            if _SCHEME.match(item):
                found.append([item])
            elif item and found:
                found[-1].append(item)
        self.schemes = [items[0].split()[0] for items in found]
        # The first Digest challenge that can be answered.
        self.digest = next(filter(_is_usable_digest, map(", ".join, found)), None)

    @property
    def allows_basic(self) -> bool:
        return not self.schemes or "basic" in map(str.lower, self.schemes)

    @property
    def takes_password(self) -> bool:
        """Whether gitnet can send a password in one of these schemes."""
        return self.allows_basic or self.digest is not None

    @property
    def is_stale(self) -> bool:
        """Whether the server objects only to the age of the last Digest nonce."""
        return bool(_STALE.search(self.digest or ""))


class DigestAuth(httpx.Auth):
    """Answers one Digest challenge, on any number of requests.

    httpx computes the answer. It is not left to handle the 401 too, as it would read a body of
    any size, and hide from the caller whether the password was tried.
    """

    def __init__(self, user: bytes, password: bytes, challenge: str) -> None:
        self._digest = httpx.DigestAuth(user.decode(errors="replace"), password)
        self._challenge: str | None = challenge

    def auth_flow(self, request: httpx.Request) -> AuthFlow:
        url = request.url
        if target := request.extensions.get("target"):
            url = url.copy_with(raw_path=target)
        copy = httpx.Request(request.method, url)
        flow = self._digest.auth_flow(copy)
        next(flow)
        if self._challenge:
            headers = {b"WWW-Authenticate": self._challenge.encode()}
            flow.send(httpx.Response(401, headers=headers, request=copy))
            self._challenge = None
        request.headers["Authorization"] = copy.headers["Authorization"]
        yield request


class HeaderAuth(httpx.Auth):
    """Sends the `authtype` and `credential` that a credential helper gave."""

    def __init__(self, authtype: str, credential: str) -> None:
        self._value = f"{authtype} {credential}"

    def auth_flow(self, request: httpx.Request) -> AuthFlow:
        request.headers["Authorization"] = self._value
        yield request


def _is_usable_digest(challenge: str) -> bool:
    if not challenge.lower().startswith("digest "):
        return False
    try:
        next(DigestAuth(b"", b"", challenge).auth_flow(httpx.Request("GET", "http://host/")))
    except (httpx.ProtocolError, KeyError, ValueError, NotImplementedError):
        return False
    return True
