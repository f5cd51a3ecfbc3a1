"""The options of a mirror run."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from gitnet.config.refspec import Refspec
from gitnet.errors import UsageError
from gitnet.objects.refnames import is_under_refs
from gitnet.operations.mirror.template import check_template
from gitnet.operations.options import Options, StrPath, check_positive, listed
from gitnet.operations.results import MirrorResult
from gitnet.progress import ProgressCallback
from gitnet.store.ref_backends import check_ref_format
from gitnet.transport.context import Auth
from gitnet.transport.credentials.authenticator import check_auth

REPLACED = "refs/gitnet/replaced/"
SPARE_REPLACED = Refspec(REPLACED + "*", negative=True)
# Without a star, these would silently exclude nothing.
_DIRECTORIES_OF_REFS = [
    f"refs/{name}"
    for name in ("changes", "heads", "merge-requests", "notes", "pull", "remotes", "tags")
]


@dataclass(frozen=True, kw_only=True)
class MirrorOptions(Options):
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
    ref_format: str | None = None
    to: str | None = field(default=None, repr=False)
    to_auth: Auth | None = field(default=None, repr=False)
    overwrite_target: bool = False
    dry_run: bool = False
    on_result: Callable[[MirrorResult], object] | None = None
    # For the command's table: gets the URL of a repository that starts, and gives its callback.
    on_start: Callable[[str], ProgressCallback | None] | None = None

    def __post_init__(self) -> None:
        check_positive("jobs", self.jobs)
        check_positive("per-host", self.per_host)
        check_auth(self.to_auth)
        check_ref_format(self.ref_format)
        if self.to is not None:
            check_template(self.to)
        elif self.overwrite_target or self.to_auth:
            raise UsageError("--overwrite-target and to_auth= need --to")
        for glob in listed(self.exclude):
            if not is_under_refs(glob.replace("*", "x", 1)) or glob in _DIRECTORIES_OF_REFS:
                raise UsageError(
                    f"--exclude takes a full ref name with at most one *, like refs/pull/*, "
                    f"not '{glob}'"
                )

    @cached_property
    def excluded(self) -> tuple[Refspec, ...]:
        """Negative refspecs for `exclude`, and for the place where replaced tips are kept."""
        names = [*listed(self.exclude), REPLACED + "*", REPLACED.rstrip("/"), "refs/gitnet"]
        return tuple(Refspec.parse(f"^{name}") for name in names)

    @property
    def shard_range(self) -> tuple[int, int]:
        """This shard's number, and the number of shards."""
        text = "/".join(map(str, self.shard)) if isinstance(self.shard, tuple) else self.shard
        match = re.fullmatch(r"([0-9]{1,4})/([0-9]{1,4})", "1/1" if text is None else text.strip())
        if match is None or not 1 <= int(match[1]) <= int(match[2]):
            raise UsageError(f"the shard must be I/N with I from 1 to N, not '{text}'")
        return int(match[1]), int(match[2])
