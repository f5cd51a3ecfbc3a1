"""A connection pool whose cost for each request does not grow with its size.

httpcore's pool scans all of its connections and queued requests whenever a request starts or ends.
Here each connection is an httpx transport of its own, and a request takes the one that was last
released for its origin. `python -m benchmarks pool` compares the two.
"""

from collections.abc import AsyncIterator, Callable

import httpx

MAX_IDLE = 64


class ConnectionPool(httpx.AsyncBaseTransport):
    """An httpx transport that sends each request on a connection that is idle, or on a new one."""

    def __init__(self, make_connection: Callable[[], httpx.AsyncBaseTransport]) -> None:
        self._make_connection = make_connection
        # The first one is made here, off the event loop, because it imports httpcore.
        self._all = {make_connection()}
        # Oldest first, each with the origin that it may still be connected to.
        self._idle: dict[httpx.AsyncBaseTransport, object] = dict.fromkeys(self._all)

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        await self._close_surplus()
        origin = request.url.scheme, request.url.netloc
        connection = self._acquire(origin)

        def release() -> None:
            self._idle[connection] = origin

        try:
            response = await connection.handle_async_request(request)
        except BaseException:
            release()
            raise
        assert isinstance(response.stream, httpx.AsyncByteStream)
        response.stream = _ReleasingStream(response.stream, release)
        return response

    async def aclose(self) -> None:
        self._idle.clear()
        while self._all:
            await self._all.pop().aclose()

    def _acquire(self, origin: object) -> httpx.AsyncBaseTransport:
        for connection, last_origin in reversed(self._idle.items()):
            if last_origin in (origin, None):
                del self._idle[connection]
                return connection
        connection = self._make_connection()
        self._all.add(connection)
        return connection

    async def _close_surplus(self) -> None:
        while len(self._idle) > MAX_IDLE:
            oldest = next(iter(self._idle))
            del self._idle[oldest]
            self._all.discard(oldest)
            await oldest.aclose()


class _ReleasingStream(httpx.AsyncByteStream):
    """A response body that gives its connection back when it is closed."""

    def __init__(self, stream: httpx.AsyncByteStream, release: Callable[[], None]) -> None:
        self._stream = stream
        self._release = release

    def __aiter__(self) -> AsyncIterator[bytes]:
        return aiter(self._stream)

    async def aclose(self) -> None:
        try:
            await self._stream.aclose()
        finally:
            self._release()
