"""After a 429, every request to that origin waits."""

import anyio

from gitnet.transport.url import Origin


class RateLimitBackoff:
    """For each origin that has answered 429, the time until which requests to it wait."""

    def __init__(self) -> None:
        self._until: dict[Origin, float] = {}

    def hold(self, origin: Origin, seconds: float) -> None:
        """Make requests to `origin` wait for at least `seconds` from now."""
        self._until[origin] = anyio.current_time() + max(seconds, self.seconds_left(origin))

    def seconds_left(self, origin: Origin) -> float:
        left = self._until.get(origin, float("-inf")) - anyio.current_time()
        if left <= 0:
            self._until.pop(origin, None)
        return left

    async def wait(self, origin: Origin) -> None:
        while (left := self.seconds_left(origin)) > 0:
            await anyio.sleep(left)
