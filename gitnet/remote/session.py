"""What one call of the API carries with it."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from gitnet.config.remotes import find_remote
from gitnet.config.user_setup import UserSetup
from gitnet.errors import NotFound, UsageError
from gitnet.limits import Limits
from gitnet.runtime.reporter import Reporter
from gitnet.runtime.workers import Workers
from gitnet.store.git_dir import GitDir
from gitnet.transport.context import TransportContext
from gitnet.transport.url import Url

if TYPE_CHECKING:
    from gitnet.remote.smart import SmartRemote


@dataclass
class TransferStats:
    pack_bytes: int = 0
    objects: int = 0


@dataclass(frozen=True)
class Session:
    context: TransportContext
    workers: Workers
    timeout: float
    retries: int
    reporter: Reporter
    received: TransferStats = field(default_factory=TransferStats)
    # Whether the caller named the repository at hand, as opposed to a server naming it.
    is_direct: bool = True
    servers: dict[str, "SmartRemote"] = field(default_factory=dict, repr=False)

    @property
    def setup(self) -> UserSetup:
        return self.context.setup

    @property
    def limits(self) -> Limits:
        return self.context.limits

    def name(self, url: Url) -> None:
        """The first origin that the caller leads to is the one that their login is for."""
        if self.is_direct and not self.context.credential_origins:
            self.context.credential_origins.add(url.origin)

    def name_default_remote(self, git_dir: GitDir) -> None:
        with suppress(NotFound, UsageError):
            remote = find_remote(git_dir.config, None, git_dir.branch())
            self.name(Url.rewritten(remote.url, git_dir.config))
