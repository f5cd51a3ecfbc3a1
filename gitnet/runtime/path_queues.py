"""Lets the tasks of one client wait for a repository in order, and without polling."""

import os
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import anyio


class PathQueues:
    """A queue for each path that is in use. Only its first task waits for other processes."""

    def __init__(self) -> None:
        self._queues: dict[str, anyio.Semaphore] = {}
        self._users: Counter[str] = Counter()
        # By the path of a lock file: a pipe that ends when the lock is released.
        self._watches: dict[str, int] = {}

    @contextmanager
    def queue_for(self, path: str) -> Iterator[anyio.Semaphore]:
        """The semaphore that admits one task at a time to `path`."""
        if path not in self._queues:
            self._queues[path] = anyio.Semaphore(1, fast_acquire=True)
        self._users[path] += 1
        try:
            yield self._queues[path]
        finally:
            self._users[path] -= 1
            if not self._users[path]:
                del self._users[path], self._queues[path]

    async def wait_for_release(self, lock_file: str) -> None:
        """Return when the process that holds the OS lock on `lock_file` has let go of it."""
        if sys.platform == "win32":
            await anyio.sleep(0.05)
            return
        # Such a wait cannot be interrupted, so a later task takes over the thread of one that left.
        if lock_file not in self._watches:
            self._watches[lock_file], writing = os.pipe()
            threading.Thread(target=_watch, args=(lock_file, writing), daemon=True).start()
        await anyio.wait_readable(self._watches[lock_file])
        os.close(self._watches.pop(lock_file))

    def close(self) -> None:
        """Forget the locks that nobody is waiting for any more."""
        while self._watches and not self._users:
            os.close(self._watches.popitem()[1])


def _watch(lock_file: str, pipe: int) -> None:
    import fcntl

    with open(pipe, "wb"), suppress(OSError), open(lock_file, "rb") as file:
        fcntl.flock(file, fcntl.LOCK_SH)
