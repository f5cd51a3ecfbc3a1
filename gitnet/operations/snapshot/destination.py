"""Where an export goes: a directory or a tar file, made beside its place and then moved there."""

import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from tempfile import mkdtemp
from typing import Protocol

from gitnet.errors import Conflict, UsageError
from gitnet.objects.parents import parents_of
from gitnet.operations.snapshot.part import Part
from gitnet.store.files import remove_tree
from gitnet.worktree.checkout import Batch, Checkout

_COMPRESSED = (".tar.gz", ".tgz")
_TARS = (".tar", *_COMPRESSED)
_OTHER_ARCHIVES = (".zip", ".tar.bz2", ".tar.xz", ".tar.zst")


class Destination(Protocol):
    """Takes the parts of an export: a repository, and then its submodules."""

    def root_for(self, part: Part) -> str:
        """The working tree for the part's checkout."""

    def begin(self, part: Part, checkout: Checkout) -> list[Batch]:
        """Start on a part. Returns the batches that the caller is to have the checkout write."""

    def end(self, part: Part, checkout: Checkout) -> None:
        """Complete a part."""

    def finish(self) -> None:
        """Move the whole into its place."""


def check_destination(target: str) -> None:
    """Raise unless `target` is free: absent, or for a directory empty."""
    if not target or "\0" in target:
        raise UsageError(f"'{target}' cannot be the name of a directory")
    if target.lower().endswith(_OTHER_ARCHIVES):
        raise UsageError(f"'{target}': an export is a directory, a .tar or a .tar.gz")
    is_tar = target.lower().endswith(_TARS)
    if os.path.lexists(target) and (is_tar or not os.path.isdir(target) or os.listdir(target)):
        raise Conflict(f"'{target}' already exists")
    above = os.path.dirname(os.path.abspath(target))
    while not os.path.exists(above):
        above = os.path.dirname(above)
    if not os.path.isdir(above):
        raise Conflict(f"'{target}' cannot be made, because '{above}' is a file")


@contextmanager
def destination_at(target: str, time: int) -> Iterator[Destination]:
    """A destination by the name of `target`. Unless it is finished, nothing of it is left."""
    check_destination(target)
    is_tar, path = target.lower().endswith(_TARS), os.path.realpath(target)
    with ExitStack() as cleanup:
        _make_parents(os.path.dirname(path), cleanup)
        staging = mkdtemp(
            prefix=".gitnet-", dir=path if _must_stay(path) else os.path.dirname(path)
        )
        cleanup.callback(remove_tree, staging)
        if is_tar:
            from gitnet.operations.snapshot.tar import TarDestination

            is_compressed = target.lower().endswith(_COMPRESSED)
            yield TarDestination(staging, path, time, cleanup, is_compressed=is_compressed)
        else:
            yield _Directory(staging, path)


def _must_stay(path: str) -> bool:
    """Whether it is a directory that cannot be replaced by another."""
    if not os.path.isdir(path):
        return False
    is_in_use = os.path.ismount(path) or os.path.samefile(path, ".")
    return is_in_use or not os.access(os.path.dirname(path), os.W_OK)


def _make_parents(directory: str, cleanup: ExitStack) -> None:
    def remove_if_empty(path: str) -> None:
        with suppress(OSError):
            os.rmdir(path)

    missing = []
    while not os.path.exists(directory):
        missing.append(directory)
        directory = os.path.dirname(directory)
    for path in reversed(missing):
        os.makedirs(path, exist_ok=True)
        cleanup.callback(remove_if_empty, path)


class _Directory:
    """Checks out each part by itself, and then renames it into the whole."""

    def __init__(self, staging: str, path: str) -> None:
        self._staging = staging
        self._path = path
        self._numbers = count()
        self._root = ""

    def root_for(self, part: Part) -> str:
        self._root = f"{self._staging}/{next(self._numbers)}"
        os.makedirs(os.path.join(self._root, os.fsdecode(part.directory)))
        return self._root

    def begin(self, part: Part, checkout: Checkout) -> list[Batch]:
        return checkout.prepare()

    def end(self, part: Part, checkout: Checkout) -> None:
        checkout.write_links()
        checkout.warn_of_collisions()
        whole = os.fsencode(f"{self._staging}/whole")
        if any(os.path.islink(whole + b"/" + up) for up in (part.prefix, *parents_of(part.prefix))):
            raise Conflict(f"on this disk, '{os.fsdecode(part.prefix)}' lies behind a symlink")
        written = os.path.join(os.fsencode(self._root), part.directory)
        os.rename(written, os.path.join(whole, part.prefix).rstrip(b"/"))

    def finish(self) -> None:
        whole = f"{self._staging}/whole"
        if os.path.dirname(self._staging) == self._path:
            if len(os.listdir(self._path)) > 1:
                raise Conflict(f"'{self._path}' is no longer empty")
            for name in os.listdir(whole):
                os.rename(f"{whole}/{name}", f"{self._path}/{name}")
            return
        with suppress(FileNotFoundError):  # A private directory stays private.
            os.chmod(whole, stat.S_IMODE(os.stat(self._path).st_mode))
        # Only an empty directory is replaced, so nothing that has appeared meanwhile is lost.
        os.rename(whole, self._path)
