"""The keywords of each operation, for type checkers. They are named after the flags."""

from collections.abc import Sequence
from datetime import datetime
from typing import TypedDict

from gitnet.progress import ProgressCallback


class CommonKeywords(TypedDict, total=False):
    progress: ProgressCallback | None


class TransferKeywords(CommonKeywords, total=False):
    depth: int | None
    shallow_since: str | int | datetime | None
    shallow_exclude: str | Sequence[str]
    no_tags: bool
    unpack: bool


class CloneKeywords(TransferKeywords, total=False):
    branch: str | None
    origin: str | None
    single_branch: bool | None
    bare: bool
    mirror: bool
    no_checkout: bool
    persist_credentials: bool


class PullKeywords(TransferKeywords, total=False):
    prune: bool | None
    tags: bool | None
    deepen: int | None
    unshallow: bool


class FetchKeywords(PullKeywords, total=False):
    all: bool
    prune_tags: bool | None
    force: bool
    atomic: bool
    dry_run: bool


class CheckoutKeywords(CommonKeywords, total=False):
    force: bool
    detach: bool
    branch: str | None
    reset_branch: str | None


class LsRemoteKeywords(CommonKeywords, total=False):
    heads: bool
    tags: bool
