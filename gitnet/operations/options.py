"""The keywords of each operation: as callers type them, and as they travel inside."""

from dataclasses import dataclass
from typing import TypedDict

from gitnet.errors import UsageError
from gitnet.objects.refnames import REMOTES, is_under_refs
from gitnet.progress import ProgressCallback
from gitnet.protocol.fetch_request import INFINITE_DEPTH, Deepen


class CommonKeywords(TypedDict, total=False):
    progress: ProgressCallback | None


class CloneKeywords(CommonKeywords, total=False):
    branch: str | None
    origin: str | None
    depth: int | None
    single_branch: bool | None
    no_tags: bool
    bare: bool
    mirror: bool
    no_checkout: bool
    unpack: bool


class LsRemoteKeywords(CommonKeywords, total=False):
    heads: bool
    tags: bool


@dataclass(frozen=True, kw_only=True)
class CommonOptions:
    progress: ProgressCallback | None = None


@dataclass(frozen=True, kw_only=True)
class CloneOptions(CommonOptions):
    branch: str | None = None
    origin: str | None = None
    depth: int | None = None
    single_branch: bool | None = None
    no_tags: bool = False
    bare: bool = False
    mirror: bool = False
    no_checkout: bool = False
    unpack: bool = False

    def __post_init__(self) -> None:
        _check_depth("depth", self.depth)
        if self.origin is not None and not is_under_refs(f"{REMOTES}{self.origin}/HEAD"):
            raise UsageError(f"'{self.origin}' is not a valid name for a remote")

    @property
    def is_bare(self) -> bool:
        return self.bare or self.mirror

    @property
    def cut(self) -> Deepen:
        return Deepen(self.depth)

    @property
    def is_single_branch(self) -> bool:
        return bool(self.cut) if self.single_branch is None else self.single_branch


@dataclass(frozen=True, kw_only=True)
class LsRemoteOptions(CommonOptions):
    heads: bool = False
    tags: bool = False


def _check_depth(name: str, depth: int | None) -> None:
    if depth is not None and not (isinstance(depth, int) and 0 < depth <= INFINITE_DEPTH):
        raise UsageError(f"{name} must be a positive number, not {depth!r}")
