"""A pool whose cost does not grow with its size.

httpcore looks at every pair of its connections for each request. So each connection gets a
transport of its own, a lane, and a request takes the lane to its origin that was freed last.
"""

from collections.abc import AsyncIterator, Callable

import httpx

_MOST_IDLE = 64


class ConnectionPool(httpx.AsyncBaseTransport):
    def __init__(self, make: Callable[[], httpx.AsyncBaseTransport]) -> None:
        self._make = make
        self._all = {make()}
        # Oldest first, each with the origin that it may still be connected to.
        self._idle: dict[httpx.AsyncBaseTransport, object] = dict.fromkeys(self._all)

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        while len(self._idle) > _MOST_IDLE:
            del self._idle[oldest := next(iter(self._idle))]
            self._all.discard(oldest)
            await oldest.aclose()
        origin = request.url.scheme, request.url.netloc
        fitting = (lane for lane, last in reversed(self._idle.items()) if last in (origin, None))
        lane = next(fitting, None) or self._make()
        self._idle.pop(lane, None)
        self._all.add(lane)

        def free() -> None:
            self._idle[lane] = origin

        try:
            response = await lane.handle_async_request(request)
        except BaseException:
            free()
            raise
        assert isinstance(response.stream, httpx.AsyncByteStream)
        response.stream = _Freeing(response.stream, free)
        return response

    async def aclose(self) -> None:
        self._idle.clear()
        while self._all:
            await self._all.pop().aclose()


class _Freeing(httpx.AsyncByteStream):
    def __init__(self, stream: httpx.AsyncByteStream, free: Callable[[], None]) -> None:
        self._stream = stream
        self._free = free

    def __aiter__(self) -> AsyncIterator[bytes]:
        return aiter(self._stream)

    async def aclose(self) -> None:
        try:
            await self._stream.aclose()
        finally:
            self._free()
