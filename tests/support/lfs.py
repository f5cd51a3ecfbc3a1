"""A Git LFS server, as middleware of the test server: the batch API, transfers and locks."""

import hashlib
import json
import os
import shutil
from collections.abc import Callable

import pytest

from tests.support.git import git
from tests.support.messages import Handler, Request, Response

ATTRIBUTES = "*.bin filter=lfs diff=lfs merge=lfs -text\n"
MEDIA_TYPE = "application/vnd.git-lfs+json"
_STORAGE = "/lfs-storage/"
_VERIFY = "/lfs-verify"


def oid_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def pointer_to(content: bytes) -> str:
    version = "https://git-lfs.github.com/spec/v1"
    return f"version {version}\noid sha256:{oid_of(content)}\nsize {len(content)}\n"


def is_batch(request: Request) -> bool:
    return request.method == "POST" and request.path.endswith("/objects/batch")


def is_download(request: Request) -> bool:
    return request.method == "GET" and request.path.startswith(_STORAGE)


def is_upload(request: Request) -> bool:
    return request.method == "PUT" and request.path.startswith(_STORAGE)


def is_verify(request: Request) -> bool:
    return request.path == _VERIFY


def configure_git_lfs() -> None:
    """Make git use the real git-lfs for the rest of this test."""
    if shutil.which("git-lfs") is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("the comparison with git-lfs needs git-lfs")
    git("lfs", "install", "--skip-repo")


class LfsServer:
    """Sends clients to `storage_url`, whose server must use this middleware too.

    A URL is signed with the number of the batch that gave it.
    """

    def __init__(self, storage_url: str) -> None:
        self.storage_url = storage_url
        self.objects: dict[str, bytes] = {}
        self.download_headers: dict[str, str] = {}
        self.upload_headers: dict[str, str] = {}
        # The paths that another user has locked.
        self.locked: list[str] = []
        self.honours_range = True
        self.rewrite_answer: Callable[[dict], object] = lambda answer: answer
        self._batches = 0

    def add(self, content: bytes) -> str:
        """Store `content`, and return the pointer to commit."""
        self.objects[oid_of(content)] = content
        return pointer_to(content)

    def __call__(self, request: Request, forward: Handler) -> Response:
        if is_batch(request):
            return self._batch(request)
        if is_upload(request):
            return self._upload(request)
        if is_verify(request):
            asked = json.loads(request.body)
            has_it = len(self.objects.get(asked["oid"], b"")) == asked["size"]
            return Response(200 if has_it else 404)
        if request.path.endswith("/locks/verify"):
            return self._locks(int(json.loads(request.body).get("cursor", 0)))
        return self._download(request) if is_download(request) else forward(request)

    def _batch(self, request: Request) -> Response:
        if not all(MEDIA_TYPE in request.headers.get(n, "") for n in ("accept", "content-type")):
            return Response(406)
        asked = json.loads(request.body)
        if len(asked["objects"]) > 100:
            return Response(422)
        self._batches += 1
        answer = {"download": self._answer, "upload": self._upload_answer}[asked["operation"]]
        answers = [self.rewrite_answer(answer(**wanted)) for wanted in asked["objects"]]
        body = json.dumps({"transfer": "basic", "objects": answers})
        return Response(200, {"Content-Type": MEDIA_TYPE}, body.encode())

    def _answer(self, oid: str, size: int) -> dict:
        if oid not in self.objects:
            return {"oid": oid, "size": size, "error": {"code": 404, "message": "No such object"}}
        href = f"{self.storage_url}{_STORAGE}{oid}?signature={self._batches}"
        download = {"href": href, "header": self.download_headers, "expires_in": 3600}
        return {"oid": oid, "size": size, "authenticated": True, "actions": {"download": download}}

    def _upload_answer(self, oid: str, size: int) -> dict:
        if oid in self.objects:
            return {"oid": oid, "size": size}
        href = f"{self.storage_url}{_STORAGE}{oid}?signature={self._batches}"
        actions = {
            "upload": {"href": href, "header": self.upload_headers, "expires_in": 3600},
            "verify": {"href": self.storage_url + _VERIFY},
        }
        return {"oid": oid, "size": size, "authenticated": True, "actions": actions}

    def _upload(self, request: Request) -> Response:
        if oid_of(request.body) != request.path.removeprefix(_STORAGE):
            return Response(422)
        self.add(request.body)
        return Response(200)

    def _locks(self, page: int) -> Response:
        """One lock to a page."""
        theirs = [{"path": path, "owner": {"name": "Kim"}} for path in self.locked[page : page + 1]]
        cursor = str(page + 1) if page + 1 < len(self.locked) else ""
        body = json.dumps({"ours": [], "theirs": theirs, "next_cursor": cursor})
        return Response(200, {"Content-Type": MEDIA_TYPE}, body.encode())

    def _download(self, request: Request) -> Response:
        content = self.objects[request.path.removeprefix(_STORAGE)]
        headers = {"Content-Type": "application/octet-stream"}
        if "range" not in request.headers or not self.honours_range:
            return Response(200, headers, content)
        first, _, last = request.headers["range"].removeprefix("bytes=").partition("-")
        start, end = int(first), int(last or len(content) - 1)
        if start >= len(content):
            return Response(416)
        headers["Content-Range"] = f"bytes {start}-{end}/{len(content)}"
        return Response(206, headers, content[start : end + 1])
