"""What one call of the API carries with it."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from typing import TypeAlias

import anyio

from gitnet.config.remotes import RemoteConfig
from gitnet.config.user_setup import UserSetup
from gitnet.config.values import Config
from gitnet.errors import UsageError
from gitnet.limits import Limits
from gitnet.records import field, record
from gitnet.remote.base import Remote
from gitnet.runtime.reporter import Reporter
from gitnet.runtime.slots import Slot
from gitnet.runtime.workers import Workers
from gitnet.transport.base import Transport
from gitnet.transport.context import TransportContext
from gitnet.transport.url import Url

TransportFactory: TypeAlias = Callable[[TransportContext, Config, RemoteConfig, Url], Transport]


@record()
class TransferStats:
    """How much pack data a call has transferred."""

    pack_bytes: int = 0
    objects: int = 0


@record(repr=False)
class Session:
    """The settings, threads, connections and progress callback of one call."""

    context: TransportContext
    workers: Workers
    timeout: float
    retries: int
    reporter: Reporter
    make_transport: TransportFactory
    slot: Slot
    lock_timeout: float
    # The seconds that each operation may take.
    deadline: float | None = None
    received: TransferStats = field(default_factory=TransferStats)
    sent: TransferStats = field(default_factory=TransferStats)
    # A submodule's URL comes from a server, and not from the caller.
    is_submodule: bool = False
    # The remotes that are open, by name, URL and whether they are for a push.
    remotes: dict[tuple[str | None, str, bool], Remote] = field(default_factory=dict)

    @property
    def setup(self) -> UserSetup:
        return self.context.setup

    @property
    def limits(self) -> Limits:
        return self.context.limits

    def with_credentials_for(self, url: str | None, config: Config) -> "Session":
        """This session, with the caller's credentials allowed to go to the host of `url` alone.

        Each operation calls it before its first request. Until then they go to no host.
        """
        origins = set()
        if url is not None:
            with suppress(UsageError):
                origins.add(Url.over_http(url, config).origin)
        return replace(self, context=replace(self.context, credential_origins=origins))

    @asynccontextmanager
    async def with_own_remotes(self) -> AsyncIterator["Session"]:
        """This session, but with connections that nobody else uses, closed at the end."""
        session = replace(self, remotes={})
        try:
            yield session
        finally:
            with anyio.CancelScope(shield=True):
                for remote in session.remotes.values():
                    await remote.aclose()
