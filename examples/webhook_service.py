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
from contextlib import closing, suppress
from dataclasses import asdict
from http import HTTPStatus
from pathlib import Path

from gitnet import Client, GitnetError, Limits, ProgressCallback

LARGEST_BODY = 1 << 20
SECONDS_TO_ASK = 10
SECONDS_TO_UPDATE = 600


class Mirror:
    def __init__(self, client: Client, url: str, path: Path) -> None:
        self._client = client
        self._url = url
        self._path = path

    async def update(self, progress: ProgressCallback) -> list[str]:
        """Returns the names of the refs that changed. Calls that overlap take turns."""
        result = await self._client.clone_or_update(
            self._url, self._path, mirror=True, deadline=SECONDS_TO_UPDATE, progress=progress
        )
        return [update.name for update in result.updates]


def safe_client(allow_hosts: list[str] | None) -> Client:
    return Client(
        use_git_config=False,
        public_only=True,
        allow_hosts=allow_hosts,
        limits=Limits.untrusted(),
        lock_timeout=600,
    )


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
    except GitnetError as error:
        send("Failed", error=type(error).__name__, text=str(error))
    else:
        send("Done", refs=refs)


async def serve(options: argparse.Namespace, secret: bytes) -> None:
    stop = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    async with safe_client(options.allow_host) as client:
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
    parser.add_argument("--allow-host", action="append", help="a private host needs its address")
    parser.add_argument("--port", type=int, default=8000)
    options = parser.parse_args()
    if not (secret := os.environ.get("WEBHOOK_SECRET")):
        parser.error("set WEBHOOK_SECRET to the secret that requests are signed with")
    with suppress(KeyboardInterrupt):
        asyncio.run(serve(options, os.fsencode(secret)))


if __name__ == "__main__":
    main()
