"""The keywords of each operation, for type checkers. They are named after the flags."""

import os
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import TypeAlias, TypedDict

from gitnet.progress import ProgressCallback

StrPath: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = StrPath | Sequence[StrPath]
Settings: TypeAlias = Mapping[str, str] | Sequence[tuple[str, str]]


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
