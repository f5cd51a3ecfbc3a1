"""Finds the login for one origin, and the next one when the server refuses it."""

import base64
import ipaddress
from collections.abc import Awaitable, Callable
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple, TypeAlias
from urllib.parse import urlsplit

import anyio
import anyio.to_thread
import httpx

from gitnet.config.values import Config
from gitnet.errors import UsageError
from gitnet.transport.access import Access, FixedAuth
from gitnet.transport.credential_store import netrc_login
from gitnet.transport.helpers import Helpers
from gitnet.transport.proxies import Proxy
from gitnet.transport.url import SHORTEST_TOKEN, Origin, Url

Source: TypeAlias = Callable[[], Awaitable[FixedAuth | None]]

_DEFAULT_TOKEN_USER = "x-access-token"


class Account(NamedTuple):
    """The URL to find a login for, and whether to send that before the server asks."""

    url: Url
    is_proactive: bool = False


class Login:
    """Requests may run at once: each reports back with the login that it was sent with."""

    def __init__(
        self, access: Access, config: Config, account: Account, proxy: Proxy | None
    ) -> None:
        url, self._is_proactive = account
        self.refused_from: str | None = None
        self._source_name = "another repository on this host"
        self._access = access
        self._url = url
        self._is_named = url.origin in access.named
        self._is_private = _is_private(url.origin, proxy)
        self._helpers = Helpers(access, config, url)
        self._key = url.origin, f"{url.username or ''}/{self._helpers.path}"
        self._changing = anyio.Lock()
        self._current: httpx.Auth | None = None
        self._given: FixedAuth | None = None
        self._from_helpers = self._has_worked = self._started = False
        self._sources = self._all_sources()

    async def current(self) -> httpx.Auth | None:
        """What the caller gave for this call goes out at once. The rest waits for a 401."""
        if not self._started:
            async with self._changing:
                if not self._started:
                    await self._start()
                self._started = True
        return self._current

    async def _start(self) -> None:
        if self._url.password:
            if self._is_proactive:
                await self._advance()
        elif known := self._access.accepted.get(self._key):
            self._use(known)
        elif self._is_proactive or (self._is_named and (self._access.auth or await self._token())):
            await self._advance()

    async def accepted(self, used: httpx.Auth | None) -> None:
        if self._given and used is self._current and not self._has_worked:
            self._has_worked = True
            # A submodule's URL has no user name, even if it was made from one that has.
            for key in (self._key, (self._url.origin, f"/{self._helpers.path}")):
                self._access.accepted[key] = self._given
            if self._from_helpers:
                await self._helpers.tell("store")

    async def refused(self, used: httpx.Auth | None) -> bool:
        """Returns whether there is another login to try."""
        async with self._changing:
            if used is not self._current:
                return self._current is not None
            if used is not None:
                self.refused_from = self._source_name
            if self._access.accepted.get(self._key) == self._given:
                self._access.accepted.pop(self._key, None)
            if self._from_helpers:
                await self._helpers.tell("erase")
            if self._has_worked:  # It has expired, so its source may have a new one.
                self._sources = self._all_sources()
            return await self._advance()

    def _all_sources(self) -> list[tuple[str, Source]]:
        if self._url.password:
            return [("the URL", self._written_in_url)]
        if self._is_named and self._access.auth:
            # A callback may hand out a cached token that has just expired.
            return [("auth=", self._from_caller)] * (2 if callable(self._access.auth) else 1)
        get, ask = (partial(self._in_turn, one) for one in (self._helpers.get, self._helpers.ask))
        return [
            ("GITNET_TOKEN", self._token),
            (".netrc", self._netrc),
            ("a credential helper", get),
            ("the URL", self._written_in_url),
            ("the prompt", ask),
        ]

    async def _advance(self) -> bool:
        found, self._from_helpers = None, False
        while self._sources and found is None:
            self._source_name, source = self._sources.pop(0)
            found = await source()
        self._use(found)
        return found is not None

    async def _in_turn(self, source: Source) -> FixedAuth | None:
        """Questions must not interleave, and one answer serves all who were waiting."""
        access = self._access
        async with access.asking[self._url.origin]:
            if (known := access.accepted.get(self._key)) and known != self._given:
                return known
            with access.prompt.terminal() if access.prompt else nullcontext():
                found = await source()
            if found:
                access.accepted[self._key] = found
                self._from_helpers, self._sources = True, []
            return found

    def _use(self, login: FixedAuth | None) -> None:
        self._given, self._has_worked = login, False
        if login is None or isinstance(login, httpx.Auth):
            self._current = login
            return
        user, password = (part.encode(errors="surrogateescape") for part in check_pair(login))
        # A long name without a password is a token. A short one is often part of the path too.
        secret = login[1] or (login[0] if len(login[0]) >= SHORTEST_TOKEN else "")
        self._access.secrets.add(secret, base64.b64encode(user + b":" + password).decode())
        self._current = httpx.BasicAuth(user, password)

    async def _written_in_url(self) -> FixedAuth | None:
        """A user name alone may be a token."""
        url = self._url
        return (url.username or "", url.password or "") if url.username or url.password else None

    async def _from_caller(self) -> FixedAuth | None:
        auth = self._access.auth
        if auth is None or isinstance(auth, tuple | httpx.Auth):
            return auth
        answer = auth(str(self._url))
        return await answer if isinstance(answer, Awaitable) else answer

    async def _token(self) -> FixedAuth | None:
        environ = self._access.setup.environ
        token = environ.get("GITNET_TOKEN", "").strip()
        if not token or not self._is_named or not self._is_private:
            return None
        return environ.get("GITNET_USERNAME") or self._url.username or _DEFAULT_TOKEN_USER, token

    async def _netrc(self) -> FixedAuth | None:
        setup, host, user = self._access.setup, self._url.origin.host, self._url.username
        return await anyio.to_thread.run_sync(
            lambda: netrc_login(setup, host, user, use_default=self._is_named),
            limiter=self._access.pool.threads,
        )


def check_auth(auth: object) -> None:
    if auth is not None and not isinstance(auth, httpx.Auth) and not callable(auth):
        check_pair(auth)


def check_pair(login: object) -> tuple[str, str]:
    match login:
        case tuple([str(user), str(password)]):
            return user, password
    raise UsageError("a login must be a (user, password) tuple or an httpx.Auth")


def _is_private(origin: Origin, proxy: Proxy | None) -> bool:
    """Whether nobody on the way can read what is sent there."""
    hosts = [origin.host, urlsplit(proxy.url).hostname or ""] if proxy else [origin.host]
    return origin.scheme == "https" or all(map(_is_loopback, hosts))


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
