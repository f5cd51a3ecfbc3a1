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
from gitnet.errors import AuthenticationError, UsageError
from gitnet.transport.auth_schemes import Challenges, DigestAuth
from gitnet.transport.context import FixedAuth, TransportContext
from gitnet.transport.credentials.helpers import Helpers
from gitnet.transport.credentials.store import netrc_credentials
from gitnet.transport.network.proxies import Proxy
from gitnet.transport.policy import choice
from gitnet.transport.url import SHORTEST_TOKEN, Origin, Url

Source: TypeAlias = Callable[[], Awaitable[FixedAuth | None]]

_DEFAULT_TOKEN_USER = "x-access-token"
# How often in a row one password is sent again, in another scheme or with a new nonce.
_MOST_REPEATS = 4


class Account(NamedTuple):
    """The URL to find a login for, and whether to send that before the server asks."""

    url: Url
    is_proactive: bool = False
    # Whether these are git's own requests, to which `http.proactiveAuth` applies, and not LFS's.
    is_git: bool = False


class Authenticator:
    """Tries the sources of a login in turn, in a scheme that the server offers.

    Requests may run at once: each reports back with the login that it was sent with.
    """

    def __init__(
        self,
        access: TransportContext,
        config: Config,
        http: Config,
        account: Account,
        proxy: Proxy | None,
    ) -> None:
        self.refused_from: str | None = None
        self._source_name = "another repository on this host"
        self._access = access
        self._url = url = account.url
        self._is_named = url.origin in access.credential_origins
        self._is_private = _is_private(url.origin, proxy)
        self._tries_empty = http.get("http.emptyAuth") != "auto" and http.get_bool("http.emptyAuth")
        proactive = choice(http, "http.proactiveAuth", "none", "basic", "auto")
        self._is_required = account.is_git and proactive != "none" and not self._tries_empty
        self._is_proactive = account.is_proactive or self._is_required
        self._helpers = Helpers(access, config, url.subject, url.origin.authority)
        if self._is_proactive:
            self._helpers.wwwauth = ["Basic"] if proactive == "basic" else []
        self._key = url.origin, f"{url.username or ''}/{self._helpers.path}"
        self._changing = anyio.Lock()
        self._current: httpx.Auth | None = None
        self._given: FixedAuth | None = None
        self._from_helpers = self._has_worked = self._started = self._is_stored = False
        self._was_challenged = False
        self._repeats = 0
        self._sources = self._all_sources()

    @property
    def challenges(self) -> Challenges:
        return self._access.challenges.get(self._url.origin) or Challenges()

    async def current(self) -> httpx.Auth | None:
        """What the caller gave for this call goes out at once. The rest waits for a 401."""
        if not self._started:
            async with self._changing:
                if not self._started:
                    await self._start()
                self._started = True
        return self._current

    async def _start(self) -> None:
        known = None if self._url.password else self._access.accepted.get(self._key)
        if known and self._can_send(known):
            self._use(known)
        elif self._is_proactive:
            if not await self._advance() and self._is_required:
                raise AuthenticationError(
                    f"http.proactiveAuth is set, but there is no login for {self._url}"
                )
        elif (
            self._is_named and not self._url.password and (self._access.auth or await self._token())
        ):
            await self._advance()

    async def accepted(self, used: httpx.Auth | None) -> None:
        if not self._given or used is not self._current:
            return
        self._has_worked, self._repeats = True, 0
        if not self._is_stored:
            self._is_stored = True
            # A submodule's URL has no user name, even if it was made from one that has.
            for key in (self._key, (self._url.origin, f"/{self._helpers.path}")):
                self._access.accepted[key] = self._given
            if (name := self._url.username) and self._given == (name, ""):
                self._access.tokens.add(name)
                if name not in self._url.target:
                    self._access.secrets.add(name)
            if self._from_helpers:
                await self._helpers.tell("store")

    async def refused(self, used: httpx.Auth | None, challenges: Challenges) -> bool:
        """Take note of a 401. Returns whether there is something else to try."""
        async with self._changing:
            if used is not self._current:
                return self._current is not None
            self._access.challenges[self._url.origin] = challenges
            if challenges.headers:  # Without any, Basic is assumed.
                self._helpers.wwwauth = challenges.headers
            was_tried = self._was_tried(challenges)
            self._was_challenged = True
            if not was_tried and challenges.takes_password:
                self._repeats += 1
                self._has_worked = False
                self._current = self._encode(self._given)
                return self._repeats <= _MOST_REPEATS
            if used is not None and was_tried:
                self.refused_from = self._source_name
            if self._access.accepted.get(self._key) == self._given:
                self._access.accepted.pop(self._key, None)
            if self._from_helpers and was_tried:
                await self._helpers.tell("erase")
            if self._is_stored:  # It has expired, so its source may have a new one.
                self._sources = self._all_sources()
            return await self._advance()

    def _was_tried(self, challenges: Challenges) -> bool:
        """False if the server has not judged the password: the scheme or the nonce was wrong."""
        if not isinstance(self._given, tuple):
            return True
        if not isinstance(self._current, DigestAuth):
            return challenges.allows_basic
        is_fresh = self._was_challenged and not self._has_worked and not challenges.is_stale
        return challenges.digest is not None and is_fresh

    def _can_send(self, login: FixedAuth) -> bool:
        return not isinstance(login, tuple) or self.challenges.takes_password

    def _all_sources(self) -> list[tuple[str, Source]]:
        in_url: tuple[str, Source] = ("the URL", self._written_in_url)
        if self._url.password:
            return [in_url]
        if self._is_named and self._access.auth:
            # A callback may hand out a cached token that has just expired.
            return [("auth=", self._from_caller)] * (2 if callable(self._access.auth) else 1)
        helpers: tuple[str, Source] = (
            "a credential helper",
            partial(self._in_turn, self._helpers.get),
        )
        return [
            ("GITNET_TOKEN", self._token),
            (".netrc", self._netrc),
            ("http.emptyAuth", self._empty),
            # Helpers would take a token for a user name, and might log or store it.
            *([in_url, helpers] if self._url.has_secret else [helpers, in_url]),
            ("the prompt", partial(self._in_turn, self._ask)),
        ]

    async def _advance(self) -> bool:
        found = None
        while self._sources and found is None:
            self._from_helpers = False
            self._source_name, source = self._sources.pop(0)
            found = await source()
            if found is not None and not isinstance(found, httpx.Auth):
                found = found if self._can_send(check_pair(found)) else None
        if found is None:
            self._from_helpers = False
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
            if found and self._can_send(found):
                access.accepted[self._key] = found
                self._from_helpers = True
                # As in git, nobody is asked twice. A user name may still work alone, as a token.
                self._sources = [one for one in self._sources if one[1] == self._written_in_url]
            return found

    def _use(self, login: FixedAuth | None) -> None:
        self._given, self._current = login, self._encode(login)
        self._has_worked = self._is_stored = False
        self._repeats = 0

    def _encode(self, login: FixedAuth | None) -> httpx.Auth | None:
        if login is None or isinstance(login, httpx.Auth):
            return login
        user, password = (part.encode(errors="surrogateescape") for part in login)
        # A long name without a password is a token. A short one is often part of the path too.
        secret = login[1] or (login[0] if len(login[0]) >= SHORTEST_TOKEN else "")
        self._access.secrets.add(secret, base64.b64encode(user + b":" + password).decode())
        if challenge := self.challenges.digest:  # As with curl, Digest beats Basic.
            return DigestAuth(user, password, challenge)
        return httpx.BasicAuth(user, password)

    async def _ask(self) -> FixedAuth | None:
        return await self._helpers.ask() if self.challenges.takes_password else None

    async def _empty(self) -> FixedAuth | None:
        return ("", "") if self._tries_empty and self._was_challenged else None

    async def _written_in_url(self) -> FixedAuth | None:
        """A user name alone may be a token."""
        url = self._url
        if not url.username and not url.password:
            # git resolves a submodule's relative URL against one that still has its login.
            written = self._access.written.values()
            url = next((one for one in written if one.origin == url.origin and one.has_secret), url)
        login = url.username or "", url.password or ""
        is_new = url is self._url or login != self._given
        return login if any(login) and is_new else None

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
            lambda: netrc_credentials(setup, host, user, use_default=self._is_named),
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
