"""Streams one answer to a fetch request into a pack file, and indexes it meanwhile."""

import anyio

from gitnet.limits import check_limit
from gitnet.operations.session import Session
from gitnet.operations.workers import task_group
from gitnet.pack.incoming import IncomingPack
from gitnet.progress import Progress
from gitnet.protocol.fetch_response import FetchResponse
from gitnet.transport.body import Body

# Each write is a trip to a thread, so on a fast link they are made in bulk.
_WRITE_BYTES = 1 << 19
_WRITE_SECONDS = 0.05
_SYNC_EARLY_BYTES = 1 << 22


class Transfer:
    """The download waits for the disk, and never for the indexer, which follows the file."""

    def __init__(self, session: Session, pack: IncomingPack) -> None:
        self._session = session
        self._pack = pack
        self._grew = anyio.Event()
        self._downloading = True
        self._unwritten: list[bytes] = []
        self._unwritten_bytes = 0
        self._written_at = 0.0

    async def run(self, body: Body, response: FetchResponse) -> None:
        with self._session.workers.indexing():
            async with task_group() as group:
                group.start_soon(self._index)
                await self._download(body, response)
                self._downloading = False
                self._grew.set()
                if self._session.received.pack_bytes > _SYNC_EARLY_BYTES:
                    await self._session.workers.run(self._pack.sync)
        await self._session.workers.run(self._pack.end_transfer)
        await self._report(final=True)

    async def _download(self, body: Body, response: FetchResponse) -> None:
        await self._take_from(response)
        while chunk := await body.read():
            if response.finished:
                break
            response.feed(chunk)
            await self._take_from(response)
        response.close()
        await self._write()

    async def _take_from(self, response: FetchResponse) -> None:
        pack, messages = response.take()
        for message in messages:
            await self._session.reporter.message(message)
        size = sum(map(len, pack))
        self._session.received.pack_bytes += size
        check_limit(self._session.limits, "max_pack_bytes", self._session.received.pack_bytes)
        self._unwritten += pack
        self._unwritten_bytes += size
        is_late = anyio.current_time() - self._written_at > _WRITE_SECONDS
        if self._unwritten_bytes >= _WRITE_BYTES or (size and is_late):
            await self._write()

    async def _write(self) -> None:
        chunks, self._unwritten, self._unwritten_bytes = self._unwritten, [], 0
        await self._session.workers.run(self._pack.write, chunks)
        self._written_at = anyio.current_time()
        self._grew.set()

    async def _index(self) -> None:
        workers = self._session.workers
        last_round = False
        while not last_round:
            await self._grew.wait()
            self._grew, last_round = anyio.Event(), not self._downloading
            while await workers.run(self._pack.advance, *workers.share()):
                await self._report()
            await self._report()

    async def _report(self, *, final: bool = False) -> None:
        """Only between two steps of the indexer, which must not be asked while it works."""
        reporter, indexer, total = self._session.reporter, self._pack.indexer, self._pack.expected
        size = self._session.received.pack_bytes
        if total:
            received = indexer.count if self._downloading else total
            await reporter.progress(Progress("receiving", received, total, size), final=final)
            await reporter.progress(
                Progress("resolving", indexer.resolved, total, size), final=final
            )
