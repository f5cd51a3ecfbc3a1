"""The two requests of git's smart HTTP protocol."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from gitnet.config.values import Config
from gitnet.errors import ProtocolError
from gitnet.transport.context import TransportContext
from gitnet.transport.http import trace
from gitnet.transport.http.body import Body
from gitnet.transport.http.routing import RemoteProxy
from gitnet.transport.http.session import HttpSession, Request
from gitnet.transport.http.statuses import not_git
from gitnet.transport.policy import choice
from gitnet.transport.url import Url

_MEDIA = "application/x-git-upload-pack-"
_SERVICE = "service=git-upload-pack"


class SmartHttp:
    """Talks to the upload-pack of the repository at `url`, which may redirect to `base`."""

    def __init__(
        self, access: TransportContext, config: Config, url: Url, proxy: RemoteProxy
    ) -> None:
        self._access = access
        self._url = self.base = url
        self._channel = HttpSession(access, config, url, proxy)
        self._asks_for_v2 = choice(config, "protocol.version", "2", "1", "0") == "2"

    @asynccontextmanager
    async def discover(self) -> AsyncIterator[Body]:
        headers = {"Accept": "*/*", "Pragma": "no-cache"}
        if self._asks_for_v2:
            headers["Git-Protocol"] = "version=2"
        request = Request("GET", self._url.below("info/refs", _SERVICE), headers)
        async with self._channel.open(request) as reply:
            if reply.media_type != _MEDIA + "advertisement":
                raise not_git(reply.media_type, self._url)
            if reply.url != request.url:
                if not reply.url.path.endswith("/info/refs"):
                    raise ProtocolError(f"{self._url} redirects to a place that is no repository")
                self.base = reply.url.without("/info/refs", _SERVICE)
            reply.body.tap = trace.packets("<", self._access.secrets)
            yield reply.body

    @asynccontextmanager
    async def post(self, content: bytes, version: int) -> AsyncIterator[Body]:
        headers = {"Content-Type": _MEDIA + "request", "Accept": _MEDIA + "result"}
        if version:
            headers["Git-Protocol"] = f"version={version}"
        if log := trace.packets(">", self._access.secrets):
            log(content)
        async with self._channel.open(
            Request("POST", self.base.below("git-upload-pack"), headers, content)
        ) as reply:
            if reply.media_type == "text/html":
                raise not_git(reply.media_type, self._url)
            reply.body.tap = trace.packets("<", self._access.secrets)
            yield reply.body
