"""Chooses the credentials for one origin, and the next ones when the server refuses them.

A request goes out with `current()`, which is often nothing, and reports back with `accepted` or,
after a 401, with `refused`. A 401 means one of two things. If the scheme or the Digest nonce was
wrong, the server has not checked the password, and the same one is sent again in the right form.
Otherwise the next source in `sources.py` is asked.
"""

import base64
from typing import NamedTuple

import anyio
import httpx

from gitnet.config.values import Config
from gitnet.errors import AuthenticationError
from gitnet.transport.auth_schemes import Challenges, DigestAuth
from gitnet.transport.context import Credentials, TransportContext
from gitnet.transport.credentials.helpers import Helpers
from gitnet.transport.credentials.sources import CredentialSources, Found, Source, check_pair
from gitnet.transport.network.proxies import Proxy
from gitnet.transport.policy import choice
from gitnet.transport.url import SHORTEST_TOKEN, Url

# How often in a row one password is sent again, in another scheme or with a new nonce.
_MAX_REPEATS = 4


class Account(NamedTuple):
    """The URL to find credentials for, and whether to send them before the server asks."""

    url: Url
    is_proactive: bool = False
    # Whether these are git's own requests, to which `http.proactiveAuth` applies, and not LFS's.
    is_git: bool = False


class Authenticator:
    """Tries the sources of credentials in turn, in a scheme that the server offers.

    Requests may run at once, so each reports back with the `httpx.Auth` that it was sent with.
    """

    def __init__(
        self,
        context: TransportContext,
        config: Config,
        http: Config,
        account: Account,
        proxy: Proxy | None,
    ) -> None:
        self._context = context
        self._url = url = account.url
        tries_empty = http.get("http.emptyAuth") != "auto" and http.get_bool("http.emptyAuth")
        proactive = choice(http, "http.proactiveAuth", "none", "basic", "auto")
        self._is_required = account.is_git and proactive != "none" and not tries_empty
        self._is_proactive = account.is_proactive or self._is_required
        self._helpers = Helpers(context, config, url.subject, url.origin.authority)
        if self._is_proactive:
            self._helpers.wwwauth = ["Basic"] if proactive == "basic" else []
        self._sources = CredentialSources(
            context, url, self._helpers, proxy, tries_empty=tries_empty
        )
        self._lock = anyio.Lock(fast_acquire=True)
        self._has_started = False
        self._was_challenged = False
        # The source of the last credentials that the server checked and refused.
        self.refused_source: Source | None = None
        # The credentials in use, how they are sent, and how they have fared.
        self._found: Found | None = None
        self._auth: httpx.Auth | None = None
        self._has_worked = self._is_stored = False
        self._repeats = 0

    @property
    def challenges(self) -> Challenges:
        """The schemes that the server offered with its last 401."""
        return self._context.cache.challenges[self._url.origin]

    async def current(self) -> httpx.Auth | None:
        """Return what to send with the next request.

        What the caller gave for this call goes out at once. Other sources wait for a 401.
        """
        if not self._has_started:
            async with self._lock:
                if not self._has_started:
                    await self._start()
                self._has_started = True
        return self._auth

    async def accepted(self, sent: httpx.Auth | None) -> None:
        """Record a success: share the credentials within the call, and have helpers store them."""
        if self._found is None or sent is not self._auth:
            return
        self._has_worked, self._repeats = True, 0
        if self._is_stored:
            return
        self._is_stored = True
        context, credentials = self._context, self._found.credentials
        context.accepted[self._sources.key] = credentials
        # A submodule's URL has no user name, even if it was made from one that has.
        context.accepted[self._url.origin, f"/{self._helpers.path}"] = credentials
        if (name := self._url.username) and credentials == (name, ""):
            context.cache.tokens.add(name)
            if name not in self._url.target:
                context.secrets.add(name)
        if self._found.notifies_helpers:
            await self._helpers.tell("store")

    async def refused(self, sent: httpx.Auth | None, challenges: Challenges) -> bool:
        """Record a 401, and return whether there is something else to try."""
        async with self._lock:
            if sent is not self._auth:  # Another request has moved on already.
                return self._auth is not None
            self._context.cache.challenges[self._url.origin] = challenges
            if challenges.headers:  # Without any, Basic is assumed.
                self._helpers.wwwauth = challenges.headers
            was_checked = self._was_checked(challenges)
            self._was_challenged = True
            if not was_checked and challenges.takes_password:
                self._repeats += 1
                self._has_worked = False
                self._auth = self._encode(self._credentials)
                return self._repeats <= _MAX_REPEATS
            if self._context.accepted.get(self._sources.key) == self._credentials:
                self._context.accepted.pop(self._sources.key, None)
            if self._found and was_checked:
                self.refused_source = self._found.source
                if self._found.notifies_helpers:
                    await self._helpers.tell("erase")
            if self._is_stored:  # They have expired, so their source may have new ones.
                self._sources.restart()
            return await self._advance()

    @property
    def _credentials(self) -> Credentials | None:
        return self._found.credentials if self._found else None

    async def _start(self) -> None:
        known = self._context.accepted.get(self._sources.key)
        if self._url.password and known != (self._url.username or "", self._url.password):
            known = None
        if known and self._sources.can_send(known):
            self._use(Found(known, Source.SHARED))
        elif self._is_proactive or self._sources.has_explicit:
            has_found = await self._advance()
            if self._is_required and not has_found:
                raise AuthenticationError(
                    f"http.proactiveAuth is set, but there are no credentials for {self._url}"
                )

    def _was_checked(self, challenges: Challenges) -> bool:
        """False if the 401 is about the scheme or the nonce, and not about the password."""
        if not isinstance(self._credentials, tuple):
            return True
        if not isinstance(self._auth, DigestAuth):
            return challenges.allows_basic
        is_fresh = self._was_challenged and not self._has_worked and not challenges.is_stale
        return challenges.digest is not None and is_fresh

    async def _advance(self) -> bool:
        self._use(await self._sources.next(self._credentials, was_challenged=self._was_challenged))
        return self._found is not None

    def _use(self, found: Found | None) -> None:
        self._found = found
        self._auth = self._encode(self._credentials)
        self._has_worked = self._is_stored = False
        self._repeats = 0

    def _encode(self, credentials: Credentials | None) -> httpx.Auth | None:
        """Put a password in the best scheme on offer, and keep it out of messages."""
        if credentials is None or isinstance(credentials, httpx.Auth):
            return credentials
        secrets = self._context.secrets
        if credentials[1]:
            secrets.add(credentials[1])
        elif len(credentials[0]) >= SHORTEST_TOKEN:
            # A long name without a password is a token. A short one is often in the path too.
            secrets.add(credentials[0])
        user, password = (part.encode(errors="surrogateescape") for part in credentials)
        secrets.add(base64.b64encode(user + b":" + password).decode())
        if challenge := self.challenges.digest:  # As curl does, prefer Digest to Basic.
            return DigestAuth(user, password, challenge)
        return httpx.BasicAuth(user, password)


def check_auth(auth: object) -> None:
    """Raise unless `auth` is a valid value for the `auth=` argument."""
    if auth is not None and not isinstance(auth, httpx.Auth) and not callable(auth):
        check_pair(auth)
