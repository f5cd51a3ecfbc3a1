"""A lock that the operating system releases when its holder dies."""

import os
import sys
from contextlib import suppress

from gitnet.store.files import remove_if_present
from gitnet.store.sharing import UNSHARED, Sharing

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


class Locked(Exception):
    """Another process holds the lock on `path`. Whoever catches this waits, and tries again."""

    def __init__(self, path: str) -> None:
        self.path = path


def raise_if_locked(path: str) -> None:
    """Raise `Locked` if somebody holds the lock on `path`. No file is made."""
    with suppress(FileNotFoundError, NotADirectoryError, PermissionError), open(path, "rb") as file:
        try:
            _lock(file.fileno())
        except (BlockingIOError, PermissionError):
            raise Locked(path) from None


class OsLock:
    """An exclusive lock on a file, which exists only while locked or after its owner was killed."""

    def __init__(self, path: str, descriptor: int) -> None:
        self.path = path
        self.descriptor = descriptor

    @classmethod
    def try_acquire(cls, path: str, sharing: Sharing = UNSHARED) -> "OsLock | None":
        """Take the lock, or return None if it is taken."""
        while True:
            with suppress(FileExistsError):
                os.mkdir(os.path.dirname(path))
                with suppress(FileNotFoundError, PermissionError):  # Removed by another meanwhile.
                    sharing.adjust(os.path.dirname(path))
            try:
                descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o666)
            except FileNotFoundError:
                continue  # The last holder has just removed the directory.
            try:
                _lock(descriptor)
                if os.path.samestat(os.fstat(descriptor), os.stat(path)):
                    with suppress(PermissionError):  # A killed run of another user has left it.
                        sharing.adjust(path)
                    return cls(path, descriptor)
            except FileNotFoundError:
                pass  # The last holder has just removed the file.
            except OSError as error:
                os.close(descriptor)
                if isinstance(error, BlockingIOError | PermissionError):
                    return None
                raise
            os.close(descriptor)

    def release(self) -> None:
        try:
            remove_if_present(self.path)
        finally:
            os.close(self.descriptor)
        with suppress(OSError):
            os.rmdir(os.path.dirname(self.path))
