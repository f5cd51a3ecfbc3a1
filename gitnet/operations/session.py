"""What one call of the API carries with it."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from gitnet.config.user_setup import UserSetup
from gitnet.errors import NotFound, UsageError
from gitnet.limits import Limits
from gitnet.operations.reporter import Reporter
from gitnet.operations.workers import Workers
from gitnet.store.git_dir import GitDir
from gitnet.store.remotes import find_remote
from gitnet.transport.access import Access
from gitnet.transport.url import Url

if TYPE_CHECKING:
    from gitnet.operations.server import Server


@dataclass
class Tally:
    pack_bytes: int = 0
    objects: int = 0


@dataclass(frozen=True)
class Session:
    access: Access
    workers: Workers
    timeout: float
    retries: int
    reporter: Reporter
    received: Tally = field(default_factory=Tally)
    # Whether the caller named the repository at hand, as opposed to a server naming it.
    is_direct: bool = True
    servers: dict[str, "Server"] = field(default_factory=dict, repr=False)

    @property
    def setup(self) -> UserSetup:
        return self.access.setup

    @property
    def limits(self) -> Limits:
        return self.access.limits

    def name(self, url: Url) -> None:
        """The first origin that the caller leads to is the one that their login is for."""
        if self.is_direct and not self.access.named:
            self.access.named.add(url.origin)

    def name_default_remote(self, git_dir: GitDir) -> None:
        with suppress(NotFound, UsageError):
            remote = find_remote(git_dir.config, None, git_dir.branch())
            self.name(Url.rewritten(remote.url, git_dir.config))
