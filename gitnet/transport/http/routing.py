"""Turns the settings for proxies, TLS and addresses into the route to one origin."""

from dataclasses import replace
from typing import NamedTuple

from gitnet.config.urls import Subject
from gitnet.config.values import Config
from gitnet.errors import ConfigError, Unsupported
from gitnet.transport.context import TransportContext
from gitnet.transport.credentials.passwords import Password
from gitnet.transport.network.pool import Route
from gitnet.transport.network.proxies import Proxy, choose_proxy
from gitnet.transport.network.resolve import fixed_addresses
from gitnet.transport.network.tls import Tls
from gitnet.transport.url import Origin


class RemoteProxy(NamedTuple):
    """`remote.<name>.proxy` and `remote.<name>.proxyAuthMethod`."""

    url: str | None = None
    auth_method: str | None = None


class Routing:
    """Finds the route to `origin`, and the passwords that it needs.

    `http` has the `http.*` settings that apply to the URL.
    """

    def __init__(
        self,
        context: TransportContext,
        config: Config,
        http: Config,
        origin: Origin,
        remote: RemoteProxy,
    ) -> None:
        environ = context.setup.environ
        self._context = context
        self._config = config
        self._passwords: list[Password] = []
        self._proxy_password: Password | None = None
        self._is_complete = context.pool.borrowed is not None
        configured = http.get("http.proxy") if remote.url is None else remote.url
        self.proxy = proxy = choose_proxy(origin, configured, environ)
        tls = proxy_tls = None
        if origin.scheme == "https":
            tls = Tls.configured(http, environ, context.warn)
        if proxy and proxy.url.startswith("https:"):
            proxy_tls = Tls.for_proxy(http, environ)
        addresses = fixed_addresses(http.get_all("http.curloptResolve"), origin.host, origin.port)
        if addresses and (proxy or context.pool.borrowed):
            context.warn("http.curloptResolve is not used with a proxy or with a client in http=")
            addresses = ()
        if policy := context.policy:
            if context.pool.borrowed or proxy:
                resolver = "the httpx client in http=" if context.pool.borrowed else "a proxy"
                policy.check_without_address(origin.host, origin.port, resolver)
            else:
                policy.check_host(origin.host, origin.port)
            if addresses:
                addresses = tuple(policy.allowed_addresses(origin.host, origin.port, addresses))
        self._route = Route(tls, proxy, proxy_tls, addresses, origin.host if addresses else None)
        if context.pool.borrowed:
            _refuse_unenforceable(tls)
        elif proxy and proxy.credentials:
            context.secrets.add(proxy.credentials[1])
            method = environ.get("GIT_HTTP_PROXY_AUTHMETHOD") or remote.auth_method
            _check_auth_method(proxy, method or http.get("http.proxyAuthMethod") or "")

    async def route(self) -> Route:
        """Return the route. The first call may ask for the passwords of a proxy or a key."""
        if not self._is_complete:
            route = self._route
            self._route = route._replace(
                proxy=await self._with_credentials(route.proxy),
                proxy_tls=await self._with_password(route.proxy_tls),
                tls=await self._with_password(route.tls),
            )
            self._is_complete = True
        return self._route

    async def connected(self) -> None:
        """Have the helpers store the passwords, which have worked."""
        while self._passwords:
            await self._passwords.pop().report("store")

    async def proxy_refused(self) -> None:
        """Have the helpers erase the proxy's password."""
        if self._proxy_password:
            await self._proxy_password.report("erase")

    async def key_refused(self, path: str) -> None:
        """Have the helpers erase the password of the certificate at `path`."""
        for password in self._passwords:
            if password.subject.path == path:
                await password.report("erase")

    async def _with_credentials(self, proxy: Proxy | None) -> Proxy | None:
        if proxy is None or proxy.lacks_password_of is None:
            return proxy
        password = Password(self._context, self._config, proxy.lacks_password_of, proxy.authority)
        self._passwords.append(password)
        credentials = await password.get()
        if password.was_asked:
            self._proxy_password = password
        return replace(proxy, credentials=credentials or proxy.credentials)

    async def _with_password(self, tls: Tls | None) -> Tls | None:
        if tls is None or not tls.certificate or not tls.is_password_protected:
            return tls
        subject = Subject("cert", "", 0, tls.certificate, "")
        self._passwords.append(password := Password(self._context, self._config, subject, ""))
        credentials = await password.get()
        return replace(tls, password=credentials[1]) if credentials else tls


def _refuse_unenforceable(tls: Tls | None) -> None:
    if tls is None:
        return
    guards = {
        "http.pinnedPubkey": tls.pins,
        "http.sslVersion": tls.needs_tls_1_3,
        "http.sslCipherList": tls.ciphers,
    }
    unenforceable = next((name for name, value in guards.items() if value), None)
    if unenforceable:
        raise Unsupported(
            f"{unenforceable} cannot be enforced on the client that was given as http="
        ).with_hint("leave out one of the two")


def _check_auth_method(proxy: Proxy, method: str) -> None:
    if proxy.url.startswith("http") and method.lower() in ("digest", "negotiate", "ntlm"):
        raise ConfigError(
            f"proxyAuthMethod is '{method}', but gitnet has only Basic for proxies, "
            "which shows them the password"
        ).with_hint("set http.proxyAuthMethod=basic to allow that")
