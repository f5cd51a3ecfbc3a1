"""The connections that all of a client's operations share."""

import math
import ssl
from http.cookiejar import CookieJar
from typing import Any, NamedTuple, TypeAlias

import anyio
import anyio.to_thread
import httpx

from gitnet.errors import Unsupported, UsageError
from gitnet.transport.holds import Holds
from gitnet.transport.lanes import Lanes
from gitnet.transport.proxies import Proxy
from gitnet.transport.tls import Tls
from gitnet.transport.url import Origin

HttpClient: TypeAlias = httpx.AsyncClient


class Route(NamedTuple):
    """Plain HTTP has no `tls`: loading certificates takes long."""

    tls: Tls | None
    proxy: Proxy | None


class Pool:
    def __init__(self, timeout: float, borrowed: HttpClient | None) -> None:
        self.borrowed = borrowed
        self._timeout = timeout
        self._clients: dict[Route, HttpClient] = {}
        # For reading the files that hold logins.
        self.threads = anyio.CapacityLimiter(4)
        self._opening = anyio.Lock()
        self.holds = Holds()

    async def send(
        self, request: httpx.Request, origin: Origin, route: Route, auth: httpx.Auth
    ) -> httpx.Response:
        if self.borrowed and self.borrowed.is_closed:
            raise UsageError("the httpx client that was given as http= is closed")
        await self.holds.wait(origin)
        request.extensions["timeout"] = httpx.Timeout(self._timeout).as_dict()
        client = self.borrowed or self._clients.get(route) or await self._open(route)
        is_direct = not (self.borrowed or route.proxy)
        if is_direct and request.url.query not in (b"", b"service=git-upload-pack"):
            # httpx logs each URL, and this query may be a signature.
            request.extensions["target"] = request.url.raw_path
            request.url = request.url.copy_with(query=None)
        with anyio.fail_after(None) as scope:
            request.extensions["trace"] = _Handshakes(scope, self._timeout).trace
            return await client.send(request, stream=True, auth=auth, follow_redirects=False)

    async def aclose(self) -> None:
        while self._clients:
            await self._clients.popitem()[1].aclose()

    async def _open(self, route: Route) -> HttpClient:
        async with self._opening:
            if route not in self._clients:
                self._clients[route] = await anyio.to_thread.run_sync(_make_client, route)
            return self._clients[route]


class _Handshakes:
    """Does what httpcore leaves undone until a connection is ready: it times the SOCKS handshake,
    and closes the socket of one that fails or is cancelled."""

    def __init__(self, scope: anyio.CancelScope, timeout: float) -> None:
        self._scope = scope
        self._timeout = timeout
        self._stream: Any = None

    async def trace(self, event: str, info: dict[str, Any]) -> None:
        if event.endswith("connect_tcp.complete"):
            self._stream = info["return_value"]
        elif event.endswith("setup_socks5_connection.started"):
            self._scope.deadline = anyio.current_time() + self._timeout
        elif event.endswith("setup_socks5_connection.complete"):
            self._scope.deadline = math.inf
        elif (
            event.endswith(("setup_socks5_connection.failed", "start_tls.failed")) and self._stream
        ):
            with anyio.CancelScope(shield=True):
                await self._stream.aclose()


def _make_client(route: Route) -> HttpClient:
    """Too slow for the event loop: it reads certificates, and the first one imports httpcore."""
    context = route.tls.context() if route.tls else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    transport = Lanes(lambda: _transport(context, route.proxy))
    return HttpClient(transport=transport, trust_env=False, cookies=_NoCookies())


def _transport(context: ssl.SSLContext, proxy: Proxy | None) -> httpx.AsyncHTTPTransport:
    through = None
    if proxy:
        proxy_context = context if proxy.url.startswith("https:") else None
        through = httpx.Proxy(proxy.url, auth=proxy.login, ssl_context=proxy_context)
    try:
        return httpx.AsyncHTTPTransport(context, proxy=through)
    except ImportError:
        raise Unsupported(
            "a SOCKS proxy needs gitnet's extra 'socks': pip install socksio"
        ) from None


class _NoCookies(CookieJar):
    """git keeps none, and a server could fill a jar without end."""

    def extract_cookies(self, response: object, request: object) -> None:
        pass
