"""What downloads and uploads share: batches, concurrency, retries and progress."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Sequence
from typing import ClassVar, TypeAlias

from gitnet.errors import (
    AuthenticationError,
    GitnetError,
    NetworkError,
    NotFound,
    PolicyViolation,
    StorageError,
)
from gitnet.objects.lfs_pointer import Pointer
from gitnet.operations.lfs.retries import LfsRetrier
from gitnet.operations.lfs.settings import LfsSettings
from gitnet.progress import Phase, Progress
from gitnet.remote.session import Session
from gitnet.runtime.tasks import for_each
from gitnet.store.git_dir import GitDir
from gitnet.store.lfs import LfsStore
from gitnet.transport.http.lfs import Action, ActionNotFound, LfsClient
from gitnet.transport.http.statuses import BadRequest
from gitnet.transport.retries import Unavailable

Failures: TypeAlias = dict[Pointer, GitnetError]

# Each of these is how some storage says that a URL has expired.
MAY_MEAN_EXPIRED = (AuthenticationError, BadRequest, ActionNotFound)
# After this many objects in a row have used up their retries, the storage counts as down.
_MOST_FAILURES_IN_A_ROW = 16


class Transfers(ABC):
    """Moves objects from or to one LFS server. The failure of one does not stop the others."""

    _phase: ClassVar[Phase]

    def __init__(
        self, session: Session, git_dir: GitDir, settings: LfsSettings, client: LfsClient
    ) -> None:
        self._session = session
        self._git_dir = git_dir
        self._store = LfsStore(git_dir)
        self._settings = settings
        self._client = client
        self._actions: dict[str, Action | GitnetError | None] = {}
        self._failures: Failures = {}
        self._failures_in_a_row = 0
        self._outage: NetworkError | None = None
        self._done = self._total = self._bytes = 0

    async def run(self, pointers: Sequence[Pointer]) -> Failures:
        """Returns the error of each object that it could not transfer."""
        self._total = len(pointers)
        size = self._settings.number("lfs.transfer.batchSize", 100)
        at_once = self._settings.number("lfs.concurrentTransfers", 8)
        start = 0
        # One batch at a time, because the URLs in an answer expire.
        while batch := pointers[start : start + size]:
            try:
                await self._ask(batch)
            except PolicyViolation:
                raise
            except GitnetError as error:
                if isinstance(error, BadRequest) and error.status == 413 and len(batch) > 1:
                    size = len(batch) // 2
                    continue
                self._failures |= dict.fromkeys(pointers[start:], error)
                break
            await for_each(batch, self._attempt, min(at_once, len(batch)))
            start += len(batch)
        return self._failures

    @abstractmethod
    async def _transfer(self, pointer: Pointer) -> None:
        """Move one object that the server has been asked about, or raise."""

    async def _ask(self, batch: Sequence[Pointer]) -> None:
        if self._outage:
            raise self._outage
        retrier = LfsRetrier(self._session, self._settings)
        self._actions |= await retrier.run(lambda: self._client.batch(batch))

    def _action_for(self, pointer: Pointer) -> Action | None:
        """What the server last said to do with an object. Raises if that was an error."""
        action = self._actions.get(pointer.oid, NotFound("the LFS server does not mention it"))
        if isinstance(action, GitnetError):
            raise action
        return action

    async def _attempt(self, pointer: Pointer) -> None:
        if self._outage:
            self._failures[pointer] = self._outage
            return
        try:
            if (action := self._action_for(pointer)) and action.has_expired:
                await self._ask([pointer])
            await self._transfer(pointer)
        except (StorageError, PolicyViolation):
            raise
        except GitnetError as error:
            self._record(pointer, error)
            return
        self._failures_in_a_row = 0
        self._done += 1
        await self._report()

    async def _with_retries(self, step: Callable[[], Awaitable[None]]) -> None:
        retrier = LfsRetrier(self._session, self._settings)
        await retrier.run(step, lambda: self._failures_in_a_row >= _MOST_FAILURES_IN_A_ROW)

    def _record(self, pointer: Pointer, error: GitnetError) -> None:
        self._failures[pointer] = error
        if isinstance(error, NetworkError):
            self._failures_in_a_row += 1
            # A status such as 500 may be about this object alone, so the others are still tried.
            is_about_all = not isinstance(error, Unavailable) or error.status == 429
            if is_about_all and self._failures_in_a_row >= _MOST_FAILURES_IN_A_ROW:
                self._outage = error

    async def _report(self) -> None:
        event = Progress(self._phase, self._done, self._total, self._bytes)
        await self._session.reporter.progress(event, final=event.done == event.total)
