"""A server for pushes that advertises some refs, stores the body, and says that all went well."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

_CAPABILITIES = "report-status ofs-delta object-format=sha1"
_BLOCK = 1 << 20


def _line(text: str) -> bytes:
    return b"%04x%s" % (len(text.encode()) + 4, text.encode())


def read_commands(body: Path) -> tuple[dict[str, str], int]:
    """The new id of each ref in a stored request, and where its pack starts."""
    commands = {}
    with body.open("rb") as file:
        while size := int(file.read(4), 16):
            _, new, name = file.read(size - 4).partition(b"\0")[0].decode().split()
            commands[name] = new
        return commands, file.tell()


@contextmanager
def receive_pushes(refs: Mapping[str, str], body: Path) -> Iterator[str]:
    """Yield the server's URL. Each request overwrites `body`."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def do_GET(self) -> None:
            lines = [f"{value} {name}" for name, value in refs.items()]
            first, *rest = lines or [f"{'0' * 40} capabilities^{{}}"]
            listing = (_line(f"{line}\n") for line in [f"{first}\0{_CAPABILITIES}", *rest])
            self._answer("advertisement", _line("# service=git-receive-pack\n"), b"0000", *listing)

        def do_POST(self) -> None:
            with body.open("wb") as file:
                if length := self.headers["Content-Length"]:
                    file.writelines(self._read(int(length)))
                else:
                    while size := int(self.rfile.readline(), 16):
                        file.writelines(self._read(size))
                        self.rfile.readline()
                    self.rfile.readline()
            report = (_line(f"ok {name}\n") for name in read_commands(body)[0])
            self._answer("result", _line("unpack ok\n"), *report)

        def log_message(self, format: str, *args: object) -> None:
            pass

        def _read(self, size: int) -> Iterator[bytes]:
            for start in range(0, size, _BLOCK):
                yield self.rfile.read(min(_BLOCK, size - start))

        def _answer(self, kind: str, *parts: bytes) -> None:
            data = b"".join(parts) + b"0000"
            self.send_response(200)
            self.send_header("Content-Type", f"application/x-git-receive-pack-{kind}")
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()
            self.wfile.write(data)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/repository.git"
        finally:
            server.shutdown()
