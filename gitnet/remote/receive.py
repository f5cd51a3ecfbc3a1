"""Streams one answer to a fetch request into a pack file, and indexes it meanwhile."""

import anyio

from gitnet.errors import NetworkError
from gitnet.limits import check_limit
from gitnet.pack.incoming import IncomingPack
from gitnet.progress import Progress
from gitnet.protocol.fetch.response import FetchResponse
from gitnet.remote.session import Session
from gitnet.runtime.tasks import task_group
from gitnet.transport.http.body import Body

# Each write is a trip to a thread, so on a fast link they are made in bulk.
_WRITE_BYTES = 1 << 19
_WRITE_SECONDS = 0.05
_SYNC_EARLY_BYTES = 1 << 22


class PackReceiver:
    """The download waits for the disk, and never for the indexer, which follows the file."""

    def __init__(self, session: Session, pack: IncomingPack) -> None:
        self._session = session
        self._pack = pack
        self._grew = anyio.Event()
        self._ended = anyio.Event()
        self._has_all = False
        self._unwritten: list[bytes] = []
        self._unwritten_bytes = 0
        self._writing = anyio.Lock()

    async def run(self, body: Body, response: FetchResponse) -> None:
        """If the connection breaks, all that came is still written and indexed first."""
        workers, broken = self._session.workers, None
        with workers.indexing():
            async with task_group() as group:
                group.start_soon(self._index)
                group.start_soon(self._write_stragglers)
                try:
                    await self._download(body, response)
                    self._has_all = True
                except NetworkError as error:
                    broken = error
                    response.flush_partial_packet()
                    await self._take_from(response)
                await self._write()
                self._ended.set()
                if self._has_all and self._session.received.pack_bytes > _SYNC_EARLY_BYTES:
                    await workers.run(self._pack.sync)
        if broken:
            raise broken
        await workers.run(self._pack.end_transfer)

    async def _download(self, body: Body, response: FetchResponse) -> None:
        await self._take_from(response)
        while (chunk := await body.read()) and not response.finished:
            response.feed(chunk)
            await self._take_from(response)
        response.close()

    async def _take_from(self, response: FetchResponse) -> None:
        pack, messages = response.take()
        for message in messages:
            await self._session.reporter.message(message)
        size = sum(map(len, pack))
        self._session.received.pack_bytes += size
        check_limit(self._session.limits, "max_pack_bytes", self._session.received.pack_bytes)
        self._unwritten += pack
        self._unwritten_bytes += size
        if self._unwritten_bytes >= _WRITE_BYTES:
            await self._write()

    async def _write(self) -> None:
        async with self._writing:
            chunks, self._unwritten, self._unwritten_bytes = self._unwritten, [], 0
            await self._session.workers.run(self._pack.write, chunks)
        self._grew.set()

    async def _write_stragglers(self) -> None:
        """What came before a silence must be on disk if we are killed during it."""
        while not self._ended.is_set():
            with anyio.move_on_after(_WRITE_SECONDS):
                await self._ended.wait()
            if self._unwritten:
                await self._write()

    async def _index(self) -> None:
        workers = self._session.workers
        last_round = False
        while not last_round:
            await self._grew.wait()
            self._grew, last_round = anyio.Event(), self._ended.is_set()
            while await workers.run(self._pack.advance, *workers.share()):
                await self._report()
            await self._report()

    async def _report(self) -> None:
        """Only between two steps of the indexer, which must not be asked while it works."""
        reporter, pack, size = self._session.reporter, self._pack, self._session.received.pack_bytes
        if total := pack.announced:
            received = pack.expected if self._has_all else pack.indexer.count
            await reporter.progress(Progress("receiving", received, total, size))
            await reporter.progress(Progress("resolving", pack.indexer.resolved, total, size))
