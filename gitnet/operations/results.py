"""What the operations tell their callers."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Status: TypeAlias = Literal["new", "fast-forward", "forced", "deleted", "rejected"]
MirrorStatus: TypeAlias = Literal["cloned", "updated", "unchanged", "failed"]


@dataclass(frozen=True)
class RefUpdate:
    """A ref that changed, or was refused.

    In a fetch it is a local ref, and `source` is its name on the server. In a push it is the other
    way round.
    """

    name: str
    old: str | None
    new: str | None
    status: Status
    source: str | None = None
    reason: str | None = None


@dataclass(frozen=True)
class FetchResult:
    """The refs that a fetch changed. `bytes` and `objects` count the pack data that it received."""

    updates: tuple[RefUpdate, ...]
    bytes: int
    objects: int

    @property
    def rejected(self) -> tuple[RefUpdate, ...]:
        return tuple(update for update in self.updates if update.status == "rejected")


@dataclass(frozen=True)
class PushResult:
    """The server's refs that a push changed. `bytes` and `objects` count the packs that arrived."""

    updates: tuple[RefUpdate, ...]
    bytes: int
    objects: int

    @property
    def rejected(self) -> tuple[RefUpdate, ...]:
        return tuple(update for update in self.updates if update.status == "rejected")


@dataclass(frozen=True)
class MirrorResult:
    """What a run did to one mirror.

    `url` has no credentials. A mirror that was just cloned lists no `updates`. `pushed` has the
    ref updates at the target, and `error_kind` is the name of the error's class.
    """

    url: str
    path: str
    status: MirrorStatus
    updates: tuple[RefUpdate, ...] = ()
    bytes: int = 0
    seconds: float = 0
    error: str | None = None
    pushed: tuple[RefUpdate, ...] = ()
    error_kind: str | None = None
