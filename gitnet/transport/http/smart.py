"""git's smart HTTP protocol. See gitprotocol-http(5).

    GET  <url>/info/refs?service=git-upload-pack    the advertisement
    POST <url>/git-upload-pack                      each request; the server keeps no state

A push does the same with `git-receive-pack`.
`Git-Protocol: version=2` asks for version 2. A redirect of the GET moves the URL of the POSTs too.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import replace

import anyio

from gitnet.config.values import Config
from gitnet.errors import GitnetError, ProtocolError
from gitnet.limits import MIB
from gitnet.sanitize import Secrets
from gitnet.transport.base import SECONDS_FOR_REPORT, ByteStream, RequestBody, Service
from gitnet.transport.context import TransportContext
from gitnet.transport.http import trace
from gitnet.transport.http.body import Body
from gitnet.transport.http.routing import RemoteProxy
from gitnet.transport.http.session import HttpSession, Request
from gitnet.transport.http.statuses import not_git
from gitnet.transport.url import Url

_SECONDS_FOR_END_OF_BODY = 1


class HttpTransport:
    """The `Transport` for http and https. `remote_name` chooses the remote's own proxy."""

    def __init__(
        self, context: TransportContext, config: Config, url: Url, remote_name: str | None
    ) -> None:
        proxy = RemoteProxy()
        if remote_name:
            key = f"remote.{remote_name}.proxy"
            proxy = RemoteProxy(config.get(key), config.get(f"{key}AuthMethod"))
        self._session = HttpSession(context, config, url, proxy)
        self._url = url
        self._secrets = context.secrets

    async def connect(self, service: Service, *, version: int) -> "HttpConnection":
        return HttpConnection(self._session, self._url, service, version, self._secrets)


class HttpConnection:
    """A `Connection` that is a series of HTTP requests."""

    stateless = True

    def __init__(
        self, session: HttpSession, url: Url, service: Service, version: int, secrets: Secrets
    ) -> None:
        self.url = self._given_url = url
        self.version = version
        self._session = session
        self._service = service
        self._secrets = secrets

    @asynccontextmanager
    async def advertisement(self) -> AsyncIterator[ByteStream]:
        given, query = self._given_url, f"service={self._service}"
        headers = {"Accept": "*/*", "Pragma": "no-cache"} | self._version_header()
        request = Request("GET", given.below("info/refs", query), headers)
        async with self._session.open(request) as reply:
            if reply.media_type != f"application/x-{self._service}-advertisement":
                raise not_git(reply.media_type, given)
            if reply.url != request.url:
                if not reply.url.path.endswith("/info/refs"):
                    raise ProtocolError(f"{given} redirects to a place that is no repository")
                self.url = reply.url.without("/info/refs", query)
            async with self._reading(reply.body):
                yield reply.body

    @asynccontextmanager
    async def request(self, body: RequestBody) -> AsyncIterator[ByteStream]:
        headers = {
            "Content-Type": f"application/x-{self._service}-request",
            "Accept": f"application/x-{self._service}-result",
        } | self._version_header()
        request = Request("POST", self.url.below(self._service), headers, body, is_pkt_lines=True)
        if self._service == "git-receive-pack":
            if not isinstance(body, bytes) and body.length > MIB:
                # An empty push draws any 401 or redirect before the large body does.
                async with self._session.open(replace(request, content=b"0000")) as reply:
                    await reply.body.read_at_most(4096)
                    request = replace(request, url=reply.url)
            request = replace(request, least_read_timeout=SECONDS_FOR_REPORT)
        async with self._session.open(request) as reply:
            if reply.media_type == "text/html":
                raise not_git(reply.media_type, self._given_url)
            async with self._reading(reply.body):
                yield reply.body

    def unread(self, surplus: bytes) -> None:
        """Each response has a body of its own, so what follows its message belongs to nothing."""

    async def aclose(self) -> None:
        """The sockets belong to the pool, which outlives this."""

    def _version_header(self) -> dict[str, str]:
        return {"Git-Protocol": f"version={self.version}"} if self.version else {}

    @asynccontextmanager
    async def _reading(self, body: Body) -> AsyncIterator[None]:
        body.tap = trace.packets("<", self._secrets)
        yield
        # Only a body that was read to its end leaves the socket free for the next request.
        with anyio.move_on_after(_SECONDS_FOR_END_OF_BODY), suppress(GitnetError):
            await body.read()
