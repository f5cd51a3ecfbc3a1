"""Requests and responses, as the test server's middleware sees them."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field


class Hangup(Exception):
    """Raised by middleware, or by a response's body, to drop the connection there and then."""


@dataclass(frozen=True)
class Request:
    """Header names are in lower case, and `body` is already decompressed."""

    method: str
    path: str
    query: str
    headers: dict[str, str]
    body: bytes
    server_closing: threading.Event = field(repr=False)

    @property
    def is_discovery(self) -> bool:
        return self.path.endswith("/info/refs")

    @property
    def is_v2(self) -> bool:
        return "version=2" in self.headers.get("git-protocol", "")

    @property
    def lists_refs(self) -> bool:
        return b"command=ls-refs" in self.body if self.is_v2 else self.is_discovery

    @property
    def wants_objects(self) -> bool:
        return b"want " in self.body


@dataclass(frozen=True)
class Response:
    """A body of bytes is sent with a Content-Length; any other goes out chunk by chunk."""

    status: int = 200
    headers: dict[str, str] = field(default_factory=dict)
    body: bytes | Iterable[bytes] = b""

    def read(self) -> bytes:
        """The whole body. A streamed one can be read only once."""
        return self.body if isinstance(self.body, bytes) else b"".join(self.body)


Handler = Callable[[Request], Response]
Middleware = Callable[[Request, Handler], Response]
