"""What may stand between a client and the test server: TLS, and a proxy."""

import base64
import select
import socket
import ssl
import threading
from contextlib import suppress
from pathlib import Path
from socketserver import BaseRequestHandler, ThreadingTCPServer
from typing import Self
from urllib.parse import urlsplit

import trustme

from tests.support.server import GitServer


class Authority:
    """A private CA, with its own certificate and those of a server and a client in files."""

    def __init__(self, directory: Path, host: str = "127.0.0.1") -> None:
        ca = trustme.CA()
        self.file, self.server_file, self.client_file, self.client_key = (
            str(directory / f"{name}.pem") for name in ("ca", "server", "client", "key")
        )
        client = ca.issue_cert("client@example.com")
        ca.cert_pem.write_to_path(self.file)
        ca.issue_cert(host).private_key_and_cert_chain_pem.write_to_path(self.server_file)
        client.cert_chain_pems[0].write_to_path(self.client_file)
        client.private_key_pem.write_to_path(self.client_key)


class TlsServer(GitServer):
    def __init__(self, root: Path, authority: Authority) -> None:
        super().__init__(root)
        self.url = self.url.replace("http:", "https:")
        self.context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.context.load_cert_chain(authority.server_file)
        self.context.load_verify_locations(authority.file)

    def _serve(self, connection: socket.socket, address: tuple[str, int]) -> None:
        with connection:
            try:
                secure = self.context.wrap_socket(connection.dup(), server_side=True)
            except OSError:
                _drain(connection)  # Closing on unread data would reset, and lose the alert.
            else:
                super()._serve(secure, address)

    def __exit__(self, *_: object) -> None:
        with suppress(ssl.SSLError):  # A client may hang up without TLS's goodbye.
            super().__exit__()


class Proxy(ThreadingTCPServer):
    """Speaks HTTP and SOCKS 5 on one port. Whatever is asked for, it leads only to `server`."""

    daemon_threads = True

    def __init__(self, server: GitServer, login: tuple[str, str] | None = None) -> None:
        super().__init__(("127.0.0.1", 0), _Relay)
        self.target = ("127.0.0.1", urlsplit(server.url).port)
        self.login = login
        self.address = f"127.0.0.1:{self.server_address[1]}"
        self.refusal: bytes | None = None
        self.is_silent = False
        self.greetings: list[bytes] = []

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()


class _Relay(BaseRequestHandler):
    server: Proxy

    def handle(self) -> None:
        with suppress(OSError):
            greeting = self.request.recv(65536)
            self.server.greetings.append(greeting)
            if self.server.is_silent:
                _drain(self.request)
            elif self._admit_socks() if greeting.startswith(b"\5") else self._admit_http(greeting):
                self._relay(greeting if greeting.startswith((b"GET", b"POST")) else b"")

    def _admit_http(self, head: bytes) -> bool:
        refusal, login = self.server.refusal, self.server.login
        if login and base64.b64encode(":".join(login).encode()) not in head:
            refusal = b"407 Proxy Authentication Required"
        if refusal:
            self.request.sendall(b"HTTP/1.1 %s\r\nContent-Length: 0\r\n\r\n" % refusal)
        elif head.startswith(b"CONNECT"):
            self.request.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
        return not refusal

    def _admit_socks(self) -> bool:
        client, login = self.request, self.server.login
        client.sendall(b"\5\2" if login else b"\5\0")
        if login:
            expected = b"\1" + b"".join(bytes([len(part)]) + part.encode() for part in login)
            if client.recv(1024) != expected:
                client.sendall(b"\1\1")
                return False
            client.sendall(b"\1\0")
        client.recv(1024)
        client.sendall(b"\5\0\0\1" + bytes(6))
        return True

    def _relay(self, first: bytes) -> None:
        with socket.create_connection(self.server.target) as target:
            prefix = b" http://%s:%d" % (b"127.0.0.1", self.server.target[1])
            target.sendall(first.replace(prefix, b" ", 1))
            while True:
                source = select.select([self.request, target], [], [])[0][0]
                if not (data := source.recv(65536)):
                    return
                if source is target:
                    self.request.sendall(data)
                else:
                    target.sendall(data.replace(prefix, b" ", 1))


def _drain(connection: socket.socket) -> None:
    with suppress(OSError):
        while connection.recv(65536):
            pass
