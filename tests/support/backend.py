"""Answer a request with the real `git http-backend`."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from urllib.parse import unquote

from tests.support.git import GIT
from tests.support.messages import Request, Response

_PATH = os.environ.get("PATH", os.defpath)


@cache
def _exec_path() -> Path:
    """Looked up on first use, so that tests without a server need no git."""
    return Path(subprocess.check_output([GIT, "--exec-path"], env={}, text=True).rstrip("\n"))


def http_backend(root: Path, request: Request) -> Response:
    output = _run(root, request)
    start = b""
    while b"\r\n\r\n" not in start:
        start += next(output)
    head, _, rest = start.partition(b"\r\n\r\n")
    headers = dict(line.split(": ", 1) for line in head.decode().split("\r\n"))
    status = int(headers.pop("Status", "200").split()[0])
    headers.pop("Content-Length", None)

    def body() -> Iterator[bytes]:
        yield rest
        yield from output

    return Response(status, headers, body())


def _run(root: Path, request: Request) -> Iterator[bytes]:
    environment = {
        "PATH": f"{_exec_path()}{os.pathsep}{_PATH}",
        "GIT_CONFIG_NOSYSTEM": "1",
        "GIT_CONFIG_GLOBAL": os.devnull,
        "GIT_HTTP_EXPORT_ALL": "1",
        "GIT_PROJECT_ROOT": str(root),
        "GIT_PROTOCOL": request.headers.get("git-protocol", ""),
        "REQUEST_METHOD": request.method,
        "PATH_INFO": unquote(request.path),
        "QUERY_STRING": request.query,
        "CONTENT_TYPE": request.headers.get("content-type", ""),
        "CONTENT_LENGTH": str(len(request.body)),
    }
    with subprocess.Popen(
        [_exec_path() / "git-http-backend"],
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as process:
        # The backend takes in the whole request before it sends more than its headers.
        with suppress(BrokenPipeError), process.stdin:
            process.stdin.write(request.body)
        yield from iter(lambda: process.stdout.read1(65536), b"")
