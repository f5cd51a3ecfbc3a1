"""The body of a response, and the one place where httpx's errors become ours."""

import zlib
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager

import httpx

from gitnet.errors import NetworkError, ProtocolError, UsageError
from gitnet.transport.url import Origin

_LARGEST_CHUNK = 1 << 18


@contextmanager
def translating_http_errors(origin: Origin) -> Iterator[None]:
    try:
        yield
    except httpx.TimeoutException:
        raise NetworkError(f"{origin.authority} was silent for too long") from None
    except httpx.ConnectError as error:
        raise NetworkError(f"cannot connect to {origin.authority}: {error}") from None
    except httpx.InvalidURL as error:
        raise UsageError(f"a URL at {origin.authority} is not valid: {error}") from None
    except (httpx.HTTPError, httpx.StreamError, OSError) as error:
        cause = str(error) or "it was closed"
        raise NetworkError(f"the connection to {origin.authority} broke: {cause}") from None


class Body:
    """httpx would inflate a chunk to any size, so gzip is undone here, in bounded steps."""

    def __init__(self, response: httpx.Response, origin: Origin) -> None:
        self._origin = origin
        self._chunks: AsyncIterator[bytes] = response.aiter_raw()
        encoding = response.headers.get("content-encoding", "").lower()
        self._gzip = zlib.decompressobj(47) if encoding in ("gzip", "x-gzip", "deflate") else None

    async def read(self) -> bytes:
        """The next chunk, which is empty only at the end."""
        if self._gzip is None:
            return await self._read_raw()
        while not self._gzip.eof:
            data = self._gzip.unconsumed_tail or await self._read_raw()
            try:
                if chunk := self._gzip.decompress(data, _LARGEST_CHUNK):
                    return chunk
            except zlib.error:
                raise ProtocolError(f"{self._origin.authority} sent invalid gzip data") from None
            if not data:
                raise NetworkError(f"the answer from {self._origin.authority} ended early")
        await self._read_raw()
        return b""

    async def read_at_most(self, size: int) -> bytes:
        data = b""
        while len(data) < size and (chunk := await self.read()):
            data += chunk
        return data[:size]

    async def _read_raw(self) -> bytes:
        with translating_http_errors(self._origin):
            async for chunk in self._chunks:
                if chunk:
                    return chunk
        return b""
