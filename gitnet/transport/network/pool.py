"""The connections that all of a client's operations share."""

import math
import os
import ssl
from http.cookiejar import CookieJar
from typing import Any, NamedTuple, TypeAlias

import anyio
import anyio.to_thread
import httpx

from gitnet.errors import AuthenticationError, Unsupported, UsageError
from gitnet.transport.auth_schemes import Challenges
from gitnet.transport.network.connections import ConnectionPool
from gitnet.transport.network.proxies import Proxy
from gitnet.transport.network.rate_limit import RateLimitBackoff
from gitnet.transport.network.resolve import FixedAddresses
from gitnet.transport.network.tls import Tls

HttpClient: TypeAlias = httpx.AsyncClient


class Route(NamedTuple):
    """The proxy, TLS settings and addresses that identify one connection pool.

    Plain HTTP has no `tls`, because loading certificates takes long.
    """

    tls: Tls | None
    proxy: Proxy | None
    proxy_tls: Tls | None = None
    addresses: tuple[str, ...] = ()
    # The host that `addresses` stand for: a connection that was verified for it serves no other.
    host: str | None = None


class ProxyRefusal(AuthenticationError):
    """A proxy has answered with HTTP 407."""

    status = 407
    challenges = Challenges()


class ClientPool:
    """An httpx client for each route, or else the one that was borrowed."""

    def __init__(
        self,
        timeout: float,
        borrowed: HttpClient | None,
        rate_limits: RateLimitBackoff | None = None,
    ) -> None:
        self.borrowed = borrowed
        self._timeout = timeout
        self._clients: dict[Route, HttpClient] = {}
        # For reading the files that hold logins.
        self.threads = anyio.CapacityLimiter(4)
        self._opening = anyio.Lock()
        self.rate_limits = RateLimitBackoff() if rate_limits is None else rate_limits

    async def send(self, request: httpx.Request, route: Route, auth: httpx.Auth) -> httpx.Response:
        if self.borrowed and self.borrowed.is_closed:
            raise UsageError("the httpx client that was given as http= is closed")
        request.extensions["timeout"] = httpx.Timeout(self._timeout).as_dict()
        client = self.borrowed or self._clients.get(route) or await self._open(route)
        is_direct = not (self.borrowed or route.proxy)
        if is_direct and request.url.query not in (b"", b"service=git-upload-pack"):
            # httpx logs each URL, and this query may be a signature.
            request.extensions["target"] = request.url.raw_path
            request.url = request.url.copy_with(query=None)
        with anyio.fail_after(None) as scope:
            proxy = None if self.borrowed else route.proxy
            request.extensions["trace"] = _Handshakes(scope, self._timeout, proxy).trace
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
    closes the socket of one that fails or is cancelled, and keeps the headers of a 407."""

    def __init__(self, scope: anyio.CancelScope, timeout: float, proxy: Proxy | None) -> None:
        self._proxy = proxy
        self._scope = scope
        self._timeout = timeout
        self._stream: Any = None

    async def trace(self, event: str, info: dict[str, Any]) -> None:
        if event.endswith("connect_tcp.complete"):
            self._stream = info["return_value"]
        elif event == "http11.receive_response_headers.complete" and self._proxy:
            _, status, _, headers = info["return_value"]
            if status == 407:
                raise _proxy_refusal(self._proxy, headers)
        elif event.endswith("setup_socks5_connection.started"):
            self._scope.deadline = anyio.current_time() + self._timeout
        elif event.endswith("setup_socks5_connection.complete"):
            self._scope.deadline = math.inf
        elif (
            event.endswith(("setup_socks5_connection.failed", "start_tls.failed")) and self._stream
        ):
            with anyio.CancelScope(shield=True):
                await self._stream.aclose()


def _proxy_refusal(proxy: Proxy, headers: list[tuple[bytes, bytes]]) -> ProxyRefusal:
    challenges = Challenges(
        os.fsdecode(value) for name, value in headers if name.lower() == b"proxy-authenticate"
    )
    cause = "refused the login" if proxy.login else "needs a login"
    if not challenges.allows_basic:
        cause = f"asks for {' or '.join(challenges.schemes)[:200]}, and gitnet has only Basic"
    error = ProxyRefusal(f"the proxy {proxy.url} {cause} (HTTP 407)")
    error.challenges = challenges
    return error


def _make_client(route: Route) -> HttpClient:
    """Too slow for the event loop: it reads certificates, and the first one imports httpcore."""
    context = route.tls.context() if route.tls else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    proxy_context = route.proxy_tls.context() if route.proxy_tls else None
    transport: httpx.AsyncBaseTransport
    transport = ConnectionPool(lambda: _transport(context, route.proxy, proxy_context))
    if route.addresses:
        transport = FixedAddresses(transport, route.addresses)
    return HttpClient(transport=transport, trust_env=False, cookies=_NoCookies())


def _transport(
    context: ssl.SSLContext, proxy: Proxy | None, proxy_context: ssl.SSLContext | None
) -> httpx.AsyncHTTPTransport:
    through = None
    if proxy:
        through = httpx.Proxy(proxy.url, auth=proxy.login, ssl_context=proxy_context)
    try:
        return httpx.AsyncHTTPTransport(context, proxy=through)
    except ImportError:
        raise Unsupported(
            "a SOCKS proxy needs gitnet's extra 'socks': pip install socksio"
        ) from None


class _NoCookies(CookieJar):
    """Keeps httpx from storing cookies: that is for `http.cookieFile` to decide."""

    def extract_cookies(self, response: object, request: object) -> None:
        pass
