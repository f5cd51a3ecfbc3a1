"""How synchronous work on a worker thread learns that its task was cancelled."""

from contextvars import ContextVar
from threading import Event

stop_request: ContextVar[Event | None] = ContextVar("gitnet_stop_request", default=None)


class Stopped(BaseException):
    """Unwinds a worker. It never reaches a caller, who sees their own cancellation."""


def checkpoint() -> None:
    """Raise `Stopped` if the task was cancelled. Call this in any loop that can run long."""
    request = stop_request.get()
    if request is not None and request.is_set():
        raise Stopped
