"""The options that several operations share. Each operation's own are beside its code.

An option is a field here, with its default and its checks. `api.keywords` repeats its name and type
for type checkers, and the command line has a flag with the same `dest`.
"""

import os
import time
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import cached_property
from typing import NamedTuple, TypeAlias

from gitnet.config.identity import parse_date
from gitnet.errors import UsageError
from gitnet.lazy_regex import lazy_regex
from gitnet.protocol.fetch.request import INFINITE_DEPTH, Deepen
from gitnet.records import record
from gitnet.store.git_dir import Location

StrPath: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = StrPath | Sequence[StrPath]
Settings: TypeAlias = Mapping[str, str] | Sequence[tuple[str, str]]
# The URLs to mirror, each perhaps with its destination.
Sources: TypeAlias = str | Iterable[str | tuple[str, StrPath]]

_DAY = 86400
_SECONDS_IN = {"second": 1, "minute": 60, "hour": 3600, "day": _DAY, "week": 7 * _DAY}
_SECONDS_IN |= {"month": 30 * _DAY, "year": 365 * _DAY}
_AGO = lazy_regex(rf"(\d+)[ .]+({'|'.join(_SECONDS_IN)})s?(?:[ .]+ago)?")


@record(frozen=True, kw_only=True)
class Options:
    """The base of all options. A subclass checks its fields in `__post_init__`."""

    def __post_init__(self) -> None:
        pass

    def _at_most_one_of(self, *names: str) -> None:
        given = [name.replace("_", "-") for name in names if getattr(self, name)]
        if len(given) > 1:
            raise UsageError(f"--{given[0]} and --{given[1]} cannot be used together")


@record(frozen=True, kw_only=True)
class WorktreeOptions(Options):
    """For operations that write working files. None leaves the choice to the config."""

    lfs: bool | None = None
    recurse_submodules: bool | None = None
    shallow_submodules: bool = False
    jobs: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive("jobs", self.jobs)

    @property
    def overwrites_local_changes(self) -> bool:
        return False

    @property
    def single_branch_submodules(self) -> bool | None:
        return None

    @property
    def submodule_ref_format(self) -> str | None:
        return None


class NewSubmodule(NamedTuple):
    """A submodule that has yet to be cloned, and how."""

    url: str
    location: Location
    commit: str
    has_files: bool
    is_shallow: bool
    single_branch: bool | None
    lfs: bool | None
    # Whether the objects of a path must be hashed, because a signature is to vouch for them.
    no_local: bool
    ref_format: str | None


@record(frozen=True, kw_only=True)
class DownloadOptions(Options):
    """For operations that download history."""

    depth: int | None = None
    shallow_since: str | int | datetime | None = None
    shallow_exclude: str | Sequence[str] = ()
    no_tags: bool = False
    unpack: bool = False
    keep_partial: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive("depth", self.depth)
        deepen = self.deepen_args
        if deepen.depth and (deepen.since is not None or deepen.exclude):
            raise UsageError("a depth cannot be combined with --shallow-since or --shallow-exclude")

    @cached_property
    def deepen_args(self) -> Deepen:
        """The `deepen*` arguments of a shallow fetch."""
        depth, relative = self._depth()
        return Deepen(depth, relative, _seconds(self.shallow_since), listed(self.shallow_exclude))

    def _depth(self) -> tuple[int | None, bool]:
        return self.depth, False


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
