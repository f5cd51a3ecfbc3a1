"""`http.lowSpeedLimit` and `http.lowSpeedTime`: giving up on a slow transfer."""

from collections.abc import Awaitable, Callable, Mapping
from typing import NamedTuple, TypeVar

import anyio

from gitnet.config.values import Config, parse_int
from gitnet.errors import ConfigError, NetworkError
from gitnet.transport.url import Origin

T = TypeVar("T")


class LowSpeed(NamedTuple):
    """The fewest bytes a second that a response must average over any `seconds` of waiting."""

    limit: int
    seconds: int

    @classmethod
    def configured(cls, http: Config, environ: Mapping[str, str]) -> "LowSpeed | None":
        limit = _number(http, "http.lowSpeedLimit", environ, "GIT_HTTP_LOW_SPEED_LIMIT")
        seconds = _number(http, "http.lowSpeedTime", environ, "GIT_HTTP_LOW_SPEED_TIME")
        return cls(limit, seconds) if limit > 0 and seconds > 0 else None


class SpeedCheck:
    """Times one response. Only waiting counts, so that a slow disk is not blamed on the server."""

    def __init__(self, rule: LowSpeed | None, origin: Origin) -> None:
        self._rule = rule
        self._origin = origin
        self._waited = 0.0
        self._received = 0
        self._start = 0.0
        self._scope: anyio.CancelScope | None = None

    async def wait(self, step: Callable[[], Awaitable[T]]) -> T:
        """Await `step`, and raise if the transfer is too slow for too long."""
        if self._rule is None:
            return await step()
        self._start = anyio.current_time()
        with anyio.move_on_after(self._rule.seconds - self._waited) as self._scope:
            result = await step()
            self._waited += anyio.current_time() - self._start
            return result
        raise NetworkError(
            f"{self._origin.authority} sent less than {self._rule.limit} bytes a second for "
            f"{self._rule.seconds} s; see http.lowSpeedLimit and http.lowSpeedTime"
        )

    def count_sent(self, size: int) -> None:
        """Record that `size` bytes of the request have gone out, during a `wait`."""
        if self._rule and self._scope:
            now = anyio.current_time()
            self._waited, self._start = self._waited + now - self._start, now
            self.count(size)
            self._scope.deadline = now + self._rule.seconds - self._waited

    def count(self, size: int) -> None:
        """Record that `size` bytes have arrived."""
        self._received += size
        if self._rule and self._received >= self._rule.limit * self._waited:
            self._waited, self._received = 0.0, 0


def _number(http: Config, key: str, environ: Mapping[str, str], variable: str) -> int:
    if variable not in environ:
        return http.get_int(key, 0)
    number = parse_int(environ[variable].strip() or "0")
    if number is None:
        raise ConfigError(f"{variable} must be a number, not '{environ[variable]}'")
    return number
