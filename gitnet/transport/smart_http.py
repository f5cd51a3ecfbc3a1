"""The two requests of git's smart HTTP protocol."""

from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager

import anyio
import httpx

from gitnet.transport.body import Body, translating_http_errors
from gitnet.transport.pool import Pool
from gitnet.transport.refusals import media_type, refusal
from gitnet.transport.url import Url
from gitnet.version import VERSION

_HEADERS = {
    # Some hosts serve smart HTTP only to an agent that starts with "git/".
    "User-Agent": f"git/2.0 (gitnet/{VERSION})",
    "Accept-Encoding": "gzip",
    "Pragma": "no-cache",
}
_MEDIA = "application/x-git-upload-pack-"


class SmartHttp:
    def __init__(self, pool: Pool, url: Url) -> None:
        self.url = url
        self._pool = pool

    def discover(self) -> AbstractAsyncContextManager[Body]:
        target = self.url.below("info/refs", "service=git-upload-pack")
        return self._exchange(target, {"Accept": "*/*", "Git-Protocol": "version=2"}, None)

    def post(self, content: bytes, version: int) -> AbstractAsyncContextManager[Body]:
        headers = {"Content-Type": _MEDIA + "request", "Accept": _MEDIA + "result"}
        if version:
            headers["Git-Protocol"] = f"version={version}"
        return self._exchange(self.url.below("git-upload-pack"), headers, content)

    @asynccontextmanager
    async def _exchange(
        self, target: str, headers: dict[str, str], content: bytes | None
    ) -> AsyncIterator[Body]:
        method = "GET" if content is None else "POST"
        with translating_http_errors(self.url.origin):
            request = httpx.Request(method, target, headers=_HEADERS | headers, content=content)
            response = await self._pool.send(request)
        try:
            body = Body(response, self.url.origin)
            if content is None:
                is_git = media_type(response) == _MEDIA + "advertisement"
            else:
                is_git = media_type(response) != "text/html"
            if not response.is_success or not is_git:
                raise await refusal(response, body, self.url)
            yield body
        finally:
            with anyio.CancelScope(shield=True):
                await response.aclose()
