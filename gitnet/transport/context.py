"""What all requests of one call share: connections, settings and credentials."""

from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection, Hashable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Protocol, TypeAlias

import anyio
import httpx

from gitnet.config.urls import Subject
from gitnet.config.user_setup import UserSetup
from gitnet.limits import Limits
from gitnet.progress import Warn
from gitnet.records import field, record
from gitnet.sanitize import Secrets
from gitnet.transport.auth_schemes import Challenges
from gitnet.transport.network.allowed_hosts import NetworkPolicy
from gitnet.transport.network.pool import ClientPool
from gitnet.transport.ssh_options import SshOptions
from gitnet.transport.ssh_pool import SshPool
from gitnet.transport.url import Origin, Url, holds_secret, username_in

if TYPE_CHECKING:  # Few calls use cookies, so the module is loaded on first use.
    from gitnet.transport.cookie_jar import CookieJar

DEFAULT_PROTOCOLS = ("http", "https")
ALL_PROTOCOLS = (*DEFAULT_PROTOCOLS, "ssh", "file")

Credentials: TypeAlias = tuple[str, str] | httpx.Auth
Auth: TypeAlias = Credentials | Callable[[str], Awaitable[Credentials | None]]


class Prompt(Protocol):
    """A way to ask a person for a user name or a password."""

    async def ask(self, question: str, *, hidden: bool) -> str | None:
        """Return the answer, or None if nobody can be asked."""

    def terminal(self) -> AbstractContextManager[None]:
        """Clear the terminal for a question, whether ours or that of a credential helper."""


class CallCache:
    """What one call has learnt so far, so that it need not ask or read anything twice."""

    def __init__(self) -> None:
        # By origin and path. A clone saves its URL without the credentials.
        self.urls_with_credentials: dict[tuple[Origin, str], Url] = {}
        # The user names from URLs that a server has accepted with no password.
        self.tokens: set[str] = set()
        # What each origin offered with its last 401.
        self.challenges: dict[Origin, Challenges] = defaultdict(Challenges)
        # What helpers answered for proxies and client certificates.
        self.passwords: dict[Subject, tuple[str, str] | None] = {}
        # By the path of the cookie file.
        self.cookie_jars: dict[str, CookieJar] = {}
        # One for each thing that a helper or a person is asked about, and for each cookie file.
        self.locks: dict[Hashable, anyio.Lock] = defaultdict(anyio.Lock)


@record(frozen=True, repr=False)
class TransportContext:
    """The connections, settings and credentials that all requests of one call share.

    A copy made by `dataclasses.replace` shares each container that it does not replace.
    """

    pool: ClientPool
    setup: UserSetup
    limits: Limits
    warn: Warn
    secrets: Secrets
    auth: Auth | None = None
    # Only the command line has one: the library never prompts.
    prompt: Prompt | None = None
    # The origins that the caller chose. Secrets that are not tied to a host go only to these.
    credential_origins: set[Origin] = field(default_factory=set)
    # Credentials that nobody has refused, so that each submodule or mirror need not ask again.
    accepted: dict[tuple[Origin, str], Credentials] = field(default_factory=dict)
    cache: CallCache = field(default_factory=CallCache)
    protocols: Collection[str] = DEFAULT_PROTOCOLS
    ssh: SshOptions | None = None
    ssh_pool: SshPool = field(default_factory=SshPool)
    # A mirror's target has a token of its own, and gets no secret that was meant for the sources.
    is_target: bool = False
    policy: NetworkPolicy | None = None

    @property
    def variable_prefix(self) -> str:
        """What the names of the TOKEN and USERNAME variables start with."""
        return "GITNET_TO_" if self.is_target else "GITNET_"

    def gets_unscoped_secrets(self, origin: Origin) -> bool:
        """Whether it gets plain `http.extraHeader`s, netrc's default and a borrowed auth."""
        return origin in self.credential_origins and not self.is_target

    def holds_secret(self, url: str) -> bool:
        """Whether `url` has a password, or a user name that looks or has worked like a token."""
        return holds_secret(url) or username_in(url) in self.cache.tokens

    def terminal(self) -> AbstractContextManager[None]:
        """Clear the terminal for a question, if this call has a terminal."""
        return self.prompt.terminal() if self.prompt else nullcontext()
