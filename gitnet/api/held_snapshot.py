"""Keeps a snapshot open for a caller that has no `async with` block to put it in. Needs asyncio."""

import asyncio
import atexit
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial
from shutil import rmtree
from tempfile import mkdtemp

from gitnet.api.client import Client
from gitnet.api.snapshot import Snapshot, using
from gitnet.errors import UsageError
from gitnet.operations.options import StrPath
from gitnet.operations.snapshot.reader import SnapshotReader


class HeldSnapshot:
    """A snapshot that opens on first use, and again after it was closed or has failed to open.

    A task of its own holds it, because the task that enters its block must also leave it.
    """

    def __init__(
        self, client: Client, url: str, revision: str, cache: StrPath | None, lfs: bool
    ) -> None:
        self._client = client
        self._cache = cache
        self._open = partial(client.snapshot, url, revision, lfs=lfs)
        self._pid = os.getpid()
        self._task: asyncio.Task[None] | None = None
        self._opened: asyncio.Future[Snapshot]
        self._is_closing = False
        self.commit: str | None = None

    @asynccontextmanager
    async def reader(self) -> AsyncIterator[SnapshotReader]:
        loop = asyncio.get_running_loop()
        if self._task and not self._task.done() and self._task.get_loop() is not loop:
            raise UsageError("this file system is in use on another event loop")
        while self._task and not self._task.done() and self._is_closing:
            await asyncio.wait([self._task])
        if self._task is None or self._task.done():
            self._is_closing, self._opened = False, loop.create_future()
            self._task = loop.create_task(self._hold(self._opened))
            self._task.add_done_callback(partial(_report_failure, self._opened))
        async with using(await asyncio.shield(self._opened)) as reader:
            yield reader

    async def aclose(self) -> None:
        if self._task and not self._task.done():
            self._stop()
            await asyncio.wait([self._task])

    def close_soon(self) -> None:
        """Start closing, from any thread."""
        if self._task and os.getpid() == self._pid:
            with suppress(RuntimeError):  # The loop is closed.
                self._task.get_loop().call_soon_threadsafe(self._stop)

    def _stop(self) -> None:
        if self._task and not self._is_closing:
            self._is_closing = True
            self._task.cancel()

    async def _hold(self, opened: asyncio.Future[Snapshot]) -> None:
        cache = self._cache or await asyncio.to_thread(mkdtemp, prefix="gitnet-")
        # At exit no thread takes work any more, so the block below cannot be left in order.
        remove = partial(self._remove_temporary, cache)
        atexit.register(remove)
        try:
            async with self._client, self._open(cache=cache) as snapshot:
                self.commit = snapshot.id
                opened.set_result(snapshot)
                await asyncio.Event().wait()
        finally:
            self.commit, self._is_closing = None, True
            with suppress(RuntimeError):  # Python is exiting, and calls `remove` itself.
                await asyncio.to_thread(remove)
                atexit.unregister(remove)

    def _remove_temporary(self, cache: StrPath) -> None:
        if not self._cache and os.getpid() == self._pid:
            rmtree(cache, ignore_errors=True)


def _report_failure(opened: asyncio.Future[Snapshot], task: asyncio.Task[None]) -> None:
    if not opened.done():
        error = None if task.cancelled() else task.exception()
        opened.set_exception(error or UsageError("the file system was closed while it was opening"))
