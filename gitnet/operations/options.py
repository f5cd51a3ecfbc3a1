"""The options of each operation, as they travel inside. `keywords` has them as callers see them."""

import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from gitnet.config.identity import parse_date
from gitnet.errors import UsageError
from gitnet.objects.refnames import REMOTES, is_under_refs
from gitnet.progress import ProgressCallback
from gitnet.protocol.fetch_request import INFINITE_DEPTH, Deepen

_DAY = 86400
_SECONDS_IN = {"second": 1, "minute": 60, "hour": 3600, "day": _DAY, "week": 7 * _DAY}
_SECONDS_IN |= {"month": 30 * _DAY, "year": 365 * _DAY}
_AGO = re.compile(rf"(\d+)[ .]+({'|'.join(_SECONDS_IN)})s?(?:[ .]+ago)?")


@dataclass(frozen=True, kw_only=True)
class CommonOptions:
    progress: ProgressCallback | None = None

    def _at_most_one_of(self, *names: str) -> None:
        given = [name.replace("_", "-") for name in names if getattr(self, name)]
        if len(given) > 1:
            raise UsageError(f"--{given[0]} and --{given[1]} cannot be used together")


@dataclass(frozen=True, kw_only=True)
class TransferOptions(CommonOptions):
    depth: int | None = None
    shallow_since: str | int | datetime | None = None
    shallow_exclude: str | Sequence[str] = ()
    no_tags: bool = False
    unpack: bool = False

    def __post_init__(self) -> None:
        _check_positive("depth", self.depth)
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

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.origin is not None and not is_under_refs(f"{REMOTES}{self.origin}/HEAD"):
            raise UsageError(f"'{self.origin}' is not a valid name for a remote")

    @property
    def is_bare(self) -> bool:
        return self.bare or self.mirror

    @property
    def is_single_branch(self) -> bool:
        return bool(self.cut) if self.single_branch is None else self.single_branch


@dataclass(frozen=True, kw_only=True)
class FetchOptions(TransferOptions):
    all: bool = False
    prune: bool | None = None
    prune_tags: bool | None = None
    tags: bool | None = None
    force: bool = False
    atomic: bool = False
    dry_run: bool = False
    deepen: int | None = None
    unshallow: bool = False

    def __post_init__(self) -> None:
        _check_positive("deepen", self.deepen)
        self._at_most_one_of("depth", "deepen", "unshallow")
        super().__post_init__()

    def _depth(self) -> tuple[int | None, bool]:
        return INFINITE_DEPTH if self.unshallow else self.deepen or self.depth, bool(self.deepen)


@dataclass(frozen=True, kw_only=True)
class CheckoutOptions(CommonOptions):
    force: bool = False
    detach: bool = False
    branch: str | None = None
    reset_branch: str | None = None

    def __post_init__(self) -> None:
        if sum(map(bool, (self.detach, self.branch, self.reset_branch))) > 1:
            raise UsageError("only one of -b, -B and --detach can be used")


@dataclass(frozen=True, kw_only=True)
class LsRemoteOptions(CommonOptions):
    heads: bool = False
    tags: bool = False


def listed(values: str | Sequence[str] | None) -> tuple[str, ...]:
    """One string stands for a list of one, not for its letters."""
    return (values,) if isinstance(values, str) else tuple(values or ())


def _check_positive(name: str, number: int | None) -> None:
    if number is not None and not (isinstance(number, int) and 0 < number <= INFINITE_DEPTH):
        raise UsageError(f"{name} must be a positive number, not {number!r}")


def _seconds(moment: str | int | datetime | None) -> int | None:
    if isinstance(moment, datetime):
        return int(moment.timestamp())
    if not isinstance(moment, str):
        return moment
    if ago := _AGO.fullmatch(moment.strip().lower().replace("yesterday", "1 day")):
        return max(0, int(time.time()) - int(ago[1]) * _SECONDS_IN[ago[2]])
    return parse_date(moment)[0]
