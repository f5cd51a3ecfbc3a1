"""Runs synchronous work on threads, and never leaves one running behind a cancelled task."""

import os
import threading
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, ExitStack, asynccontextmanager, contextmanager
from contextvars import copy_context
from functools import partial
from typing import Any, Generic, ParamSpec, TypeVar

import anyio
import anyio.to_thread

from gitnet.errors import translating_os_errors
from gitnet.limits import MIB
from gitnet.stopping import Stopped, stop_request

P = ParamSpec("P")
T = TypeVar("T")

_MOST_THREADS = 16
_MOST_OPERATIONS = 100
_DESCRIPTORS_PER_OPERATION = 12
_CACHE_BYTES = 32 * MIB
_LEAST_CACHE_BYTES = 2 * MIB
_LONGEST_QUEUE_SECONDS = 0.1


class Workers:
    """The threads that all operations of a client share."""

    def __init__(self) -> None:
        has_affinity = hasattr(os, "sched_getaffinity")
        self.cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
        self._limiter = anyio.CapacityLimiter(_MOST_THREADS)
        self._queue = anyio.Lock(fast_acquire=True)
        self._waiting: list[_BriefJob[Any]] = []
        self._indexers = 0
        # Operations beyond this many wait for a free slot.
        self.operation_slots = anyio.Semaphore(_most_operations(), fast_acquire=True)

    async def run(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Call `work` on a thread. If the task is cancelled, stop it and wait for that."""
        job = _Job(partial(work, *args, **kwargs))
        try:
            result = await anyio.to_thread.run_sync(
                job.run, abandon_on_cancel=True, limiter=self._limiter
            )
        except BaseException:
            job.stop.set()
            await _wait_out(job)
            raise
        return result[0]

    async def run_brief(self, work: Callable[[], T]) -> T:
        """Like `run`, for work that is all short system calls.

        Threads that do such work side by side spend their time on passing the GIL, so it queues,
        unless a slow disk holds the queue up. Whoever is first takes all that waits to one thread.
        """
        job = _BriefJob(work)
        self._waiting.append(job)
        try:
            with anyio.move_on_after(_LONGEST_QUEUE_SECONDS) as queued:
                await self._queue.acquire()
            try:
                if not job.outcome.done():
                    others = [] if queued.cancelled_caught else self._waiting.copy()
                    await anyio.to_thread.run_sync(
                        _run_together, job, others, abandon_on_cancel=True, limiter=self._limiter
                    )
            finally:
                if not queued.cancelled_caught:
                    self._queue.release()
        except BaseException:
            job.stop.set()
            await _wait_out(job)
            raise
        finally:
            self._waiting.remove(job)
        return job.outcome.result()[0]

    async def clean_up(self, work: Callable[[], object]) -> None:
        """Run `work` to its end, even in a task that is cancelled, or gets cancelled meanwhile."""
        job = _Job(work)
        try:
            with anyio.CancelScope(shield=True):
                await anyio.to_thread.run_sync(job.run, limiter=self._limiter)
        except anyio.get_cancelled_exc_class():
            job.run()
            await _wait_out(job)
            raise

    @asynccontextmanager
    async def holding(self, resource: AbstractContextManager[T]) -> AsyncIterator[T]:
        """Enter and leave a context manager on a thread."""
        stack = ExitStack()
        try:
            yield await self.run(stack.enter_context, resource)
        finally:
            await self.clean_up(stack.close)

    @contextmanager
    def indexing(self) -> Iterator[None]:
        """Count a pack as being indexed, for `indexer_budget`."""
        self._indexers += 1
        try:
            yield
        finally:
            self._indexers -= 1

    def indexer_budget(self) -> tuple[int, int]:
        """The cache bytes and the threads that each pack being indexed may use now."""
        indexers = max(1, self._indexers)
        return max(_CACHE_BYTES // indexers, _LEAST_CACHE_BYTES), max(1, self.cores // indexers)


def _most_operations() -> int:
    descriptors = os.sysconf("SC_OPEN_MAX") if hasattr(os, "sysconf") else -1
    affordable = descriptors // _DESCRIPTORS_PER_OPERATION if descriptors > 0 else _MOST_OPERATIONS
    return max(1, min(affordable, _MOST_OPERATIONS))


class _Job(Generic[T]):
    """Runs at most once. Once `stop` is set and `running` is free, it never will."""

    def __init__(self, work: Callable[[], T]) -> None:
        self.stop = threading.Event()
        self.running = threading.Lock()
        self._work: Callable[[], T] | None = work

    def run(self) -> list[T]:
        """The result in a list, which is empty if the job was stopped: None could be a result."""
        if not self.running.acquire(blocking=False):
            return []
        token = stop_request.set(self.stop)
        try:
            with translating_os_errors():
                work, self._work = self._work, None
                return [work()] if work and not self.stop.is_set() else []
        except Stopped:
            return []
        finally:
            stop_request.reset(token)
            self.running.release()


class _BriefJob(_Job[T]):
    """A job that any task's thread may run. Its result or error is kept for its own task."""

    def __init__(self, work: Callable[[], T]) -> None:
        super().__init__(work)
        self._context = copy_context()
        self.outcome: Future[list[T]] = Future()
        self._taken = threading.Lock()

    def run_unless_taken(self) -> None:
        if self._taken.acquire(blocking=False):
            try:
                self.outcome.set_result(self._context.run(self.run))
            except BaseException as error:
                self.outcome.set_exception(error)


def _run_together(own: _BriefJob[Any], others: list[_BriefJob[Any]]) -> None:
    own.run_unless_taken()
    own.outcome.exception()  # Waits, if another thread has it.
    for job in others:
        job.run_unless_taken()


async def _wait_out(job: _Job[Any]) -> None:
    """asyncio's own cancellation pierces shields. The caller raises the first one again."""
    while job.running.locked():
        try:
            with anyio.CancelScope(shield=True):
                await anyio.sleep(0.002)
        except anyio.get_cancelled_exc_class():
            continue
