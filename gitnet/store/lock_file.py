"""A `.lock` file, which takes a file's new content and is then renamed over it."""

import os
import stat
from collections.abc import Callable
from contextlib import suppress

from gitnet.errors import Conflict


class LockTaken(Conflict):
    """Another process holds a `.lock` file."""


class LockFile:
    """The lock on `path`. `Scratch.lock` creates and removes it."""

    def __init__(self, path: str, *, sync: bool) -> None:
        self.path = path
        self.own_path = path + ".lock"
        self.is_held = False
        self.after_write: Callable[[], None] | None = None
        self._sync = sync

    def write(self, data: bytes, *, keep_mode: bool = False) -> None:
        with open(self.own_path, "r+b") as file:
            if keep_mode:  # Before the content, which may be a secret.
                with suppress(FileNotFoundError):
                    os.chmod(self.own_path, stat.S_IMODE(os.stat(self.path).st_mode))
            file.write(data)
            if self._sync:
                file.flush()
                os.fsync(file.fileno())
        if self.after_write:
            self.after_write()

    def commit(self, data: bytes | None = None, *, keep_mode: bool = False) -> None:
        """Rename the lock file over `path`, which releases the lock. `data` is written first."""
        if data is not None:
            self.write(data, keep_mode=keep_mode)
        os.replace(self.own_path, self.path)
        self.is_held = False
