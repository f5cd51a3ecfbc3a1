"""The keywords of each operation, for type checkers. They are named after the flags."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import TypedDict

from gitnet.operations.mirror.options import MirrorResult
from gitnet.operations.options import Paths, Settings, StrPath
from gitnet.progress import ProgressCallback


class CommonKeywords(TypedDict, total=False):
    progress: ProgressCallback | None


class FileKeywords(CommonKeywords, total=False):
    lfs: bool | None
    recurse_submodules: bool | None
    shallow_submodules: bool
    jobs: int | None


class TransferKeywords(CommonKeywords, total=False):
    depth: int | None
    shallow_since: str | int | datetime | None
    shallow_exclude: str | Sequence[str]
    no_tags: bool
    unpack: bool
    keep_partial: bool


class CloneKeywords(TransferKeywords, FileKeywords, total=False):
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
    repository_config: Settings


class UpdateKeywords(TransferKeywords, total=False):
    prune: bool | None
    tags: bool | None
    deepen: int | None
    unshallow: bool


class PullKeywords(UpdateKeywords, FileKeywords): ...


class FetchKeywords(UpdateKeywords, total=False):
    all: bool | None
    prune_tags: bool | None
    force: bool
    atomic: bool
    dry_run: bool


class CheckoutKeywords(FileKeywords, total=False):
    force: bool
    detach: bool
    branch: str | None
    reset_branch: str | None


class LsRemoteKeywords(CommonKeywords, total=False):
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
    on_result: Callable[[MirrorResult], object] | None
