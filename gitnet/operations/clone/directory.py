"""The directory that a clone fills: taken, and then either finished or given back as it was.

A marker in the git directory says whose clone this is and which top-level names it has begun to
write. That lets the same command adopt what a killed run has left, and remove nothing else.
"""

import json
import os
import re
from collections.abc import Collection
from contextlib import closing, suppress

from gitnet.config.urls import DEFAULT_PORTS
from gitnet.config.user_setup import UserSetup
from gitnet.errors import Conflict, UsageError
from gitnet.formatting import some_of
from gitnet.limits import Limits
from gitnet.store.files import list_if_present, read_if_present, remove_if_present, remove_tree
from gitnet.store.git_dir import GitDir, Location
from gitnet.store.interrupted_pack import PARTIAL_FILES
from gitnet.store.os_lock import Locked, OsLock, raise_if_locked
from gitnet.store.scratch import STATE_DIRECTORY, Scratch, exclusive_lock_file
from gitnet.transport.url import Url

_MARKER_VERSION = 1
_QUICK_TO_REMOVE = 500
_MADE_IN_GIT_DIR = (
    "HEAD", "HEAD.lock", "config", "config.lock", "config.worktree", "packed-refs",
    "packed-refs.lock", "reftable/tables.list", "reftable", "shallow", "shallow.lock",
    "index", "index.lock", "info", "lfs", "logs", "modules", "objects", "refs",
)  # fmt: skip
_LISTS_OF_REFS = ("packed-refs", "reftable/tables.list")
_DOWNLOADED = ("objects", *_LISTS_OF_REFS, "reftable", "shallow", "lfs")


class DirectoryInUse(Conflict):
    """The destination of a clone is not empty."""


def _has_many_entries(top: str) -> bool:
    directories, count = [top], 0
    for directory in directories:
        with suppress(OSError), os.scandir(directory) as entries:
            for entry in entries:
                if (count := count + 1) > _QUICK_TO_REMOVE:
                    return True
                if entry.is_dir(follow_symlinks=False):
                    directories.append(entry.path)
    return False


def default_directory(url: Url, *, bare: bool) -> str:
    """The directory that git would name after `url`."""
    path = str(url).partition("://")[2] if url.origin.scheme in DEFAULT_PORTS else f"/{url.path}"
    path = re.sub(r"(?:/+\.git)?[/\s]*$", "", path)
    name = re.split("[/:]", path)[-1] if "/" in path else url.origin.host
    name = " ".join(name.removesuffix(".git").split())
    if name in ("", ".", ".."):
        raise UsageError(f"no directory name can be made from {url}; give one")
    return name + ".git" if bare else name


class CloneDirectory:
    """The destination of a clone, from `claim` to `finish` or `release`."""

    def __init__(
        self, path: str, url: Url, resume_key: str, setup: UserSetup, *, bare: bool
    ) -> None:
        self._setup = setup
        if not path or "\0" in path:
            raise UsageError(f"'{path}' cannot be the name of a directory")
        self._shown = path
        self._top = os.path.realpath(path)
        git_dir = self._top if bare else os.path.join(self._top, ".git")
        self.location = Location(git_dir, git_dir, None if bare else self._top)
        self._state = os.path.join(git_dir, STATE_DIRECTORY)
        self._marker = os.path.join(self._state, "clone")
        self._url = str(url)
        self._names: list[str] = []
        self._resume_key = resume_key
        # Whether the objects of this very clone, by this run or a killed one, are all here.
        self._is_fetched = False
        self._commit: str | None = None
        self._made: list[str] = []
        self._lock: OsLock | None = None
        self._ours = False
        # Where `move_aside` has put the files, and the directories to remove after them.
        self._aside: tuple[str, list[str]] | None = None

    def claim(self) -> bool:
        """Lock and empty the directory. Returns False if a killed run had finished the clone."""
        lock_file = exclusive_lock_file(self.location.git_dir)
        try:
            self._inspect()
        except Conflict:
            raise_if_locked(lock_file)  # What is there may yet be finished, or removed.
            self._inspect()
        self._make_directories()
        self._lock = OsLock.try_acquire(lock_file)
        if self._lock is None:
            raise Locked(lock_file)
        try:
            raise_if_locked(self._marker)
        except Locked:
            self.release()
            raise
        self._inspect()
        if os.path.exists(os.path.join(self.location.git_dir, "HEAD")):
            with Scratch(self.location.git_dir):  # Entering clears up after the killed run.
                return False
        self._refuse_foreign_files()
        self._ours, self._commit = True, None
        if self._is_fetched:
            with Scratch(self.location.git_dir):  # Takes the killed run's `.keep` off its pack.
                pass
        self._empty()
        self.record_names(())
        return True

    def mark_fetched(self, commit: str | None) -> None:
        """Note that a run after a kill need not download the history again."""
        self._is_fetched, self._commit = True, commit
        self.record_names(())

    def record_names(self, names: Collection[bytes]) -> None:
        """Write the marker, with the top-level names that are about to be made."""
        self._names = sorted(map(os.fsdecode, names))
        with open(self._marker + ".new", "w", encoding="ascii") as file:
            marker = {"version": _MARKER_VERSION, "url": self._url, "names": self._names}
            fetched = self._resume_key if self._is_fetched else None
            json.dump(marker | {"fetched": fetched, "commit": self._commit}, file)
        os.replace(self._marker + ".new", self._marker)

    def finish(self) -> None:
        self._ours, self._made = False, []
        # The marker goes last, so that a kill before that leaves a clone to adopt. The lock on it
        # tells the next in line that this run is alive.
        marker = OsLock.try_acquire(self._marker)
        try:
            self.release()
        finally:
            if marker:
                marker.release()

    def move_aside(self) -> None:
        """Rename what an unfinished clone has made out of the way, if that is much."""
        if not (self._ours and self._lock and _has_many_entries(self._top)):
            return
        aside = f"{os.path.dirname(self._top)}/.gitnet-{os.urandom(6).hex()}"
        own = {*self._names, ".git"} if self.location.work_tree else {*_MADE_IN_GIT_DIR, "gitnet"}
        with suppress(OSError):  # Whatever stays is removed by `release`.
            if self._top in self._made and own.issuperset(os.listdir(self._top)):
                os.rename(self._top, aside)
                self._aside = aside, [path for path in self._made if len(path) < len(self._top)]
                self._lock.path = aside + self._lock.path.removeprefix(self._top)
                self._lock.release()
                self._lock, self._ours, self._made = None, False, []
                return
            os.mkdir(aside)
            self._aside = aside, []
            for name in self._names:
                with suppress(FileNotFoundError):
                    os.rename(os.path.join(self._top, name), os.path.join(aside, name))

    def remove_what_was_moved(self) -> None:
        if self._aside:
            remove_tree(self._aside[0])
            for directory in reversed(self._aside[1]):
                os.rmdir(directory)

    def release(self, *, keep_partial: bool = False) -> None:
        """Unless the clone was finished, remove all that it made, or all but its partial pack."""
        try:
            if self._ours:
                self._is_fetched = self._is_fetched and keep_partial
                self._empty()
                partial = [os.path.join(self._state, name) for name in PARTIAL_FILES]
                if not (self._is_fetched or (keep_partial and all(map(os.path.exists, partial)))):
                    for path in (*partial, self._marker):
                        remove_if_present(path)
        finally:
            if self._lock:
                self._lock.release()
            self._lock, self._ours = None, False
        for directory in reversed(self._made):
            with suppress(OSError):
                os.rmdir(directory)

    def _inspect(self) -> None:
        """Refuse anything but nothing, an empty directory, or an unfinished clone of this URL."""
        if os.path.lexists(self._top) and not os.path.isdir(self._top):
            raise self._in_use()
        git_dir = self.location.git_dir
        if (content := read_if_present(self._marker)) is None:
            if self.location.work_tree and set(list_if_present(self._top)) - {".git"}:
                raise self._in_use()
            if os.path.isfile(git_dir) or set(list_if_present(git_dir)) - {STATE_DIRECTORY}:
                raise self._in_use()
            if set(list_if_present(self._state)) - {"lock", "clone.new"}:
                raise self._in_use()
            return
        try:
            marker = json.loads(content)
            version, url, self._names = marker["version"], marker["url"], list(marker["names"])
            plain = all(name not in ("", ".", "..") and "/" not in name for name in self._names)
        except (ValueError, LookupError, TypeError, AttributeError):
            raise self._in_use() from None
        if version != _MARKER_VERSION or not plain:
            raise self._in_use()
        if url != self._url:
            raise Conflict(
                f"'{self._shown}' already exists, and holds an unfinished clone of {url}"
            )
        # Whatever removes the objects removes the refs first.
        has_refs = any(os.path.exists(os.path.join(git_dir, name)) for name in _LISTS_OF_REFS)
        self._is_fetched = has_refs and marker.get("fetched") == self._resume_key
        self._commit = str(marker["commit"]) if marker.get("commit") else None
        finished = os.path.exists(os.path.join(git_dir, "HEAD"))
        foreign = self.location.work_tree and set(os.listdir(self._top)) - {".git", *self._names}
        if foreign and not finished:
            raise self._in_use()

    def _refuse_foreign_files(self) -> None:
        """Somebody may have worked in the files of a killed clone."""
        has_files = any(os.path.lexists(os.path.join(self._top, name)) for name in self._names)
        if not (self._commit and has_files):
            return
        from gitnet.worktree.interrupted_checkout import foreign_files

        with closing(GitDir(self.location, self._setup, Limits())) as git_dir:
            found = sorted(foreign_files(git_dir, self._commit))
        if found:
            raise Conflict(
                f"'{self._shown}' holds an unfinished clone, and changes to {some_of(found)} "
                "that another run would overwrite; move them away"
            )

    def _in_use(self) -> Conflict:
        return DirectoryInUse(f"'{self._shown}' already exists and is not an empty directory")

    def _make_directories(self) -> None:
        missing, directory = [], self.location.git_dir
        while not os.path.exists(directory):
            missing.append(directory)
            directory = os.path.dirname(directory)
        for directory in reversed(missing):
            with suppress(FileExistsError):
                os.mkdir(directory)
                self._made.append(directory)
        if self.location.work_tree and not missing:
            self._made.append(self.location.git_dir)

    def _empty(self) -> None:
        """The marker stays, so that a kill in here changes nothing."""
        for name in self._names:
            with suppress(OSError):  # It may be a name that the disk has refused.
                remove_tree(os.path.join(self._top, name))
        for name in _MADE_IN_GIT_DIR:
            if not (self._is_fetched and name in _DOWNLOADED):
                remove_tree(os.path.join(self.location.git_dir, name))
        for name in set(list_if_present(self._state)) - {"lock", "clone", *PARTIAL_FILES}:
            remove_tree(os.path.join(self._state, name))
