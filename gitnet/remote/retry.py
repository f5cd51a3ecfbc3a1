"""Tries a request again after a failure of the network."""

from collections.abc import Awaitable, Callable
from typing import TypeVar

import anyio

from gitnet.errors import GitnetError
from gitnet.runtime.reporter import Reporter
from gitnet.transport.retries import delay_before_retry

T = TypeVar("T")


class Retrier:
    """A number of retries, shared by all the requests that go through it."""

    def __init__(self, retries: int, reporter: Reporter) -> None:
        self._retries = retries
        self._reporter = reporter
        self._used = 0
        # How often something was tried again, whether that used up a retry or not.
        self.interruptions = 0

    def reset(self) -> None:
        """Have all the retries again."""
        self._used = 0

    async def run(self, attempt: Callable[[], Awaitable[T]]) -> T:
        """Call `attempt` until it succeeds, or no retry is due."""
        while True:
            try:
                return await attempt()
            except GitnetError as error:
                failure = error
            await self.pause_after(failure)

    async def pause_after(
        self, error: GitnetError, *, resuming: bool = False, made_progress: bool = False
    ) -> None:
        """Wait until the next try is due, or raise `error` if there is none.

        After an attempt that `made_progress`, the next costs no retry and no wait.
        """
        delay = delay_before_retry(error, self._used)
        has_retry = self._used < self._retries or (made_progress and self._retries > 0)
        if delay is None or not has_retry:
            raise error
        self.interruptions += 1
        self._reporter.record.retries += 1
        plan = "retrying and resuming" if resuming else "retrying"
        if made_progress:
            delay = 0
        else:
            self._used += 1
            plan += f" in {delay:.1f} s ({self._used} of {self._retries})"
        self._reporter.warn(f"{error}; {plan}")
        await self._reporter.flush()
        await anyio.sleep(delay)
