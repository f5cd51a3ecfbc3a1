"""The body of a response, and the one place where httpx's errors become ours."""

import os
import re
import ssl
import zlib
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager

import httpx

from gitnet.errors import AuthenticationError, NetworkError, ProtocolError, UsageError
from gitnet.transport.proxies import Proxy
from gitnet.transport.retries import TlsFailure
from gitnet.transport.url import Origin

_LARGEST_CHUNK = 1 << 18


@contextmanager
def translating_http_errors(origin: Origin, proxy: Proxy | None = None) -> Iterator[None]:
    host = origin.authority + (f" through the proxy {proxy.url}" if proxy else "")
    try:
        yield
    except (httpx.TimeoutException, TimeoutError):
        raise NetworkError(f"timed out: {host} was silent for too long; see --timeout") from None
    except httpx.InvalidURL:
        raise ProtocolError(f"{host} has led to a URL that is not valid") from None
    except httpx.LocalProtocolError:  # Its message would quote the header, which may be a secret.
        raise UsageError(f"a header for {host} cannot be sent") from None
    except httpx.ProxyError as error:
        is_login = re.search("^40[137]|username/password|authentication", str(error), re.IGNORECASE)
        kind = AuthenticationError if is_login else NetworkError
        raise kind(f"cannot connect to {host}: {error}") from None
    except (httpx.HTTPError, httpx.StreamError, OSError) as error:
        raise _broken(error, host) from None
    except Exception as error:
        if type(error).__module__.startswith("socksio"):  # httpcore lets these through.
            raise _broken(error, host) from None
        raise


def _broken(error: Exception, host: str) -> NetworkError:
    is_connecting = isinstance(error, httpx.ConnectError)
    root: BaseException = error
    while not isinstance(root, ssl.SSLError) and (cause := root.__cause__ or root.__context__):
        root = cause.exceptions[0] if isinstance(cause, ExceptionGroup) else cause
    if isinstance(root, ssl.SSLCertVerificationError):
        return TlsFailure(
            f"the certificate of {host} is not trusted: {root.verify_message.rstrip('.')}. "
            "If it is from a private CA, name that CA's file in http.sslCAInfo"
        )
    reason = getattr(root, "reason", None) if isinstance(root, ssl.SSLError) else None
    if reason and re.search("CERTIFICATE|_CA$|HANDSHAKE", reason):
        hint = "it may need a client certificate in http.sslCert"
        return TlsFailure(f"TLS with {host} failed: {reason}; {hint}")
    if reason and ("VERSION" in reason or (reason == "RECORD_LAYER_FAILURE" and is_connecting)):
        return TlsFailure(f"TLS with {host} failed: {reason}; does that port speak https?")
    if is_connecting:
        number = root.errno if isinstance(root, ConnectionError) else None
        return NetworkError(f"cannot connect to {host}: {os.strerror(number) if number else error}")
    return NetworkError(f"the connection to {host} broke: {str(error) or 'it was closed'}")


class Body:
    """httpx would inflate a chunk to any size, so gzip is undone here, in bounded steps."""

    def __init__(self, response: httpx.Response, origin: Origin) -> None:
        self._origin = origin
        self.tap: Callable[[bytes], None] | None = None
        # A borrowed client's hook or transport may have read and inflated it already.
        was_read = response.is_stream_consumed
        self._chunks: AsyncIterator[bytes] = (
            response.aiter_bytes() if was_read else response.aiter_raw()
        )
        encoding = "" if was_read else response.headers.get("content-encoding", "").lower()
        self._gzip = zlib.decompressobj(47) if encoding in ("gzip", "x-gzip", "deflate") else None

    async def read(self) -> bytes:
        """The next chunk, which is empty only at the end."""
        chunk = await self._read_inflated()
        if self.tap:
            self.tap(chunk)
        return chunk

    async def _read_inflated(self) -> bytes:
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
        data = bytearray()
        while len(data) < size and (chunk := await self.read()):
            data += chunk
        return bytes(data[:size])

    async def _read_raw(self) -> bytes:
        with translating_http_errors(self._origin):
            async for chunk in self._chunks:
                if chunk:
                    return chunk
        return b""
