"""The body of a response."""

import zlib
from collections.abc import AsyncIterator, Callable

import httpx

from gitnet.errors import NetworkError, ProtocolError
from gitnet.transport.http.errors import translating_http_errors
from gitnet.transport.http.low_speed import SpeedCheck
from gitnet.transport.url import Origin

_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS
_LARGEST_CHUNK = 1 << 18


class Body:
    """The body of a response, read chunk by chunk.

    httpx would inflate a chunk to any size, so gzip is undone here, in bounded steps.
    """

    def __init__(
        self, response: httpx.Response, origin: Origin, speed: SpeedCheck | None = None
    ) -> None:
        self._speed = speed or SpeedCheck(None, origin)
        self._origin = origin
        # Is given each chunk that is read, for logging.
        self.tap: Callable[[bytes], None] | None = None
        # A borrowed client's hook or transport may have read and inflated it already.
        was_read = response.is_stream_consumed
        self._chunks: AsyncIterator[bytes] = (
            response.aiter_bytes() if was_read else response.aiter_raw()
        )
        encoding = "" if was_read else response.headers.get("content-encoding", "").lower()
        self._gzip = (
            zlib.decompressobj(_GZIP_OR_ZLIB) if encoding in ("gzip", "x-gzip", "deflate") else None
        )

    async def read(self) -> bytes:
        """Return the next chunk, which is empty only at the end."""
        chunk = await self._read_inflated()
        if self.tap:
            self.tap(chunk)
        return chunk

    async def _read_inflated(self) -> bytes:
        if self._gzip is None:
            return await self._read_raw()
        consumed = 0
        while not self._gzip.eof:
            data = self._gzip.unconsumed_tail or await self._read_raw()
            try:
                if chunk := self._gzip.decompress(data, _LARGEST_CHUNK):
                    return chunk
            except zlib.error:
                raise ProtocolError(f"{self._origin.authority} sent invalid gzip data") from None
            consumed += len(data)
            if consumed > _LARGEST_CHUNK:
                raise ProtocolError(f"{self._origin.authority} sends gzip data that holds nothing")
            if not data:
                raise NetworkError(f"the answer from {self._origin.authority} ended early")
        await self._read_raw()
        return b""

    async def read_at_most(self, size: int) -> bytes:
        data = bytearray()
        while len(data) < size and (chunk := await self.read()):
            data += chunk
        return bytes(data[:size])

    async def _read_raw(self) -> bytes:
        chunk = await self._speed.wait(self._next_chunk)
        self._speed.count(len(chunk))
        return chunk

    async def _next_chunk(self) -> bytes:
        with translating_http_errors(self._origin):
            async for chunk in self._chunks:
                if chunk:
                    return chunk
        return b""
