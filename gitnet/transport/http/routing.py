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
    """Finds the route to `origin`, and the passwords that it needs. `http` is for that URL."""

    def __init__(
        self,
        access: TransportContext,
        config: Config,
        http: Config,
        origin: Origin,
        remote: RemoteProxy,
    ) -> None:
        environ = access.setup.environ
        self._access = access
        self._config = config
        self._passwords: list[Password] = []
        self._proxy_password: Password | None = None
        self._is_complete = access.pool.borrowed is not None
        configured = http.get("http.proxy") if remote.url is None else remote.url
        self.proxy = proxy = choose_proxy(origin, configured, environ)
        tls = proxy_tls = None
        if origin.scheme == "https":
            tls = Tls.configured(http, environ, access.warn)
        if proxy and proxy.url.startswith("https:"):
            proxy_tls = Tls.for_proxy(http, environ)
        addresses = fixed_addresses(http.get_all("http.curloptResolve"), origin.host, origin.port)
        if addresses and (proxy or access.pool.borrowed):
            access.warn("http.curloptResolve is not used with a proxy or with a client in http=")
            addresses = ()
        self._route = Route(tls, proxy, proxy_tls, addresses, origin.host if addresses else None)
        if access.pool.borrowed:
            _refuse_unenforceable(tls)
        elif proxy and proxy.login:
            access.secrets.add(proxy.login[1])
            method = environ.get("GIT_HTTP_PROXY_AUTHMETHOD") or remote.auth_method
            _check_auth_method(proxy, method or http.get("http.proxyAuthMethod") or "")

    async def route(self) -> Route:
        if not self._is_complete:
            route = self._route
            self._route = route._replace(
                proxy=await self._with_login(route.proxy),
                proxy_tls=await self._with_password(route.proxy_tls),
                tls=await self._with_password(route.tls),
            )
            self._is_complete = True
        return self._route

    async def connected(self) -> None:
        """The passwords have worked."""
        while self._passwords:
            await self._passwords.pop().report("store")

    async def proxy_refused(self) -> None:
        if self._proxy_password:
            await self._proxy_password.report("erase")

    async def key_refused(self, path: str) -> None:
        for password in self._passwords:
            if password.subject.path == path:
                await password.report("erase")

    async def _with_login(self, proxy: Proxy | None) -> Proxy | None:
        if proxy is None or proxy.lacks_password_of is None:
            return proxy
        password = Password(self._access, self._config, proxy.lacks_password_of, proxy.authority)
        self._passwords.append(password)
        login = await password.get()
        if password.was_asked:
            self._proxy_password = password
        return replace(proxy, login=login or proxy.login)

    async def _with_password(self, tls: Tls | None) -> Tls | None:
        if tls is None or not tls.certificate or not tls.is_password_protected:
            return tls
        subject = Subject("cert", "", 0, tls.certificate, "")
        self._passwords.append(password := Password(self._access, self._config, subject, ""))
        login = await password.get()
        return replace(tls, password=login[1]) if login else tls


def _refuse_unenforceable(tls: Tls | None) -> None:
    if tls is None:
        return
    guards = {
        "http.pinnedPubkey": tls.pins,
        "http.sslVersion": tls.needs_tls_1_3,
        "http.sslCipherList": tls.ciphers,
    }
    if names := [name for name, value in guards.items() if value]:
        raise Unsupported(
            f"{names[0]} cannot be enforced on the client that was given as http=; "
            "leave out one of the two"
        )


def _check_auth_method(proxy: Proxy, method: str) -> None:
    if proxy.url.startswith("http") and method.lower() in ("digest", "negotiate", "ntlm"):
        raise ConfigError(
            f"proxyAuthMethod is '{method}', but gitnet can log in to a proxy only with Basic, "
            "which shows it the password; set http.proxyAuthMethod=basic to allow that"
        )
