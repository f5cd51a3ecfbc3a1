"""After a 429, every request to that origin with the same credentials waits."""

from typing import NamedTuple

import anyio

from gitnet.transport.url import Origin


class Quota(NamedTuple):
    """What a host counts requests against. `user` is a hash, so that no secret is kept."""

    origin: Origin
    user: int


class RateLimitBackoff:
    """For each quota that is used up, the time until which its requests wait."""

    def __init__(self) -> None:
        self._until: dict[Quota, float] = {}

    def hold(self, quota: Quota, seconds: float) -> None:
        """Make the requests of `quota` wait for at least `seconds` from now."""
        now = anyio.current_time()
        self._until = {key: until for key, until in self._until.items() if until > now}
        self._until[quota] = now + max(seconds, self.seconds_left(quota))

    def seconds_left(self, quota: Quota) -> float:
        return self._until.get(quota, float("-inf")) - anyio.current_time()

    async def wait(self, quota: Quota) -> None:
        while (left := self.seconds_left(quota)) > 0:
            await anyio.sleep(left)
