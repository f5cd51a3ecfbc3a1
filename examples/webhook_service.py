"""Keeps mirrors of some repositories, and updates one whenever its webhook is called.

    WEBHOOK_SECRET=... python examples/webhook_service.py mirrors app=https://example.com/app.git

`POST /app` clones or fetches `mirrors/app.git`, and answers with a line of JSON for each event.
A request is signed as GitHub signs it, and only picks a name: it can never supply a URL.
"""

import argparse
import asyncio
import hmac
import json
import os
import signal
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import asdict
from http import HTTPStatus
from pathlib import Path

from gitnet import Client, GitnetError, Limits, ProgressEvent

LARGEST_BODY = 1 << 20
SECONDS_TO_ASK = 10
SECONDS_TO_UPDATE = 600


class Mirror:
    def __init__(self, client: Client, url: str, path: Path) -> None:
        self._client = client
        self._url = url
        self._path = path
        self._busy = asyncio.Lock()

    async def update(self, progress: Callable[[ProgressEvent], None]) -> list[str]:
        """Returns the names of the refs that changed."""
        async with self._busy, asyncio.timeout(SECONDS_TO_UPDATE):
            if (self._path / "HEAD").exists():
                result = await self._client.fetch(self._path, prune=True, progress=progress)
                return [update.name for update in result.updates]
            clone = self._client.clone(self._url, self._path, mirror=True, progress=progress)
            with await clone as repository:
                return await asyncio.to_thread(lambda: list(repository.refs))


class Service:
    def __init__(self, mirrors: dict[str, Mirror], secret: bytes) -> None:
        self._mirrors = mirrors
        self._secret = secret

    async def handle(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer):
            try:
                async with asyncio.timeout(SECONDS_TO_ASK):
                    status, mirror = await self._read_request(reader)
            except (ValueError, EOFError, OSError, asyncio.LimitOverrunError):
                status, mirror = HTTPStatus.BAD_REQUEST, None
            writer.write(
                f"HTTP/1.1 {status.value} {status.phrase}\r\n"
                "Content-Type: application/x-ndjson\r\nConnection: close\r\n\r\n".encode()
            )
            if mirror:
                await stream_update(mirror, writer)

    async def _read_request(self, reader: asyncio.StreamReader) -> tuple[HTTPStatus, Mirror | None]:
        start, *lines = (await reader.readuntil(b"\r\n\r\n")).strip().split(b"\r\n")
        method, path, _ = start.decode().split()
        headers = {name.lower(): value for name, value in (line.split(b":", 1) for line in lines)}
        size = int(headers.get(b"content-length", 0))
        if size > LARGEST_BODY:
            return HTTPStatus.REQUEST_ENTITY_TOO_LARGE, None
        digest = hmac.new(self._secret, await reader.readexactly(size), "sha256").hexdigest()
        signature = headers.get(b"x-hub-signature-256", b"").strip()
        if not hmac.compare_digest(signature, f"sha256={digest}".encode()):
            return HTTPStatus.FORBIDDEN, None
        mirror = self._mirrors.get(path.removeprefix("/")) if method == "POST" else None
        return HTTPStatus.OK if mirror else HTTPStatus.NOT_FOUND, mirror


async def stream_update(mirror: Mirror, writer: asyncio.StreamWriter) -> None:
    def send(event: str, **fields: object) -> None:
        # The update goes on if the caller hangs up. Events are few, so none waits for a reader.
        if not writer.is_closing():
            writer.write(json.dumps({"event": event, **fields}).encode() + b"\n")

    try:
        refs = await mirror.update(lambda event: send(type(event).__name__, **asdict(event)))
    except (GitnetError, TimeoutError) as error:
        send("Failed", error=type(error).__name__, text=str(error))
    else:
        send("Done", refs=refs)


async def serve(options: argparse.Namespace, secret: bytes) -> None:
    stop = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    async with Client(limits=Limits(max_pack_bytes=1 << 30)) as client:
        mirrors = {
            name: Mirror(client, url, options.directory / f"{name}.git")
            for name, _, url in (pair.partition("=") for pair in options.mirrors)
        }
        handle = Service(mirrors, secret).handle
        async with await asyncio.start_server(handle, "127.0.0.1", options.port) as server:
            print(f"listening on http://127.0.0.1:{server.sockets[0].getsockname()[1]}", flush=True)
            await stop.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description="Update mirrors when a webhook is called.")
    parser.add_argument("directory", type=Path)
    parser.add_argument("mirrors", nargs="+", metavar="NAME=URL")
    parser.add_argument("--port", type=int, default=8000)
    options = parser.parse_args()
    if not (secret := os.environ.get("WEBHOOK_SECRET")):
        parser.error("set WEBHOOK_SECRET to the secret that requests are signed with")
    with suppress(KeyboardInterrupt):
        asyncio.run(serve(options, os.fsencode(secret)))


if __name__ == "__main__":
    main()
