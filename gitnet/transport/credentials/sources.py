"""The places where credentials are looked for, and their order."""

import ipaddress
from collections.abc import Awaitable
from enum import Enum
from typing import NamedTuple
from urllib.parse import urlsplit

import anyio.to_thread
import httpx

from gitnet.errors import UsageError
from gitnet.transport.context import Credentials, TransportContext
from gitnet.transport.credentials.helpers import Helpers
from gitnet.transport.credentials.netrc import netrc_credentials
from gitnet.transport.network.proxies import Proxy
from gitnet.transport.url import Origin, Url

_DEFAULT_TOKEN_USER = "x-access-token"


class Source(Enum):
    """A place that may have credentials. The value is its name in an error message."""

    URL = "the URL"
    CALLER = "auth="
    TOKEN = "GITNET_TOKEN"
    NETRC = ".netrc"
    EMPTY = "http.emptyAuth"
    HELPER = "a credential helper"
    PROMPT = "the prompt"
    SHARED = "another repository on this host"


class Found(NamedTuple):
    """Credentials, and where they came from."""

    credentials: Credentials
    source: Source
    # Whether the helpers are to be told to store or erase them.
    notifies_helpers: bool = False


class CredentialSources:
    """The sources of credentials for `url` that have not been tried yet."""

    def __init__(
        self,
        context: TransportContext,
        url: Url,
        helpers: Helpers,
        proxy: Proxy | None,
        *,
        tries_empty: bool,
    ) -> None:
        self._context = context
        self._url = url
        self._helpers = helpers
        self._tries_empty = tries_empty
        self._is_credential_origin = url.origin in context.credential_origins
        self._is_private = _is_private(url.origin, proxy)
        # Where `context.accepted` has the credentials for this user and repository.
        self.key = url.origin, f"{url.username or ''}/{helpers.path}"
        self._remaining = self._in_order()

    @property
    def has_explicit(self) -> bool:
        """Whether the caller gave credentials for this origin, as `auth=` or GITNET_TOKEN."""
        if self._url.password or not self._is_credential_origin:
            return False
        return bool(self._context.auth or self._from_token())

    def restart(self) -> None:
        self._remaining = self._in_order()

    def can_send(self, credentials: Credentials) -> bool:
        """False for a password, if the server offers no scheme that takes one."""
        if isinstance(credentials, httpx.Auth):
            return True
        check_pair(credentials)
        return self._takes_password

    async def next(self, previous: Credentials | None, *, was_challenged: bool) -> Found | None:
        """Return the credentials to try after `previous`, or None if no source has any more."""
        while self._remaining:
            source = self._remaining.pop(0)
            if source in (Source.HELPER, Source.PROMPT):
                found = await self._ask_once(source, previous)
            else:
                credentials = await self._look_up(source, previous, was_challenged)
                found = None if credentials is None else Found(credentials, source)
            if found and self.can_send(found.credentials):
                return found
        return None

    @property
    def _takes_password(self) -> bool:
        return self._context.cache.challenges[self._url.origin].takes_password

    def _in_order(self) -> list[Source]:
        if self._url.password:
            return [Source.URL]
        if self._is_credential_origin and self._context.auth:
            if callable(self._context.auth):
                # A callback may hand out a cached token that has just expired.
                return [Source.CALLER, Source.CALLER]
            return [Source.CALLER]
        first = [Source.TOKEN, Source.NETRC, Source.EMPTY]
        if self._url.has_secret:
            # Helpers would take the token for a user name, and might log or store it.
            return [*first, Source.URL, Source.HELPER, Source.PROMPT]
        return [*first, Source.HELPER, Source.URL, Source.PROMPT]

    async def _look_up(
        self, source: Source, previous: Credentials | None, was_challenged: bool
    ) -> Credentials | None:
        match source:
            case Source.URL:
                return self._from_url(previous)
            case Source.CALLER:
                return await self._from_caller()
            case Source.TOKEN:
                return self._from_token()
            case Source.NETRC:
                return await self._from_netrc()
            case Source.EMPTY if self._tries_empty and was_challenged:
                return "", ""
        return None

    async def _ask_once(self, source: Source, previous: Credentials | None) -> Found | None:
        """Ask the helpers or a person. One answer serves all repositories that were waiting."""
        context = self._context
        async with context.cache.locks[self._url.origin]:
            if (known := context.accepted.get(self.key)) and known != previous:
                return Found(known, source)
            answer = None
            with context.terminal():
                if source is Source.HELPER:
                    answer = await self._helpers.get()
                elif self._takes_password:
                    answer = await self._helpers.ask()
            if not answer or not self.can_send(answer):
                return None
            context.accepted[self.key] = answer
            # As in git, nobody is asked twice. A user name may still work alone, as a token.
            self._remaining = [Source.URL] if Source.URL in self._remaining else []
            return Found(answer, source, notifies_helpers=True)

    def _from_url(self, previous: Credentials | None) -> Credentials | None:
        """The URL's user name and password. A user name alone may be a token."""
        if self._url.username or self._url.password:
            return self._url.username or "", self._url.password or ""
        # git resolves a submodule's relative URL against one that still has its credentials.
        for url in self._context.cache.urls_with_credentials.values():
            if url.origin == self._url.origin and url.has_secret:
                credentials = url.username or "", url.password or ""
                return None if credentials == previous else credentials
        return None

    async def _from_caller(self) -> Credentials | None:
        auth = self._context.auth
        if auth is None or isinstance(auth, tuple | httpx.Auth):
            return auth
        answer = auth(str(self._url))
        return await answer if isinstance(answer, Awaitable) else answer

    def _from_token(self) -> Credentials | None:
        environ, prefix = self._context.setup.environ, self._context.variable_prefix
        token = environ.get(f"{prefix}TOKEN", "").strip()
        if not token or not self._is_credential_origin or not self._is_private:
            return None
        return environ.get(f"{prefix}USERNAME") or self._url.username or _DEFAULT_TOKEN_USER, token

    async def _from_netrc(self) -> Credentials | None:
        setup, host, user = self._context.setup, self._url.origin.host, self._url.username
        use_default = self._context.gets_unscoped_secrets(self._url.origin)
        return await anyio.to_thread.run_sync(
            lambda: netrc_credentials(setup, host, user, use_default=use_default),
            limiter=self._context.pool.threads,
        )


def check_pair(credentials: object) -> None:
    """Raise unless `credentials` is a user name and a password."""
    match credentials:
        case tuple([str(), str()]):
            return
    raise UsageError("credentials must be a (user, password) tuple or an httpx.Auth")


def _is_private(origin: Origin, proxy: Proxy | None) -> bool:
    """Whether nobody on the way can read what is sent to `origin`."""
    if origin.scheme == "https":
        return True
    if proxy and not _is_loopback(urlsplit(proxy.url).hostname or ""):
        return False
    return _is_loopback(origin.host)


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
