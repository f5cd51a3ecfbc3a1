"""Logins as a server sees them, and as a user sets them up."""

import base64
from pathlib import Path

from tests.support.server import GitServer

USER, PASSWORD = "ann", "s3cret-word"
LOGIN = f"{USER}:{PASSWORD}"
ANSWER = f"echo username={USER}; echo password={PASSWORD}"


def basic(login: str) -> str:
    return "Basic " + base64.b64encode(login.encode(errors="surrogateescape")).decode()


def logins_seen(server: GitServer) -> list[str | None]:
    """The `user:password` of each request."""
    headers = (request.headers.get("authorization") for request in server.requests)
    return [h and base64.b64decode(h.split()[1]).decode(errors="surrogateescape") for h in headers]


def with_login(url: str, login: str = LOGIN) -> str:
    return url.replace("://", f"://{login}@")


def home_file(name: str, content: str | bytes) -> Path:
    path = Path.home() / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def script(name: str, body: str) -> Path:
    path = home_file(name, f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path
