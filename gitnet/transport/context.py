"""What one call may use to reach servers, and who may get its secrets."""

from collections import defaultdict
from collections.abc import Awaitable, Callable, Hashable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol, TypeAlias

import anyio
import httpx

from gitnet.config.urls import Subject
from gitnet.config.user_setup import UserSetup
from gitnet.limits import Limits
from gitnet.progress import Warn
from gitnet.sanitize import Secrets
from gitnet.transport.auth_schemes import Challenges
from gitnet.transport.network.pool import ClientPool
from gitnet.transport.url import Origin, Url, holds_secret, username_in

if TYPE_CHECKING:
    from gitnet.transport.cookie_jar import CookieJar

FixedAuth: TypeAlias = tuple[str, str] | httpx.Auth
Auth: TypeAlias = FixedAuth | Callable[[str], Awaitable[FixedAuth | None]]


class Prompt(Protocol):
    """A way to ask a person for a login."""

    async def ask(self, question: str, *, hidden: bool) -> str | None:
        """None means that nobody can be asked."""

    def terminal(self) -> AbstractContextManager[None]:
        """Clears the terminal for whatever may ask something on it."""


@dataclass(frozen=True, repr=False)
class TransportContext:
    """The connections, settings and logins that all requests of one call share."""

    pool: ClientPool
    setup: UserSetup
    limits: Limits
    warn: Warn
    secrets: Secrets
    auth: Auth | None = None
    # Only the command has one: the library never prompts.
    prompt: Prompt | None = None
    # The origins that the caller chose. Secrets that are not tied to a host go only to these.
    credential_origins: set[Origin] = field(default_factory=set)
    # Logins that nobody has refused, so that each submodule or mirror need not ask again.
    accepted: dict[tuple[Origin, str], FixedAuth] = field(default_factory=dict)
    # The URLs that came with a login, by origin and path. A clone saves its URL without it.
    written: dict[tuple[Origin, str], Url] = field(default_factory=dict)
    # The user names from URLs that a server has accepted with no password.
    tokens: set[str] = field(default_factory=set)
    # What each origin said with its last 401.
    challenges: dict[Origin, Challenges] = field(default_factory=dict)
    # What helpers said about proxies and client certificates.
    passwords: dict[Subject, tuple[str, str] | None] = field(default_factory=dict)
    cookie_jars: dict[str, "CookieJar"] = field(default_factory=dict)
    # Of the repositories on one origin, one at a time asks a helper or a person.
    asking: dict[Hashable, anyio.Lock] = field(default_factory=lambda: defaultdict(anyio.Lock))

    def holds_secret(self, url: str) -> bool:
        """Whether `url` has a password, or a user name that looks or has worked like a token."""
        return holds_secret(url) or username_in(url) in self.tokens
