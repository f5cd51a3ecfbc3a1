"""Downloads LFS objects from one server: many at once, streamed, resumed and checked."""

from gitnet.errors import CorruptData, GitnetError, NetworkError, NotFound, StorageError
from gitnet.limits import MIB
from gitnet.objects.lfs_pointer import Pointer
from gitnet.operations.lfs.transfers import MAY_MEAN_EXPIRED, Transfers
from gitnet.store.files import remove_if_present
from gitnet.transport.http.lfs import Action


class Downloads(Transfers):
    """Gets objects from one LFS server."""

    _phase = "lfs"

    async def _transfer(self, pointer: Pointer) -> None:
        staged = _Staged(self._git_dir.scratch.temporary_path())
        try:
            await self._download(staged, pointer)
            await self._session.workers.run(self._store.take, staged.path, pointer)
        except StorageError:
            raise
        except GitnetError:
            await self._session.workers.run(remove_if_present, staged.path)
            raise

    async def _download(self, staged: "_Staged", pointer: Pointer) -> None:
        try:
            await self._download_with_retries(staged, pointer)
        except MAY_MEAN_EXPIRED as error:
            if error.status == 416:
                staged.size = 0
            await self._ask([pointer])
            await self._download_with_retries(staged, pointer)

    async def _download_with_retries(self, staged: "_Staged", pointer: Pointer) -> None:
        action = self._action_for(pointer)
        if action is None:
            raise NotFound("the LFS server offers no download")

        async def get_rest() -> None:
            if staged.size < pointer.size:
                await self._stream(staged, action, pointer.size)

        await self._with_retries(get_rest)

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


class _Staged:
    def __init__(self, path: str) -> None:
        self.path = path
        self.size = 0

    def append(self, pending: bytearray) -> None:
        with open(self.path, "ab" if self.size else "wb") as file:
            self.size += file.write(pending)
        pending.clear()
