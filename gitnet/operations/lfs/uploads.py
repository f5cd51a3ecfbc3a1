"""Uploads LFS objects to one server: many at once, checked, streamed and verified."""

from gitnet.errors import GitnetError, NotFound
from gitnet.objects.lfs_pointer import Pointer
from gitnet.operations.lfs.transfers import MAY_MEAN_EXPIRED, Transfers
from gitnet.transport.base import FileBody
from gitnet.transport.http.lfs import Action

_UNKNOWN_TYPE = "application/octet-stream"
_TYPE_BY_SIGNATURE = {
    b"\x89PNG\r\n\x1a\n": "image/png",
    b"\xff\xd8\xff": "image/jpeg",
    b"GIF87a": "image/gif",
    b"GIF89a": "image/gif",
    b"%PDF-": "application/pdf",
    b"PK\x03\x04": "application/zip",
    b"\x1f\x8b\x08": "application/x-gzip",
}


class AbsentObject(NotFound):
    """The server asks for an object that this repository does not have."""


class Uploads(Transfers):
    """Sends the objects that one LFS server lacks. `count` is how many it has sent."""

    _phase = "lfs-upload"
    count = 0

    async def _transfer(self, pointer: Pointer) -> None:
        if self._action_for(pointer) is None:
            return
        path = await self._session.workers.run(self._store.intact_file, pointer)
        if path is None:
            raise AbsentObject("it is neither here nor on the server").with_hint(
                "get it with `git lfs fetch --all`, or set lfs.allowIncompletePush"
            )
        try:
            action = await self._upload(pointer, path)
        except MAY_MEAN_EXPIRED as error:
            if error.status == 413:
                raise
            await self._ask([pointer])
            action = await self._upload(pointer, path)
        if action and action.verify:
            await self._verify(pointer, action.verify)
        self.count += 1

    async def _upload(self, pointer: Pointer, path: str) -> Action | None:
        """Returns the action that it followed, or None if the server has the object by now."""
        action = self._action_for(pointer)
        if action is None:
            return None
        media_type = _UNKNOWN_TYPE
        if self._client.settings.get_bool("lfs.contentType", True):
            media_type = await self._session.workers.run(_media_type, path)
        counted = 0

        async def report(sent: int) -> None:
            nonlocal counted
            self._bytes += max(0, sent - counted)  # What is sent again does not count again.
            counted = max(counted, sent)
            await self._report()

        body = FileBody(path, pointer.size, report)
        await self._with_retries(lambda: self._client.upload(action, body, media_type))
        return action

    async def _verify(self, pointer: Pointer, action: Action) -> None:
        if action.has_expired:
            await self._ask([pointer])
            renewed = self._action_for(pointer)
            if renewed is None:
                return
            action = renewed.verify or action
        try:
            await self._with_retries(lambda: self._client.verify(action, pointer))
        except GitnetError as error:
            raise error.with_context("the server does not confirm the upload") from None


def _media_type(path: str) -> str:
    with open(path, "rb") as file:
        start = file.read(16)
    matches = (name for magic, name in _TYPE_BY_SIGNATURE.items() if start.startswith(magic))
    return next(matches, _UNKNOWN_TYPE)
