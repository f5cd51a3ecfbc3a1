"""Tries again after a failure of the network."""

from collections.abc import Awaitable, Callable
from typing import TypeVar

import anyio

from gitnet.errors import GitnetError
from gitnet.operations.session import Session
from gitnet.transport.retries import delay_before_retry

T = TypeVar("T")


class Retrier:
    """One budget of retries, for all the requests that share it."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._failures = 0

    async def run(self, attempt: Callable[[], Awaitable[T]]) -> T:
        while True:
            try:
                return await attempt()
            except GitnetError as error:
                failure = error
            await self.pause_after(failure)

    async def pause_after(self, error: GitnetError) -> None:
        """Raises `error` unless another try is due."""
        retries, reporter = self._session.retries, self._session.reporter
        delay = delay_before_retry(error, self._failures)
        if delay is None or self._failures >= retries:
            raise error
        self._failures += 1
        reporter.warn(f"{error}; retrying in {delay:.1f} s ({self._failures} of {retries})")
        await reporter.flush()
        await anyio.sleep(delay)
