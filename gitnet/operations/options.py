"""The options of each operation, as they travel inside. `keywords` has them as callers see them."""

import os
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, Self, TypeAlias

from gitnet.config.identity import parse_date
from gitnet.errors import UsageError
from gitnet.objects.refnames import REMOTES, is_under_refs, is_well_formed
from gitnet.progress import ProgressCallback
from gitnet.protocol.fetch.filters import normalize_filter
from gitnet.protocol.fetch.request import INFINITE_DEPTH, Deepen
from gitnet.worktree.sparse import cone_directory

StrPath: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = StrPath | Sequence[StrPath]
Settings: TypeAlias = Mapping[str, str] | Sequence[tuple[str, str]]

_DAY = 86400
_SECONDS_IN = {"second": 1, "minute": 60, "hour": 3600, "day": _DAY, "week": 7 * _DAY}
_SECONDS_IN |= {"month": 30 * _DAY, "year": 365 * _DAY}
_AGO = re.compile(rf"(\d+)[ .]+({'|'.join(_SECONDS_IN)})s?(?:[ .]+ago)?")


@dataclass(frozen=True, kw_only=True)
class CommonOptions:
    progress: ProgressCallback | None = None

    @classmethod
    def of(cls, public: type, keywords: Mapping[str, Any]) -> Self:
        """Options have fields that their operation does not offer to a caller."""
        for name in keywords.keys() - public.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument '{name}'")
        if (progress := keywords.get("progress")) is not None and not callable(progress):
            raise UsageError("progress must be a function that takes an event")
        return cls(**keywords)

    def _at_most_one_of(self, *names: str) -> None:
        given = [name.replace("_", "-") for name in names if getattr(self, name)]
        if len(given) > 1:
            raise UsageError(f"--{given[0]} and --{given[1]} cannot be used together")


@dataclass(frozen=True, kw_only=True)
class FileOptions(CommonOptions):
    """Where one is None, what the repository was set up with decides."""

    lfs: bool | None = None
    recurse_submodules: bool | None = None
    shallow_submodules: bool = False
    jobs: int | None = None

    def __post_init__(self) -> None:
        check_positive("jobs", self.jobs)

    @property
    def overwrites(self) -> bool:
        return False


@dataclass(frozen=True, kw_only=True)
class TransferOptions(FileOptions):
    depth: int | None = None
    shallow_since: str | int | datetime | None = None
    shallow_exclude: str | Sequence[str] = ()
    no_tags: bool = False
    unpack: bool = False
    keep_partial: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive("depth", self.depth)
        if self.cut.depth and (self.cut.since is not None or self.cut.exclude):
            raise UsageError("a depth cannot be combined with --shallow-since or --shallow-exclude")

    @cached_property
    def cut(self) -> Deepen:
        depth, relative = self._depth()
        return Deepen(depth, relative, _seconds(self.shallow_since), listed(self.shallow_exclude))

    def _depth(self) -> tuple[int | None, bool]:
        return self.depth, False


@dataclass(frozen=True, kw_only=True)
class CloneOptions(TransferOptions):
    branch: str | None = None
    origin: str | None = None
    single_branch: bool | None = None
    bare: bool = False
    mirror: bool = False
    no_checkout: bool = False
    persist_credentials: bool = False
    revision: str | None = None
    filter: str | None = None
    sparse: bool = False
    sparse_path: str | Sequence[str] = ()
    reference: Paths = ()
    reference_if_able: Paths = ()
    dissociate: bool = False
    repository_config: Settings = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        self._at_most_one_of("revision", "branch")
        self._at_most_one_of("revision", "mirror")
        self._at_most_one_of("filter", "unpack")
        if self.is_sparse and self.is_bare:
            raise UsageError("a bare repository has no files, so it cannot be sparse")
        if self.revision is not None and not is_well_formed(self.revision):
            raise UsageError(f"'{self.revision}' is neither a ref nor a full commit id")
        if self.filter is not None:
            normalize_filter(self.filter)
        for directory in self.cone:
            cone_directory(directory)
        if self.origin is not None and not is_under_refs(f"{REMOTES}{self.origin}/HEAD"):
            raise UsageError(f"'{self.origin}' is not a valid name for a remote")

    @property
    def is_bare(self) -> bool:
        return self.bare or self.mirror

    @property
    def checks_out(self) -> bool:
        return not (self.is_bare or self.no_checkout)

    @property
    def filter_spec(self) -> str | None:
        return self.filter and normalize_filter(self.filter)

    @property
    def cone(self) -> tuple[str, ...]:
        return listed(self.sparse_path)

    @property
    def is_sparse(self) -> bool:
        return self.sparse or bool(self.cone)

    @property
    def references(self) -> list[tuple[str, bool]]:
        """Each one's path, and whether it is required."""
        given = ((self.reference, True), (self.reference_if_able, False))
        return [(path, required) for paths, required in given for path in listed(paths)]

    @property
    def settings(self) -> list[tuple[str, str]]:
        """The keys and values that `-c` puts in the new repository's config."""
        given = self.repository_config
        pairs = given.items() if isinstance(given, Mapping) else given
        return [(key, str(value)) for key, value in pairs]

    @property
    def history_terms(self) -> str:
        """The options that decide which objects are downloaded, as text."""
        shape = (self.is_single_branch, self.mirror, self.no_tags, self.branch, self.revision)
        return repr((self.cut.lines(), self.filter_spec, self.references, self.unpack, shape))

    @property
    def is_single_branch(self) -> bool:
        return bool(self.cut) if self.single_branch is None else self.single_branch


@dataclass(frozen=True, kw_only=True)
class FetchOptions(TransferOptions):
    all: bool | None = None
    prune: bool | None = None
    prune_tags: bool | None = None
    tags: bool | None = None
    force: bool = False
    atomic: bool = False
    dry_run: bool = False
    deepen: int | None = None
    unshallow: bool = False

    def __post_init__(self) -> None:
        check_positive("deepen", self.deepen)
        self._at_most_one_of("depth", "deepen", "unshallow")
        super().__post_init__()

    def _depth(self) -> tuple[int | None, bool]:
        return INFINITE_DEPTH if self.unshallow else self.deepen or self.depth, bool(self.deepen)


@dataclass(frozen=True, kw_only=True)
class CheckoutOptions(FileOptions):
    force: bool = False
    detach: bool = False
    branch: str | None = None
    reset_branch: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(map(bool, (self.detach, self.branch, self.reset_branch))) > 1:
            raise UsageError("only one of -b, -B and --detach can be used")

    @property
    def overwrites(self) -> bool:
        return self.force


@dataclass(frozen=True, kw_only=True)
class LsRemoteOptions(CommonOptions):
    heads: bool = False
    tags: bool = False


def listed(values: Paths | None) -> tuple[str, ...]:
    """One string stands for a list of one, not for its letters."""
    paths = [values] if isinstance(values, str | os.PathLike) else values or ()
    return tuple(os.fspath(path) for path in paths)


def check_positive(name: str, number: int | None) -> None:
    if number is not None and not (isinstance(number, int) and 0 < number <= INFINITE_DEPTH):
        raise UsageError(f"{name} must be a positive number, not {number!r}")


def _seconds(moment: str | int | datetime | None) -> int | None:
    if isinstance(moment, datetime):
        return int(moment.timestamp())
    if isinstance(moment, int | float):
        return int(moment)
    if moment is None:
        return None
    moment = str(moment)  # A `date` prints as ISO 8601.
    if ago := _AGO.fullmatch(moment.strip().lower().replace("yesterday", "1 day")):
        return max(0, int(time.time()) - int(ago[1]) * _SECONDS_IN[ago[2]])
    return parse_date(moment)[0]
