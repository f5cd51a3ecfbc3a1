"""Downloads LFS objects from one server: many at once, streamed, resumed and checked."""

from collections.abc import Sequence

from gitnet.errors import (
    AuthenticationError,
    CorruptData,
    GitnetError,
    NetworkError,
    NotFound,
    StorageError,
)
from gitnet.limits import MIB
from gitnet.objects.lfs_pointer import Pointer
from gitnet.operations.lfs.retries import LfsRetrier
from gitnet.operations.lfs.settings import LfsSettings
from gitnet.progress import Progress
from gitnet.remote.session import Session
from gitnet.runtime.tasks import for_each
from gitnet.store.files import remove_if_present
from gitnet.store.git_dir import GitDir
from gitnet.store.lfs import LfsStore
from gitnet.transport.http.lfs import Action, LfsClient, LostDownload
from gitnet.transport.http.statuses import BadRequest
from gitnet.transport.retries import Unavailable

# After this many objects in a row have used up their retries, the storage counts as down.
_MOST_FAILURES_IN_A_ROW = 16


class Downloads:
    """Gets objects from one LFS server. The failure of one object does not stop the others."""

    def __init__(
        self, session: Session, git_dir: GitDir, settings: LfsSettings, client: LfsClient
    ) -> None:
        self._session = session
        self._scratch = git_dir.scratch
        self._store = LfsStore(git_dir)
        self._settings = settings
        self._client = client
        self._actions: dict[str, Action | GitnetError] = {}
        self._failures: dict[Pointer, GitnetError] = {}
        self._failures_in_a_row = 0
        self._outage: NetworkError | None = None
        self._done = self._total = self._bytes = 0

    async def run(self, pointers: Sequence[Pointer]) -> dict[Pointer, GitnetError]:
        """Returns the error of each object that it could not get."""
        self._total = len(pointers)
        size = self._settings.number("lfs.transfer.batchSize", 100)
        at_once = self._settings.number("lfs.concurrentTransfers", 8)
        start = 0
        # One batch at a time, because the URLs in an answer expire.
        while batch := pointers[start : start + size]:
            try:
                await self._ask(batch)
            except GitnetError as error:
                if isinstance(error, BadRequest) and error.status == 413 and len(batch) > 1:
                    size = len(batch) // 2
                    continue
                self._failures |= dict.fromkeys(pointers[start:], error)
                break
            await for_each(batch, self._get, min(at_once, len(batch)))
            start += len(batch)
        return self._failures

    async def _ask(self, batch: Sequence[Pointer]) -> None:
        if self._outage:
            raise self._outage
        retrier = LfsRetrier(self._session, self._settings)
        while True:
            try:
                self._actions |= await self._client.batch(batch)
                return
            except NetworkError as error:
                await retrier.pause_after(error)

    async def _get(self, pointer: Pointer) -> None:
        if self._outage:
            self._failures[pointer] = self._outage
            return
        staged = _Staged(self._scratch.temporary_path())
        try:
            await self._download(staged, pointer)
            await self._session.workers.run(self._store.take, staged.path, pointer)
        except StorageError:
            raise
        except GitnetError as error:
            self._record(pointer, error)
            await self._session.workers.run(remove_if_present, staged.path)
            return
        self._failures_in_a_row = 0
        self._done += 1
        await self._report()

    def _record(self, pointer: Pointer, error: GitnetError) -> None:
        self._failures[pointer] = error
        if isinstance(error, NetworkError):
            self._failures_in_a_row += 1
            # A status such as 500 may be about this object alone, so the others are still tried.
            is_about_all = not isinstance(error, Unavailable) or error.status == 429
            if is_about_all and self._failures_in_a_row >= _MOST_FAILURES_IN_A_ROW:
                self._outage = error

    async def _download(self, staged: "_Staged", pointer: Pointer) -> None:
        action = self._actions.get(pointer.oid)
        if isinstance(action, Action) and action.has_expired:
            await self._ask([pointer])
        try:
            await self._download_with_retries(staged, pointer)
        except (AuthenticationError, BadRequest, LostDownload) as error:
            if isinstance(error, BadRequest) and error.status == 416:
                staged.size = 0
            # Each of these is how some storage says that a URL has expired.
            await self._ask([pointer])
            await self._download_with_retries(staged, pointer)

    async def _download_with_retries(self, staged: "_Staged", pointer: Pointer) -> None:
        action = self._actions.get(pointer.oid) or NotFound("the LFS server does not mention it")
        if isinstance(action, GitnetError):
            raise action
        retrier = LfsRetrier(self._session, self._settings)
        while staged.size < pointer.size:
            try:
                await self._stream(staged, action, pointer.size)
            except NetworkError as error:
                if self._failures_in_a_row >= _MOST_FAILURES_IN_A_ROW:
                    raise
                await retrier.pause_after(error)

    async def _stream(self, staged: "_Staged", action: Action, size: int) -> None:
        async with self._client.download(action, staged.size) as (body, start):
            staged.size = start  # A server may ignore the range, and start from 0.
            pending = bytearray()
            try:
                while chunk := await body.read():
                    if staged.size + len(pending) + len(chunk) > size:
                        raise CorruptData("the LFS server sends more than the size in its pointer")
                    pending += chunk
                    self._bytes += len(chunk)
                    if len(pending) >= MIB:
                        await self._session.workers.run(staged.append, pending)
                        await self._report()
            except NetworkError:
                await self._session.workers.run(staged.append, pending)
                raise
        await self._session.workers.run(staged.append, pending)
        if staged.size < size:
            raise CorruptData("the LFS server sends less than the size in its pointer")

    async def _report(self) -> None:
        event = Progress("lfs", self._done, self._total, self._bytes)
        await self._session.reporter.progress(event, final=event.done == event.total)


class _Staged:
    def __init__(self, path: str) -> None:
        self.path = path
        self.size = 0

    def append(self, pending: bytearray) -> None:
        with open(self.path, "ab" if self.size else "wb") as file:
            self.size += file.write(pending)
        pending.clear()
