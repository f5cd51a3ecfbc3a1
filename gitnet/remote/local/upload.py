"""What git-upload-pack(1) does for a fetch: find the common commits, and make the pack.

selection ──► write_pack (on a thread) ──► a short queue ──► the sink
"""

from contextlib import suppress
from queue import Empty, Full, Queue
from typing import BinaryIO, cast

from gitnet.errors import CorruptData, ProtocolError, Unsupported
from gitnet.objects.refnames import TAGS
from gitnet.protocol.fetch.negotiation import HaveSource
from gitnet.protocol.fetch.request import FetchRequest
from gitnet.remote.base import PackSink, ShallowUpdate
from gitnet.remote.local.boundary import shallow_update
from gitnet.remote.local.filters import filtered
from gitnet.remote.local.listing import refs_for_fetch
from gitnet.runtime.tasks import task_group
from gitnet.runtime.workers import Workers
from gitnet.stopping import checkpoint
from gitnet.store.git_dir import GitDir
from gitnet.store.pack_objects import write_pack
from gitnet.store.selection import Selection, select_objects

_MOST_QUEUED_CHUNKS = 8
_SECONDS_BETWEEN_CHECKPOINTS = 0.02


async def upload_pack(
    workers: Workers, source: GitDir, request: FetchRequest, haves: HaveSource, sink: PackSink
) -> None:
    """Send `sink` the objects of `source` that the wants reach and the haves do not."""
    common = await workers.run(_negotiate, source, haves)
    selection, update = await workers.run(_select, source, request, common)
    pipe = _Pipe()
    async with task_group() as group:
        group.start_soon(pipe.fill, selection, request.thin)
        await sink.receive(pipe, update)


def _negotiate(source: GitDir, haves: HaveSource) -> set[str]:
    source.objects.refresh()
    common: set[str] = set()
    while True:
        checkpoint()
        found = [have for have in haves.next_haves(stateless=False) if have in source.objects]
        common.update(found)
        haves.acknowledge(found)
        if haves.exhausted:
            return common


def _select(
    source: GitDir, request: FetchRequest, common: set[str]
) -> tuple[Selection, ShallowUpdate]:
    if absent := next((want for want in request.wants if want not in source.objects), None):
        raise ProtocolError(f"'{source.common}' has no object {absent}")
    update, history = shallow_update(source, request), source.stored_history()
    parents = [parent for commit in update.unshallow for parent in history[commit].parents]
    tags = refs_for_fetch(source, [TAGS]).refs if request.include_tags else []
    selection = select_objects(
        source,
        [*request.wants, *parents],
        common | update.unshallow,
        their_shallow=request.shallow,
        shallow=update.shallow.union(request.shallow) - update.unshallow,
        tags={tag.id: tag.peeled for tag in tags if tag.peeled},
    )
    if request.filter:
        tagged = [tag.id for tag in tags if _is_selected(selection, tag.id)]
        selection = filtered(selection, request.filter, [*request.wants, *tagged])
    if selection.missing:
        problem = f"'{source.common}' lacks the object {selection.missing[0]}"
        if any(pack.promisor for pack in source.objects.packs):
            raise Unsupported(f"{problem}, because it is a partial clone").with_hint(
                "use the server that it was cloned from"
            )
        raise CorruptData(f"{problem}, which its history needs")
    return selection, update


def _is_selected(selection: Selection, object_id: str) -> bool:
    number = selection.number_of(bytes.fromhex(object_id))
    return number is not None and number >= selection.first


class _Pipe:
    """A file for the thread that writes a pack, and a `ByteStream` for the task that reads it."""

    def __init__(self) -> None:
        self._chunks: Queue[bytes] = Queue(_MOST_QUEUED_CHUNKS)
        # Each end waits for the other. On the client's threads, many fetches at once could take
        # them all and leave none for the sinks.
        self._workers = Workers()

    async def fill(self, selection: Selection, thin: bool) -> None:
        file = cast(BinaryIO, self)
        await self._workers.run(write_pack, selection, file, thin=thin, ofs_delta=True)
        await self._workers.run(self._put, b"")

    def write(self, data: memoryview) -> int:
        if data:
            self._put(bytes(data))
        return len(data)

    async def read(self) -> bytes:
        return await self._workers.run(self._get)

    def _put(self, chunk: bytes) -> None:
        while True:
            checkpoint()
            with suppress(Full):
                return self._chunks.put(chunk, timeout=_SECONDS_BETWEEN_CHECKPOINTS)

    def _get(self) -> bytes:
        while True:
            checkpoint()
            with suppress(Empty):
                return self._chunks.get(timeout=_SECONDS_BETWEEN_CHECKPOINTS)
