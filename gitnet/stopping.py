"""How synchronous work on a worker thread learns that its task was cancelled."""

from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from threading import Event
from typing import TypeVar

T = TypeVar("T")

stop_request: ContextVar[Event | None] = ContextVar("gitnet_stop_request", default=None)


class Stopped(BaseException):
    """Unwinds a worker. It never reaches a caller, who sees their own cancellation."""


def checkpoint() -> None:
    """Raise `Stopped` if the task was cancelled. Call this in any loop that can run long."""
    request = stop_request.get()
    if request is not None and request.is_set():
        raise Stopped


def stoppable(items: Iterable[T]) -> Iterator[T]:
    """Yield `items`, with a checkpoint before each."""
    request = stop_request.get()
    for item in items:
        if request is not None and request.is_set():
            raise Stopped
        yield item
