"""Hands events to the caller's callback, at a bounded rate."""

import logging
import time
from collections import deque
from collections.abc import Awaitable

import anyio

from gitnet.progress import Notice, Progress, ProgressCallback, ProgressEvent, RemoteMessage
from gitnet.sanitize import Secrets, printable

_INTERVAL = 0.1
# Whole lines from a server matter, so a burst of them gets through; a flood does not.
_LINES_IN_A_BURST = 100

logger = logging.getLogger("gitnet")
logger.addHandler(logging.NullHandler())


class CallRecord:
    """What the log record of an operation needs, beside its bytes and its time."""

    url: str | None = None
    retries = 0


class Reporter:
    """Delivers the progress, server messages and warnings of one call."""

    def __init__(self, callback: ProgressCallback | None, *, quiet: bool = False) -> None:
        self.wants_server_progress = callback is not None and not quiet
        self.secrets = Secrets()
        self.record = CallRecord()
        self._callback = callback
        self._one_at_a_time = anyio.Lock(fast_acquire=True)
        self._owner = self
        self._subject = ""
        self._warned: set[str] = set()
        self._notices: deque[Notice] = deque()
        self._last_sent: dict[str, float] = {}
        self._last_progress: dict[str, Progress] = {}
        self._lines_left = _LINES_IN_A_BURST

    def child(self, subject: str = "", callback: ProgressCallback | None = None) -> "Reporter":
        """A reporter for one of several tasks, whose figures must not mix with these.

        Only its warnings come through here, and name their `subject`. The rest goes to
        `callback`.
        """
        child = Reporter(callback)
        child.secrets, child._notices, child._owner = self.secrets, self._notices, self
        child._subject = subject or self._subject
        if not subject:  # One with a subject is an operation of its own.
            child.record = self.record
        else:
            child.record.url = subject
        return child

    def warn(self, text: str) -> None:
        """Callable from any thread. The notice goes out with the next event."""
        if self._subject not in text:
            text = f"{self._subject}: {text}"
        text = printable(self.secrets.hide(text))
        logger.warning("%s", text)
        self._notices.append(Notice(text))

    def warn_once(self, text: str) -> None:
        """For a warning about a setting, which each submodule or step would repeat."""
        if text not in self._warned:
            self._warned.add(text)
            self.warn(text)

    async def flush(self) -> None:
        while self._notices:
            await self._owner._call(self._notices.popleft())

    async def progress(self, event: Progress, *, final: bool = False) -> None:
        if event != self._last_progress.get(event.phase) and (self._is_due(event.phase) or final):
            self._last_progress[event.phase] = event
            await self.flush()
            await self._call(event)

    async def message(self, event: RemoteMessage) -> None:
        if not event.transient:
            self._lines_left -= 1
        if self._is_due("remote") or (not event.transient and self._lines_left >= 0):
            await self._call(RemoteMessage(self.secrets.hide(event.text), event.transient))

    def _is_due(self, kind: str) -> bool:
        now = time.monotonic()
        if kind in self._last_sent and now - self._last_sent[kind] < _INTERVAL:
            return False
        self._last_sent[kind] = now
        return True

    async def _call(self, event: ProgressEvent) -> None:
        if self._callback:
            async with self._one_at_a_time:
                if isinstance(result := self._callback(event), Awaitable):
                    await result
