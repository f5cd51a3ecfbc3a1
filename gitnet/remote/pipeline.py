"""Writes a pack to its file as it arrives, and indexes it meanwhile.

    stream ──► pack file ──► indexer (on a worker thread)

The file is the buffer between the two: the download waits for the disk, and never for the indexer.
"""

import anyio

from gitnet.errors import NetworkError
from gitnet.limits import check_limit
from gitnet.pack.incoming import IncomingPack
from gitnet.progress import Progress
from gitnet.remote.base import ShallowUpdate
from gitnet.remote.session import Session
from gitnet.runtime.tasks import task_group
from gitnet.transport.base import ByteStream

# Each write is a trip to a thread, so on a fast link they are made in bulk. The first ones are
# small, so that the indexer starts early.
_FIRST_WRITE_BYTES = 1 << 16
_WRITE_BYTES = 1 << 20
_WRITE_SECONDS = 0.05
_SYNC_EARLY_BYTES = 1 << 22


class PackPipeline:
    """A `PackSink` that appends the objects of one transfer to `pack`."""

    def __init__(self, session: Session, pack: IncomingPack) -> None:
        self._session = session
        self._pack = pack
        self._grew = anyio.Event()
        self._ended = anyio.Event()
        self._is_complete = False
        self._unwritten: list[bytes] = []
        self._unwritten_bytes = 0
        self._writing = anyio.Lock()

    async def receive(self, stream: ByteStream, update: ShallowUpdate) -> None:
        """If the connection breaks, all that came is still written and indexed first."""
        workers, failure = self._session.workers, None
        with workers.indexing():
            async with task_group() as group:
                group.start_soon(self._index)
                group.start_soon(self._write_periodically)
                try:
                    await self._download(stream)
                    self._is_complete = True
                except NetworkError as error:
                    failure = error
                await self._write()
                self._ended.set()
                self._grew.set()  # Wakes the indexer for its last round.
                if self._is_complete and self._session.received.pack_bytes > _SYNC_EARLY_BYTES:
                    await workers.run(self._pack.sync)
        if failure:
            raise failure
        await workers.run(self._pack.end_transfer)

    async def _download(self, stream: ByteStream) -> None:
        received, enough = self._session.received, _FIRST_WRITE_BYTES
        while chunk := await stream.read():
            received.pack_bytes += len(chunk)
            check_limit(self._session.limits, "max_pack_bytes", received.pack_bytes)
            self._unwritten.append(chunk)
            self._unwritten_bytes += len(chunk)
            if self._unwritten_bytes >= enough:
                await self._write()
                enough = min(2 * enough, _WRITE_BYTES)

    async def _write(self) -> None:
        async with self._writing:
            chunks, self._unwritten, self._unwritten_bytes = self._unwritten, [], 0
            await self._session.workers.run(self._pack.write, chunks)
        self._grew.set()

    async def _write_periodically(self) -> None:
        """What came before a silence must be on disk if we are killed during it."""
        while not self._ended.is_set():
            with anyio.move_on_after(_WRITE_SECONDS):
                await self._ended.wait()
            if self._unwritten:
                await self._write()

    async def _index(self) -> None:
        workers = self._session.workers
        is_last_round = False
        while not is_last_round:
            await self._grew.wait()
            self._grew, is_last_round = anyio.Event(), self._ended.is_set()
            while await workers.run(self._pack.advance, *workers.indexer_budget()):
                await self._report()
            await self._report()

    async def _report(self) -> None:
        """Only between two steps of the indexer, which must not be asked while it works."""
        reporter, pack, size = self._session.reporter, self._pack, self._session.received.pack_bytes
        if total := pack.announced:
            received = pack.expected if self._is_complete else pack.indexer.count
            await reporter.progress(Progress("receiving", received, total, size))
            await reporter.progress(Progress("resolving", pack.indexer.resolved, total, size))
