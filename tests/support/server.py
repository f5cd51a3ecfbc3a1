"""A loopback HTTP server in front of `git http-backend`, on the standard library alone.

Each request passes through the middleware, first added outermost, and then reaches the backend.
"""

import gzip
import socket
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Self
from urllib.parse import quote

from tests.support.backend import http_backend
from tests.support.git import Upstream
from tests.support.messages import Handler, Hangup, Middleware, Request, Response


@dataclass
class Exchange:
    """A request as it arrived, with the status and the body bytes sent for it so far."""

    request: Request
    status: int | None = None
    sent: bytearray = field(default_factory=bytearray, repr=False)


class GitServer:
    """Serves the repositories under `root` within a `with` block.

    With `protocol=0` it acts as a server that has never heard of protocol v2.
    """

    def __init__(self, root: Path, *, protocol: int = 2) -> None:
        self.root = root
        self.protocol = protocol
        self.middleware: list[Middleware] = []
        self.exchanges: list[Exchange] = []
        self.closing = threading.Event()
        self._listener = socket.create_server(("127.0.0.1", 0), backlog=1024)
        self._address = self._listener.getsockname()
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._connections: list[tuple[socket.socket, threading.Thread]] = []
        self._failures: list[Exception] = []
        self.url = f"http://127.0.0.1:{self._address[1]}"

    def __enter__(self) -> Self:
        self._acceptor.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.closing.set()
        socket.create_connection(self._address).close()  # wakes the acceptor
        self._acceptor.join()
        self._listener.close()
        for connection, thread in self._connections:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            thread.join()
        if self._failures:
            raise self._failures[0]

    @property
    def requests(self) -> list[Request]:
        return [exchange.request for exchange in self.exchanges]

    @property
    def connection_count(self) -> int:
        return len(self._connections)

    def url_of(self, upstream: Upstream) -> str:
        return f"{self.url}/{quote(upstream.path.relative_to(self.root).as_posix())}"

    def use(self, *middleware: Middleware) -> None:
        self.middleware += middleware

    def answer(self, request: Request) -> Response:
        if self.protocol == 0:
            headers = {k: v for k, v in request.headers.items() if k != "git-protocol"}
            request = replace(request, headers=headers)
        handler: Handler = partial(http_backend, self.root)
        for middleware in reversed(self.middleware):
            handler = _wrap(middleware, handler)
        return handler(request)

    def _accept(self) -> None:
        while True:
            connection, address = self._listener.accept()
            if self.closing.is_set():
                connection.close()
                return
            thread = threading.Thread(target=self._serve, args=(connection, address), daemon=True)
            self._connections.append((connection, thread))
            thread.start()

    def _serve(self, connection: socket.socket, address: tuple[str, int]) -> None:
        with connection:
            try:
                _Connection(connection, address, self)
            except (Hangup, ConnectionError):
                pass
            except Exception as failure:  # a bug in a test's middleware must fail that test
                self._failures.append(failure)


def _wrap(middleware: Middleware, inner: Handler) -> Handler:
    return lambda request: middleware(request, inner)


class _Connection(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: GitServer

    def do_GET(self) -> None:
        exchange = Exchange(self._read_request())
        self.server.exchanges.append(exchange)
        response = self.server.answer(exchange.request)
        exchange.status = response.status
        self.send_response(response.status)
        for name, value in response.headers.items():
            self.send_header(name, value)
        if isinstance(response.body, bytes):
            self.send_header("Content-Length", str(len(response.body)))
            self.end_headers()
            exchange.sent += response.body
            self.wfile.write(response.body)
            return
        self.send_header("Transfer-Encoding", "chunked")
        self.end_headers()
        for chunk in filter(None, response.body):
            exchange.sent += chunk
            self.wfile.write(b"%x\r\n%s\r\n" % (len(chunk), chunk))
        self.wfile.write(b"0\r\n\r\n")

    do_POST = do_PUT = do_GET

    def log_message(self, *_: object) -> None:
        pass

    def _read_request(self) -> Request:
        headers = {name.lower(): value for name, value in self.headers.items()}
        if headers.get("transfer-encoding") == "chunked":
            body = b"".join(self._read_chunks())
        else:
            body = self.rfile.read(int(headers.get("content-length", 0)))
        if headers.get("content-encoding") == "gzip":
            body = gzip.decompress(body)
        # `self.path` has had its leading slashes merged; the request line has not.
        path, _, query = self.requestline.split()[1].partition("?")
        return Request(self.command, path, query, headers, body, self.server.closing)

    def _read_chunks(self) -> Iterator[bytes]:
        while size := int(self.rfile.readline() or b"0", 16):
            yield self.rfile.read(size)
            self.rfile.readline()
        self.rfile.readline()
