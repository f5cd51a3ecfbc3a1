"""The connections that all of a client's operations share."""

import copy
import ssl
from functools import cached_property
from typing import NamedTuple, TypeAlias

import anyio
import anyio.to_thread
import httpx

from gitnet.errors import Unsupported, UsageError
from gitnet.lazy_regex import lazy_regex
from gitnet.transport.network.allowed_hosts import NetworkPolicy
from gitnet.transport.network.checked_connect import current_policy
from gitnet.transport.network.connections import ConnectionPool
from gitnet.transport.network.handshake import HandshakeGuard
from gitnet.transport.network.proxies import Proxy
from gitnet.transport.network.rate_limit import RateLimitBackoff
from gitnet.transport.network.resolve import FixedAddresses
from gitnet.transport.network.tls import Tls

HttpClient: TypeAlias = httpx.AsyncClient

_SERVICE_QUERY = lazy_regex(rb"service=git-(upload|receive)-pack")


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


class ClientPool:
    """The httpx clients of a `gitnet.Client`: one for each route, or the caller's, `borrowed`."""

    def __init__(
        self,
        timeout: float,
        borrowed: HttpClient | None,
        rate_limits: RateLimitBackoff | None = None,
    ) -> None:
        self.borrowed = borrowed
        self.timeout = timeout
        self._clients: dict[Route, HttpClient] = {}
        # For reading credential and cookie files.
        self.threads = anyio.CapacityLimiter(4)
        self._opening = anyio.Lock()
        self.rate_limits = RateLimitBackoff() if rate_limits is None else rate_limits

    async def send(
        self,
        request: httpx.Request,
        route: Route,
        auth: httpx.Auth,
        least_read_timeout: float = 0,
        policy: NetworkPolicy | None = None,
    ) -> httpx.Response:
        """Send one request, with no redirects, and return its response with the body unread.

        `policy` applies where a name is resolved here. `Routing` checks every other route.
        """
        if self.borrowed and self.borrowed.is_closed:
            raise UsageError("the httpx client that was given as http= is closed")
        timeout = httpx.Timeout(self.timeout, read=max(self.timeout, least_read_timeout))
        request.extensions["timeout"] = timeout.as_dict()
        if self.borrowed:
            # A copy shares the connections, and keeps one call's cookies from the next call.
            client = copy.copy(self.borrowed)
            client.cookies = httpx.Cookies()
        else:
            client = self._clients.get(route) or await self._open(route)
        is_direct = not (self.borrowed or route.proxy)
        if is_direct and not is_harmless_query(request.url.query):
            # httpx logs each URL, so the query goes by an extension that it does not log.
            request.extensions["target"] = request.url.raw_path
            request.url = request.url.copy_with(query=None)
        if is_direct:
            token = current_policy.set(None if route.addresses else policy)
            try:
                return await client.send(request, stream=True, auth=auth, follow_redirects=False)
            finally:
                current_policy.reset(token)
        with anyio.fail_after(None) as scope:
            proxy = None if self.borrowed else route.proxy
            request.extensions["trace"] = HandshakeGuard(scope, self.timeout, proxy).trace
            return await client.send(request, stream=True, auth=auth, follow_redirects=False)

    async def aclose(self) -> None:
        while self._clients:
            await self._clients.popitem()[1].aclose()

    async def _open(self, route: Route) -> HttpClient:
        async with self._opening:
            if route not in self._clients:
                self._clients[route] = await anyio.to_thread.run_sync(_make_client, route)
            return self._clients[route]


def is_harmless_query(query: bytes) -> bool:
    """Whether a URL's query may be logged. Any but git's `service=` may be a signature."""
    return not query or _SERVICE_QUERY.fullmatch(query) is not None


def _make_client(route: Route) -> HttpClient:
    """Build the client for `route`. It reads certificates, so it runs on a thread."""
    context = route.tls.context() if route.tls else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    proxy_context = route.proxy_tls.context() if route.proxy_tls else None
    transport: httpx.AsyncBaseTransport
    transport = ConnectionPool(lambda: _transport(context, route.proxy, proxy_context))
    if route.addresses:
        transport = FixedAddresses(transport, route.addresses)
    return _CookielessClient(transport=transport, trust_env=False)


def _transport(
    context: ssl.SSLContext, proxy: Proxy | None, proxy_context: ssl.SSLContext | None
) -> httpx.AsyncBaseTransport:
    if proxy is None:
        from gitnet.transport.network.direct import DirectConnection  # Loads httpcore.

        return DirectConnection(context)
    httpx_proxy = httpx.Proxy(proxy.url, auth=proxy.credentials, ssl_context=proxy_context)
    try:
        return httpx.AsyncHTTPTransport(context, proxy=httpx_proxy)
    except ImportError:
        raise Unsupported(
            "a SOCKS proxy needs gitnet's extra 'socks': pip install socksio"
        ) from None


class _NoCookies(httpx.Cookies):
    """A jar that does not even look at a response."""

    def extract_cookies(self, response: httpx.Response) -> None:
        pass


class _CookielessClient(httpx.AsyncClient):
    """A client that stores no cookies: that is for `http.cookieFile` to decide."""

    @cached_property
    def cookies(self) -> httpx.Cookies:
        return _NoCookies()
