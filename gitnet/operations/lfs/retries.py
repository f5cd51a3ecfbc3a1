"""Retries for LFS requests, which `lfs.transfer.*` governs."""

from collections.abc import Awaitable, Callable
from typing import TypeVar

import anyio

from gitnet.errors import NetworkError
from gitnet.operations.lfs.settings import LfsSettings
from gitnet.remote.session import Session
from gitnet.transport.retries import Unavailable, delay_before_retry

T = TypeVar("T")


class LfsRetrier:
    """The retries of one batch request or one object."""

    def __init__(self, session: Session, settings: LfsSettings) -> None:
        self._reporter = session.reporter
        self._settings = settings
        self._failures = 0
        self._retries = 0
        if session.retries:
            self._retries = settings.number("lfs.transfer.maxRetries", session.retries)

    async def run(
        self, step: Callable[[], Awaitable[T]], is_hopeless: Callable[[], bool] = lambda: False
    ) -> T:
        """Await `step` until it succeeds or the retries are used up."""
        while True:
            try:
                return await step()
            except NetworkError as error:
                if is_hopeless():
                    raise
                await self._pause_after(error)

    async def _pause_after(self, error: NetworkError) -> None:
        """Waits until the next try is due, or raises `error` if there is none."""
        delay = self._delay(error)
        if delay is None or self._failures >= self._retries:
            raise error
        self._failures += 1
        self._reporter.warn(
            f"{error}; retrying in {delay:.1f} s ({self._failures} of {self._retries})"
        )
        await self._reporter.flush()
        await anyio.sleep(delay)

    def _delay(self, error: NetworkError) -> float | None:
        if isinstance(error, Unavailable) and error.retry_after:
            longest = self._settings.number("lfs.transfer.maxRetryTime", 300)
            return error.retry_after if error.retry_after <= longest else None
        delay = delay_before_retry(error, self._failures)
        longest = self._settings.number("lfs.transfer.maxRetryDelay", 10, least=0)
        return None if delay is None else min(delay, longest)
