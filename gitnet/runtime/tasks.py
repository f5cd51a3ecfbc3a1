"""Runs tasks side by side, and lets no `ExceptionGroup` out."""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import asynccontextmanager
from typing import TypeVar

import anyio
import anyio.abc

T = TypeVar("T")


@asynccontextmanager
async def task_group() -> AsyncIterator[anyio.abc.TaskGroup]:
    """A task group that raises its first error as it is."""
    failure: BaseException | None = None
    try:
        async with anyio.create_task_group() as group:
            yield group
    except BaseExceptionGroup as errors:
        failure = errors.exceptions[0]
    if failure is not None:
        raise failure


async def for_each(
    items: Iterable[T], work: Callable[[T], Awaitable[object]], concurrency: int
) -> None:
    """Await `work` for each item, for at most `concurrency` of them at once."""
    remaining = iter(items)

    async def worker() -> None:
        for item in remaining:
            await work(item)

    async with task_group() as group:
        for _ in range(concurrency):
            group.start_soon(worker)
