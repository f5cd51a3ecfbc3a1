"""Temporary files and git's `.lock` files, made so that the next run can clean up after a kill.

    .git/gitnet/run-ID      a writer's journal, on which it keeps an OS lock
    .git/gitnet/run-ID.N    its temporary files

Whoever can take the lock on a journal knows that its writer is dead, and removes the files that
the journal lists. After the line `gitnet journal 1`, each record is `<evidence> SP <path> NUL`.
The evidence tells the writer's file from one that another process has since made at that path:

    run-ID.N            a `.lock` or `.keep` file is a hard link to this temporary file, its anchor
    <inode>:<ctime>     the same, on a file system without hard links
    unindexed:<mtime>   a pack was moved into place; it is removed if its idx did not follow
"""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import Self

from gitnet.stopping import checkpoint
from gitnet.store.core_settings import WriteSettings
from gitnet.store.files import (
    list_if_present,
    move_into_place,
    read_if_present,
    remove_if_present,
    sync_file,
)
from gitnet.store.lock_file import LockFile as LockFile
from gitnet.store.lock_file import LockTaken
from gitnet.store.os_lock import OsLock

STATE_DIRECTORY = "gitnet"

_JOURNAL_HEADER = b"gitnet journal 1\n"
_UNINDEXED = "unindexed:"


def exclusive_lock_file(git_dir: str) -> str:
    """The file of `Scratch.try_exclusive`."""
    return os.path.join(git_dir, STATE_DIRECTORY, "lock")


class Scratch:
    """Creates the temporary files and locks of one git directory, and removes what is left of them.

    It is a context manager that may be entered many times over, from many threads. The last exit
    cleans up.
    """

    def __init__(self, git_dir: str) -> None:
        self.directory = os.path.join(git_dir, STATE_DIRECTORY)
        self.settings = WriteSettings()
        self._mutex = threading.Lock()
        self._users = 0
        self._keep_files: list[str] = []
        self._journal: OsLock
        self._numbers = count()

    def __enter__(self) -> Self:
        with self._mutex:
            if not self._users:
                self._open_journal()
            self._users += 1
        return self

    def __exit__(self, *_: object) -> None:
        with self._mutex:
            self._users -= 1
            if not self._users:
                self._keep_files.clear()
                self._clean_up(self._journal)

    def temporary_path(self) -> str:
        """Return an unused path for a temporary file. Call it only inside the context."""
        return f"{self._journal.path}.{next(self._numbers)}"

    @contextmanager
    def lock(self, path: str, timeout: float = 0.1, *, follow: bool = True) -> Iterator[LockFile]:
        """Hold `path.lock`. `path` changes only if the body commits.

        With `follow`, a symlink stays, and its target is locked and replaced instead.
        """
        if follow and os.path.islink(path):
            path = os.path.realpath(path)
        lock = LockFile(path, sync=self.settings.sync_locked_files)
        with self:
            anchor = self._anchor_for(lock.own_path)
            try:
                deadline = time.monotonic() + timeout
                while not self._create(anchor, lock.own_path, lock):
                    if time.monotonic() > deadline:
                        raise LockTaken(
                            f"'{lock.own_path}' exists: another process is writing here. "
                            "If none is running, remove that file"
                        )
                    checkpoint()
                    time.sleep(0.01)
                lock.is_held = True
                yield lock
            finally:
                if lock.is_held:
                    remove_if_present(lock.own_path)
                remove_if_present(anchor)

    def replace(self, path: str, data: bytes) -> None:
        """Replace a file's content atomically, under its `.lock` file."""
        if os.path.islink(path) and os.path.realpath(path) == os.devnull:
            return
        with self.lock(path, timeout=1) as lock:
            lock.commit(data)

    def put(self, path: str, data: bytes) -> None:
        """Like `replace`, for a file that git does not lock, or whose lock is held already."""
        with self:
            with open(staged := self.temporary_path(), "wb") as file:
                file.write(data)
            if self.settings.sync_locked_files:
                sync_file(staged)
            self.install(staged, path)

    def install(self, staged: str, path: str) -> None:
        """Move a temporary file to its place, with the modes of `core.sharedRepository`."""
        move_into_place(staged, path, self.settings.sharing)

    def announce_pack(self, staged: str, path: str) -> None:
        """Note that `staged` is about to become the pack `path`, of no use without its idx."""
        self._record(f"{_UNINDEXED}{os.stat(staged).st_mtime_ns}", path)

    def create_keep_file(self, path: str) -> None:
        """Create a pack's `.keep` file, unless it exists. It goes on exit at the latest."""
        if self._create(self._anchor_for(path), path):
            self._keep_files.append(path)

    def remove_keep_files(self) -> None:
        while self._keep_files:
            remove_if_present(self._keep_files.pop())

    def try_exclusive(self) -> OsLock | None:
        """Take the lock that keeps transfers and repacks apart, or return None if it is taken."""
        return self._try_acquire("lock")

    def _try_acquire(self, name: str) -> OsLock | None:
        return OsLock.try_acquire(os.path.join(self.directory, name), self.settings.sharing)

    def _anchor_for(self, path: str) -> str:
        anchor = self.temporary_path()
        os.close(os.open(anchor, os.O_WRONLY | os.O_CREAT, 0o666))
        self.settings.sharing.adjust(anchor)
        self._record(os.path.basename(anchor), path)
        return anchor

    def _create(self, anchor: str, path: str, lock: LockFile | None = None) -> bool:
        """Create `path` exclusively, as a hard link if possible. Return whether that worked."""
        try:
            try:
                os.link(anchor, path)
            except FileNotFoundError:
                self.settings.sharing.make_directories(os.path.dirname(path))
                os.link(anchor, path)
        except (FileExistsError, FileNotFoundError):
            return False
        except OSError:
            try:
                os.close(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666))
            except FileExistsError:
                return False
            self.settings.sharing.adjust(path)
            self._record_fingerprint(path)
            if lock:  # Writing changes the fingerprint.
                lock.after_write = lambda: self._record_fingerprint(path)
        return True

    def _record_fingerprint(self, path: str) -> None:
        self._record(_fingerprint(os.stat(path)), path)

    def _record(self, evidence: str, path: str) -> None:
        git_dir = os.path.dirname(self.directory)
        inside = path.startswith(git_dir + os.sep)
        record = os.fsencode(f"{evidence} {path[len(git_dir) + 1 :] if inside else path}\0")
        while record:
            record = record[os.write(self._journal.descriptor, record) :]

    def _open_journal(self) -> None:
        for name in list_if_present(self.directory):
            is_journal = name.startswith("run-") and "." not in name
            if is_journal and (dead := self._try_acquire(name)):
                self._clean_up(dead)
        journal = None
        while journal is None:
            journal = self._try_acquire(f"run-{os.urandom(8).hex()}")
        try:
            os.write(journal.descriptor, _JOURNAL_HEADER)
        except BaseException:
            journal.release()
            raise
        self._journal = journal

    def _clean_up(self, journal: OsLock) -> None:
        try:
            prefix = os.path.basename(journal.path) + "."
            leftovers = {name for name in os.listdir(self.directory) if name.startswith(prefix)}
            records = read_if_present(journal.path) if leftovers else None
            if records and records.startswith(_JOURNAL_HEADER):
                for record in records[len(_JOURNAL_HEADER) :].split(b"\0")[:-1]:
                    evidence, _, path = os.fsdecode(record).partition(" ")
                    if evidence in leftovers or not evidence.startswith(prefix):
                        self._remove_if_owned(evidence, path)
            for name in leftovers:
                remove_if_present(os.path.join(self.directory, name))
        finally:
            journal.release()

    def _remove_if_owned(self, evidence: str, path: str) -> None:
        path = os.path.join(os.path.dirname(self.directory), path)
        with suppress(FileNotFoundError, NotADirectoryError):
            found = os.lstat(path)
            if evidence == f"{_UNINDEXED}{found.st_mtime_ns}":
                stem = path.removesuffix(".pack")
                if not os.path.exists(f"{stem}.idx"):
                    remove_if_present(f"{stem}.promisor")
                    os.unlink(path)
            elif evidence == _fingerprint(found) or os.path.samestat(
                found, os.lstat(os.path.join(self.directory, evidence))
            ):
                os.unlink(path)


def _fingerprint(status: os.stat_result) -> str:
    return f"{status.st_ino}:{status.st_ctime_ns}"
