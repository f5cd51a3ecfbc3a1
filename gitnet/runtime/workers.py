"""Runs synchronous work on threads, and never leaves one running behind a cancelled task."""

import math
import os
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import Future
from contextlib import (
    AbstractContextManager,
    ExitStack,
    asynccontextmanager,
    contextmanager,
    nullcontext,
    suppress,
)
from contextvars import ContextVar, copy_context
from functools import partial
from importlib import import_module
from typing import Any, Generic, ParamSpec, TypeVar

import anyio
import anyio.to_thread

from gitnet.errors import translating_os_errors
from gitnet.limits import MIB
from gitnet.runtime.path_queues import PathQueues
from gitnet.stopping import Stopped, stop_request

P = ParamSpec("P")
T = TypeVar("T")

_MOST_THREADS = 16
_MOST_OPERATIONS = 100
_DESCRIPTORS_PER_OPERATION = 12
_CACHE_BYTES = 32 * MIB
_LEAST_CACHE_BYTES = 2 * MIB
_LONGEST_QUEUE_SECONDS = 0.1
_BRIEF_CLEAN_UP_SECONDS = 0.1
# Even on few cores, some threads only wait for the disk.
_FEWEST_THREADS_IN_SHARE = 4


class Workers:
    """The threads that all operations of a client share."""

    def __init__(self) -> None:
        has_affinity = hasattr(os, "sched_getaffinity")
        self.cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
        self._limiter = anyio.CapacityLimiter(_MOST_THREADS)
        self._share: ContextVar[anyio.Semaphore | None] = ContextVar("share", default=None)
        self._queue = anyio.Lock(fast_acquire=True)
        self._waiting: list[_BriefJob[Any]] = []
        self._indexers = 0
        # Operations beyond this many wait for a free slot.
        self.operation_slots = anyio.Semaphore(_most_operations(), fast_acquire=True)
        self.path_queues = PathQueues()
        self._loaded: set[str] = set()
        self._background: list[threading.Thread] = []

    async def load(self, module: str) -> None:
        """Import a module of gitnet on a thread, so that the `import` which follows is quick."""
        if module not in self._loaded:
            await self.run(import_module, f"gitnet.{module}")
            self._loaded.add(module)

    async def in_background(self, work: Callable[[], object]) -> None:
        """Start a clean-up, and wait only briefly for it. `aclose` waits for the rest."""

        def run() -> None:
            with suppress(OSError):  # Nobody is left to be told.
                work()

        thread = threading.Thread(target=run)
        self._background = [*filter(threading.Thread.is_alive, self._background), thread]
        thread.start()
        await _wait_until(lambda: not thread.is_alive(), _BRIEF_CLEAN_UP_SECONDS)

    async def aclose(self) -> None:
        """Wait for all clean-ups."""
        await _wait_until(lambda: not any(thread.is_alive() for thread in self._background))
        self.path_queues.close()

    async def run(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Call `work` on a thread. If the task is cancelled, stop it and wait for that."""
        job = _Job(partial(work, *args, **kwargs))
        try:
            async with self._share.get() or nullcontext():
                result = await anyio.to_thread.run_sync(
                    job.run, abandon_on_cancel=True, limiter=self._limiter
                )
        except BaseException:
            job.stop.set()
            await _wait_out(job)
            raise
        return result[0]

    @contextmanager
    def sharing_cores(self) -> Iterator[None]:
        """Limit the tasks started in this context to about one `run` for each core at a time.

        With more threads than that, many small jobs spend their time on passing the GIL.
        """
        threads = max(self.cores, _FEWEST_THREADS_IN_SHARE)
        token = self._share.set(anyio.Semaphore(threads, fast_acquire=True))
        try:
            yield
        finally:
            self._share.reset(token)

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
    async def holding(
        self, resource: AbstractContextManager[T], *, is_slow_to_leave: bool = False
    ) -> AsyncIterator[T]:
        """Enter and leave a context manager on a thread. A cancel does not wait for a slow one."""
        stack = ExitStack()
        try:
            yield await self.run(stack.enter_context, resource)
        except anyio.get_cancelled_exc_class():
            if is_slow_to_leave:
                await self.in_background(stack.pop_all().close)
            raise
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
    await _wait_until(lambda: not job.running.locked())


async def _wait_until(is_done: Callable[[], bool], seconds: float = math.inf) -> None:
    """asyncio's own cancellation pierces shields. The caller raises the first one again."""
    end = time.monotonic() + seconds
    while not is_done() and time.monotonic() < end:
        try:
            with anyio.CancelScope(shield=True):
                await anyio.sleep(0.002)
        except anyio.get_cancelled_exc_class():
            continue
