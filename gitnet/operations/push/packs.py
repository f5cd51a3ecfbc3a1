"""Makes the pack of a push, in a file: it can then go out with a length, and go out again."""

from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from typing import NamedTuple

import anyio

from gitnet.config.remotes import promisor_remote
from gitnet.errors import CorruptData
from gitnet.limits import check_limit
from gitnet.operations.locking import lock_repository
from gitnet.progress import Progress
from gitnet.protocol.push.request import Command
from gitnet.remote.base import Remote
from gitnet.remote.session import Session
from gitnet.runtime.tasks import task_group
from gitnet.store.files import remove_if_present
from gitnet.store.git_dir import GitDir
from gitnet.store.pack_objects import write_pack
from gitnet.store.selection import Selection, select_objects
from gitnet.transport.base import FileBody

_PROGRESS_SECONDS = 0.1


class SpooledPack(NamedTuple):
    """A pack that is ready to send."""

    body: FileBody
    objects: int

    @property
    def size(self) -> int:
        return self.body.size


class PackMaker:
    """Selects and packs the objects for one server."""

    def __init__(self, session: Session, git_dir: GitDir, remote: Remote) -> None:
        self._session = session
        self._git_dir = git_dir
        self._remote = remote
        self._last: tuple[object, Selection] | None = None

    async def select(self, commands: Sequence[Command], haves: frozenset[str]) -> Selection:
        """What `commands` reach and `haves` do not. A partial clone fetches what it lacks of it."""
        tips = list(dict.fromkeys(command.new for command in commands if command.new))
        if self._last and self._last[0] == (tips, haves):
            return self._last[1]
        self._last = None
        while True:
            selection = await self._session.workers.run(
                select_objects, self._git_dir, tips, haves, their_shallow=self._remote.shallow
            )
            if not selection.missing:
                break
            await self._fetch_promised(selection.missing)
        check_limit(self._session.limits, "max_objects", len(selection))
        self._last = (tips, haves), selection
        return selection

    @asynccontextmanager
    async def spool(self, selection: Selection) -> AsyncIterator[SpooledPack]:
        """Write the pack to a temporary file, which is removed at the end of the block."""
        session, count = self._session, len(selection)
        async with session.workers.holding(self._temporary_path()) as path:
            size = await self._write(selection, path)

            async def report(sent: int) -> None:
                if count:
                    event = Progress("sending", count * sent // size, count, sent)
                    await session.reporter.progress(event, final=sent == size)

            yield SpooledPack(FileBody(path, size, report), count)

    @contextmanager
    def _temporary_path(self) -> Iterator[str]:
        with self._git_dir.writable_scratch() as scratch:
            path = scratch.temporary_path()
            try:
                yield path
            finally:
                remove_if_present(path)

    async def _write(self, selection: Selection, path: str) -> int:
        session, server, total = self._session, self._remote.capabilities, len(selection)
        written = 0

        def note(objects: int, size: int) -> None:
            nonlocal written
            written = objects
            check_limit(session.limits, "max_pack_bytes", session.sent.pack_bytes + size)

        def write() -> int:
            with open(path, "wb") as file:
                thin, ofs_delta = not server.supports("no-thin"), server.supports("ofs-delta")
                write_pack(selection, file, thin=thin, ofs_delta=ofs_delta, on_progress=note)
                note(total, file.tell())
                return file.tell()

        async def show_progress() -> None:
            while total:
                await anyio.sleep(_PROGRESS_SECONDS)
                await session.reporter.progress(Progress("packing", written, total))

        async with task_group() as group:
            group.start_soon(show_progress)
            size = await session.workers.run(write)
            group.cancel_scope.cancel()
        if total:
            await session.reporter.progress(Progress("packing", total, total), final=True)
        return size

    async def _fetch_promised(self, ids: Sequence[str]) -> None:
        await self._session.workers.load("operations.promisor")
        from gitnet.operations.promisor import fetch_objects

        if promisor_remote(self._git_dir.config) is None:
            raise CorruptData(f"the object {ids[0]} is missing, and the push needs it")
        async with lock_repository(self._session, self._git_dir.location) as locked:
            await fetch_objects(self._session, locked, ids)
        await self._session.workers.run(self._git_dir.objects.refresh)
