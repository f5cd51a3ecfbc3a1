"""Copies LFS objects from and to a repository on this machine, as git-lfs does for `file://`."""

from collections.abc import Sequence
from contextlib import closing

from gitnet.errors import NotFound
from gitnet.objects.lfs_pointer import Pointer
from gitnet.operations.lfs.transfers import Failures
from gitnet.operations.lfs.uploads import AbsentObject
from gitnet.remote.local.opening import open_repository
from gitnet.remote.session import Session
from gitnet.stopping import checkpoint
from gitnet.store.git_dir import GitDir
from gitnet.store.lfs import LfsStore
from gitnet.transport.url import Url


def copy_from(session: Session, git_dir: GitDir, url: Url, pointers: Sequence[Pointer]) -> Failures:
    """Take the objects from the repository at `url`. Returns an error for each that it lacks."""
    with closing(open_repository(url, session.setup, session.limits)) as source:
        absent = _copy(source, git_dir, pointers)
    return {pointer: NotFound(f"'{url}' does not have it intact") for pointer in absent}


def copy_to(
    session: Session, git_dir: GitDir, url: Url, pointers: Sequence[Pointer]
) -> tuple[int, Failures]:
    """Give the repository at `url` what it lacks. Returns how many that was, and the failures."""
    with closing(open_repository(url, session.setup, session.limits)) as target:
        store = LfsStore(target)
        lacking = [pointer for pointer in pointers if pointer not in store]
        absent = _copy(git_dir, target, lacking)
    failures: Failures = {
        pointer: AbsentObject(f"it is neither here nor in '{url}'") for pointer in absent
    }
    return len(lacking) - len(absent), failures


def _copy(source: GitDir, target: GitDir, pointers: Sequence[Pointer]) -> list[Pointer]:
    directories, store, absent = LfsStore(source).directories, LfsStore(target), []
    with target.scratch:
        for pointer in pointers:
            checkpoint()
            if not store.borrow(pointer, directories):
                absent.append(pointer)
    return absent
