"""Tries again after a failure of the network."""

from collections.abc import Awaitable, Callable
from typing import TypeVar

import anyio

from gitnet.errors import GitnetError
from gitnet.remote.session import Session
from gitnet.transport.retries import delay_before_retry

T = TypeVar("T")


class Retrier:
    """One budget of retries, for all the requests that share it."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._failures = 0
        self.interruptions = 0

    async def run(self, attempt: Callable[[], Awaitable[T]]) -> T:
        while True:
            try:
                return await attempt()
            except GitnetError as error:
                failure = error
            await self.pause_after(failure)

    async def pause_after(
        self, error: GitnetError, *, resuming: bool = False, is_free: bool = False
    ) -> None:
        """Raises `error` unless another try is due. A free one costs no retry and no wait."""
        retries, reporter = self._session.retries, self._session.reporter
        delay = delay_before_retry(error, self._failures)
        if delay is None or not retries or (self._failures >= retries and not is_free):
            raise error
        self.interruptions += 1
        self._failures += not is_free
        when = "" if is_free else f" in {delay:.1f} s ({self._failures} of {retries})"
        reporter.warn(f"{error}; {'retrying and resuming' if resuming else 'retrying'}{when}")
        await reporter.flush()
        await anyio.sleep(0 if is_free else delay)
