"""Downloads LFS objects: many at once, streamed, resumed and checked."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from gitnet.config.values import Config
from gitnet.errors import (
    AuthenticationError,
    CorruptData,
    GitnetError,
    NetworkError,
    NotFound,
    UnsafeContent,
    UsageError,
)
from gitnet.limits import MIB
from gitnet.objects.lfs_pointer import Pointer
from gitnet.operations.retrying import Retrier
from gitnet.operations.session import Session
from gitnet.operations.tasks import for_each
from gitnet.progress import Progress
from gitnet.store.git_dir import GitDir
from gitnet.store.lfs import LfsStore
from gitnet.store.remotes import Remote
from gitnet.transport.lfs import Action, LfsClient, LostDownload
from gitnet.transport.refusals import BadRequest
from gitnet.transport.url import Url

_BATCH_SIZE = 100
_AT_ONCE = 8


def wants_lfs(git_dir: GitDir, choice: bool | None) -> bool:
    if choice is not None:
        return choice
    return not git_dir.setup.flag("GIT_LFS_SKIP_SMUDGE") and git_dir.config.get_bool(
        "gitnet.lfs", True
    )


async def download_lfs(
    session: Session,
    git_dir: GitDir,
    remote: Remote,
    lfsconfig: Config,
    names: Mapping[Pointer, str],
) -> None:
    """Get those that are not here yet. `names` say what each is called in an error."""
    store = LfsStore(git_dir)
    lacking = await session.workers.run(lambda: [one for one in names if one not in store])
    if lacking:
        endpoint = _endpoint(session, git_dir.config, remote, lfsconfig)
        proxy = git_dir.config.get(f"remote.{remote.name}.proxy")
        client = LfsClient(session.access, git_dir.config, endpoint, proxy)
        await _Downloads(session, git_dir, client, {one: names[one] for one in lacking}).run()


def _endpoint(session: Session, config: Config, remote: Remote, lfsconfig: Config) -> Url:
    # The remote is what the caller named. `.lfsconfig` comes from a server.
    with suppress(UsageError):
        session.name(Url.rewritten(remote.url, config))
    for key in ("lfs.url", f"remote.{remote.name}.lfsurl"):
        if url := config.get(key) or lfsconfig.get(key):
            try:
                return Url.rewritten(url, config)
            except UsageError as error:
                raise UnsafeContent(f"{key} cannot be used: {error}") from None
    base = Url.rewritten(remote.url, config)
    return base.with_path(base.path.rstrip("/").removesuffix(".git") + ".git/info/lfs")


class _Downloads:
    def __init__(
        self, session: Session, git_dir: GitDir, client: LfsClient, names: Mapping[Pointer, str]
    ) -> None:
        self._session = session
        self._scratch = git_dir.scratch
        self._store = LfsStore(git_dir)
        self._client = client
        self._names = names
        self._actions: dict[str, Action | GitnetError] = {}
        self._done = self._bytes = 0

    async def run(self) -> None:
        pointers = list(self._names)
        # One batch at a time, because the URLs in an answer expire.
        for start in range(0, len(pointers), _BATCH_SIZE):
            batch = pointers[start : start + _BATCH_SIZE]
            try:
                await self._ask(batch)
            except GitnetError as error:
                raise self._naming(batch[0], error) from None
            await for_each(batch, self._get, _AT_ONCE)

    async def _ask(self, batch: Sequence[Pointer]) -> None:
        self._actions |= await Retrier(self._session).run(lambda: self._client.batch(batch))

    async def _get(self, pointer: Pointer) -> None:
        staged = _Staged(self._scratch.temporary_path())
        try:
            try:
                await self._get_into(staged, pointer)
            except (AuthenticationError, BadRequest, LostDownload):
                # Each is how some storage says that a URL has expired.
                await self._ask([pointer])
                await self._get_into(staged, pointer)
            await self._session.workers.run(self._store.take, staged.path, pointer)
        except GitnetError as error:
            raise self._naming(pointer, error) from None
        self._done += 1
        await self._report()

    async def _get_into(self, staged: "_Staged", pointer: Pointer) -> None:
        action = self._actions.get(pointer.oid) or NotFound("the LFS server does not mention it")
        if isinstance(action, GitnetError):
            raise action
        retrier = Retrier(self._session)
        while staged.size < pointer.size:
            try:
                await self._stream(staged, action, pointer.size)
            except NetworkError as error:
                await retrier.pause_after(error)

    async def _stream(self, staged: "_Staged", action: Action, size: int) -> None:
        async with self._client.download(action, staged.size) as (body, staged.size):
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
        event = Progress("lfs", self._done, len(self._names), self._bytes)
        await self._session.reporter.progress(event, final=event.done == event.total)

    def _naming(self, pointer: Pointer, error: GitnetError) -> GitnetError:
        error.args = (f"the LFS content of {self._names[pointer]} cannot be had: {error}",)
        return error


class _Staged:
    def __init__(self, path: str) -> None:
        self.path = path
        self.size = 0

    def append(self, pending: bytearray) -> None:
        with open(self.path, "ab" if self.size else "wb") as file:
            self.size += file.write(pending)
        pending.clear()
