"""The keywords of each operation, for type checkers. They are named after the flags."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import TypedDict

from gitnet.limits import Limits
from gitnet.objects.typed import Signature
from gitnet.operations.options import Paths, Settings, StrPath
from gitnet.operations.results import MirrorResult
from gitnet.progress import ProgressCallback
from gitnet.transport.context import Auth


class CommonKeywords(TypedDict, total=False):
    """The keyword arguments that every operation takes."""

    progress: ProgressCallback | None
    deadline: float | None
    auth: Auth | None
    limits: Limits | None
    allow_hosts: str | Iterable[str] | None
    public_only: bool
    lock_timeout: float | None


class WorktreeKeywords(CommonKeywords, total=False):
    """The keyword arguments of the operations that write working files."""

    lfs: bool | None
    recurse_submodules: bool | None
    shallow_submodules: bool
    jobs: int | None


class DownloadKeywords(CommonKeywords, total=False):
    """The keyword arguments of the operations that download history."""

    depth: int | None
    shallow_since: str | int | datetime | None
    shallow_exclude: str | Sequence[str]
    no_tags: bool
    unpack: bool
    keep_partial: bool


class CloneKeywords(DownloadKeywords, WorktreeKeywords, total=False):
    """The keyword arguments of `clone`."""

    branch: str | None
    origin: str | None
    single_branch: bool | None
    bare: bool
    mirror: bool
    no_checkout: bool
    persist_credentials: bool
    revision: str | None
    filter: str | None
    sparse: bool
    sparse_path: str | Sequence[str]
    reference: Paths
    reference_if_able: Paths
    dissociate: bool
    no_local: bool
    no_hardlinks: bool
    repository_config: Settings
    ref_format: str | None
    verify_signatures: bool


class CloneOrUpdateKeywords(CommonKeywords, total=False):
    """The keyword arguments of `clone_or_update`."""

    bare: bool
    mirror: bool
    branch: str | None
    single_branch: bool | None
    depth: int | None
    filter: str | None
    lfs: bool | None
    recurse_submodules: bool | None
    verify_signatures: bool


class UpdateKeywords(DownloadKeywords, total=False):
    """The keyword arguments that `fetch` and `pull` share."""

    prune: bool | None
    tags: bool | None
    deepen: int | None
    unshallow: bool


class PullKeywords(UpdateKeywords, WorktreeKeywords, total=False):
    """The keyword arguments of `pull`."""

    rebase: bool | None
    sign: bool | str | None
    verify_signatures: bool | None


class FetchKeywords(UpdateKeywords, total=False):
    """The keyword arguments of `fetch`."""

    all: bool | None
    prune_tags: bool | None
    force: bool
    atomic: bool
    dry_run: bool


class PushKeywords(CommonKeywords, total=False):
    """The keyword arguments of `push`."""

    set_upstream: bool
    force: bool
    force_with_lease: bool | str | Sequence[str]
    force_if_includes: bool | None
    delete: bool
    tags: bool
    follow_tags: bool | None
    all: bool
    mirror: bool
    prune: bool
    atomic: bool
    dry_run: bool
    push_option: str | Sequence[str]
    lfs: bool | None
    no_verify: bool


class CheckoutKeywords(WorktreeKeywords, total=False):
    """The keyword arguments of `checkout`."""

    force: bool
    detach: bool
    branch: str | None
    reset_branch: str | None
    verify_signatures: bool


class SnapshotKeywords(CommonKeywords, total=False):
    """The keyword arguments of `snapshot`."""

    cache: StrPath | None
    lfs: bool
    verify_signatures: bool


class CommitKeywords(CommonKeywords, total=False):
    """The keyword arguments of `commit_changes`."""

    author: Signature | None
    committer: Signature | None
    base: str | None
    sign: bool | str | None


class LsRemoteKeywords(CommonKeywords, total=False):
    """The keyword arguments of `ls_remote`."""

    heads: bool
    tags: bool


class MirrorKeywords(CommonKeywords, total=False):
    """The keyword arguments of `mirror`."""

    from_list: StrPath | None
    jobs: int
    per_host: int
    exclude: str | Sequence[str]
    lfs: bool
    force: bool
    keep_replaced: bool
    keep_partial: bool
    shard: str | tuple[int, int] | None
    scheduler: str | None
    ref_format: str | None
    to: str | None
    to_auth: Auth | None
    overwrite_target: bool
    dry_run: bool
    on_result: Callable[[MirrorResult], object] | None
