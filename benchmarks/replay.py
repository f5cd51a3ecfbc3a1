"""The recording server's own process. `benchmarks.server` starts and steers it.

Each line on stdin is JSON: new settings, or null. Each is answered on stdout with the counters,
which then start again from zero. The process ends with its stdin.
"""

import gzip
import json
import sys
import threading
import time
from contextlib import suppress
from dataclasses import asdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from benchmarks.recordings import FOR_PUSH, Recordings
from benchmarks.server import Conditions, Counters

_SLICE = 64 * 1024
# A sleep that overshoots is made up for, but an idle link saves up no more time than this.
_BURST_SECONDS = 0.01


class Session:
    """One set of conditions, and what happened under them. All connections share one link."""

    def __init__(self, directory: Path, repositories: dict[str, str], conditions: Conditions):
        self.recordings = Recordings(directory)
        self.repositories = repositories
        self.conditions = conditions
        self.counters = Counters()
        self.lock = threading.Lock()
        self._link_free_at = 0.0
        self._cuts_made = 0

    def wait_for_link(self, size: int) -> None:
        if rate := self.conditions.rate_mbit:
            with self.lock:
                now = time.monotonic()
                start = max(self._link_free_at, now - _BURST_SECONDS)
                due = self._link_free_at = start + size * 8 / (rate * 1e6)
            time.sleep(max(0, due - now))

    def bytes_to_send(self, size: int) -> int:
        limit, most = self.conditions.cut_after, self.conditions.max_cuts
        with self.lock:
            if limit is None or size <= limit or self._cuts_made == most:
                return size
            self._cuts_made += 1
            self.counters.cuts += 1
            return limit


class Listener(ThreadingHTTPServer):
    request_queue_size = 1024
    session: Session


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Listener

    def handle(self) -> None:
        with suppress(ConnectionError):
            super().handle()

    def log_message(self, format: str, *args: object) -> None:
        pass

    @property
    def _service(self) -> str:
        return "git-receive-pack" if self.path.endswith("=git-receive-pack") else "git-upload-pack"

    def do_GET(self) -> None:
        self._answer(f"/info/refs?service={self._service}", "advertisement", None)

    def do_POST(self) -> None:
        self._answer("/git-upload-pack", "result", self._read_body())

    def _read_body(self) -> bytes:
        if self.headers.get("Transfer-Encoding") == "chunked":
            chunks = []
            while size := int(self.rfile.readline(), 16):
                chunks.append(self.rfile.read(size))
                self.rfile.readline()
            self.rfile.readline()
            body = b"".join(chunks)
        else:
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        return gzip.decompress(body) if self.headers.get("Content-Encoding") == "gzip" else body

    def _answer(self, suffix: str, kind: str, request: bytes | None) -> None:
        session = self.server.session
        with session.lock:
            session.counters.requests += 1
        repository = session.repositories.get(self.path.removesuffix(suffix).removeprefix("/"))
        if repository is None:
            self.send_error(404)
            return
        is_push = self._service == "git-receive-pack"
        protocol = FOR_PUSH if is_push else self.headers.get("Git-Protocol", "")
        question = (Path(repository), protocol, request)
        answer = session.recordings.locate(*question)
        if not answer.exists():
            session.recordings.record(*question)
            with session.lock:
                session.counters.recorded += 1
        if session.conditions.refuse_packs and _asks_for_pack(request or b""):
            self.send_error(403)
            return
        time.sleep(session.conditions.latency)
        self._send(session, answer, kind)

    def _send(self, session: Session, answer: Path, kind: str) -> None:
        size = answer.stat().st_size
        end = session.bytes_to_send(size)
        self.send_response(200)
        self.send_header("Content-Type", f"application/x-{self._service}-{kind}")
        self.send_header("Content-Length", str(size))
        self.end_headers()
        step = _SLICE if session.conditions.rate_mbit else 16 * _SLICE
        with answer.open("rb") as file:
            for offset in range(0, end, step):
                count = min(step, end - offset)
                session.wait_for_link(count)
                # Counted first, so that the total is whole by the time the client has finished.
                with session.lock:
                    session.counters.bytes += count
                self.connection.sendfile(file, offset, count)
        if end < size:
            self.close_connection = True


def _asks_for_pack(request: bytes) -> bool:
    return any(mark in request for mark in (b"0009done\n", b"0008done", b"command=fetch"))


def main(directory: Path) -> None:
    listener = Listener(("127.0.0.1", 0), Handler)
    listener.session = Session(directory, {}, Conditions())
    threading.Thread(target=listener.serve_forever, daemon=True).start()
    print(listener.server_port, flush=True)
    for line in sys.stdin:
        counters, listener.session.counters = listener.session.counters, Counters()
        if settings := json.loads(line):
            conditions = Conditions(**settings["conditions"])
            listener.session = Session(directory, settings["repositories"], conditions)
        print(json.dumps(asdict(counters)), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
