"""The options and the results of a mirror run."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from gitnet.config.refspec import Refspec
from gitnet.errors import UsageError
from gitnet.objects.refnames import is_under_refs
from gitnet.operations.options import CommonOptions, StrPath, check_positive, listed
from gitnet.operations.results import RefUpdate
from gitnet.progress import ProgressCallback

REPLACED = "refs/gitnet/replaced/"
SPARE_REPLACED = Refspec(REPLACED + "*", negative=True)
# Without a star, these would silently exclude nothing.
_DIRECTORIES_OF_REFS = [
    f"refs/{name}"
    for name in ("changes", "heads", "merge-requests", "notes", "pull", "remotes", "tags")
]

MirrorStatus: TypeAlias = Literal["cloned", "updated", "unchanged", "failed"]


@dataclass(frozen=True)
class MirrorResult:
    """`url` has no login. A mirror that was just cloned lists no `updates`."""

    url: str
    path: str
    status: MirrorStatus
    updates: tuple[RefUpdate, ...] = ()
    bytes: int = 0
    seconds: float = 0
    error: str | None = None


@dataclass(frozen=True, kw_only=True)
class MirrorOptions(CommonOptions):
    """The checked options of a mirror run."""

    from_list: StrPath | None = None
    jobs: int = 16
    per_host: int = 8
    exclude: str | Sequence[str] = ()
    lfs: bool = False
    force: bool = False
    keep_replaced: bool = False
    keep_partial: bool = False
    shard: str | tuple[int, int] | None = None
    scheduler: str | None = None
    on_result: Callable[[MirrorResult], object] | None = None
    # For the command's table: gets the URL of a repository that starts, and gives its callback.
    on_start: Callable[[str], ProgressCallback | None] | None = None
    # For a cluster's worker, which sees one URL: how many origins the whole list has.
    origin_count: int = 0

    def __post_init__(self) -> None:
        check_positive("jobs", self.jobs)
        check_positive("per-host", self.per_host)
        for glob in listed(self.exclude):
            if not is_under_refs(glob.replace("*", "x", 1)) or glob in _DIRECTORIES_OF_REFS:
                raise UsageError(
                    f"--exclude takes a full ref name with at most one *, like refs/pull/*, "
                    f"not '{glob}'"
                )

    @cached_property
    def excluded(self) -> tuple[Refspec, ...]:
        """Upstream never gets to write where replaced tips are kept, nor to block that place."""
        names = [*listed(self.exclude), REPLACED + "*", REPLACED.rstrip("/"), "refs/gitnet"]
        return tuple(Refspec.parse(f"^{name}") for name in names)

    @property
    def share(self) -> tuple[int, int]:
        text = "/".join(map(str, self.shard)) if isinstance(self.shard, tuple) else self.shard
        match = re.fullmatch(r"([0-9]{1,4})/([0-9]{1,4})", "1/1" if text is None else text.strip())
        if match is None or not 1 <= int(match[1]) <= int(match[2]):
            raise UsageError(f"the shard must be I/N with I from 1 to N, not '{text}'")
        return int(match[1]), int(match[2])
