"""One HTTP/1.1 connection straight to a server, without httpcore's pool around it.

For a small request, that pool and its locks cost about as much as the exchange itself.
Requests still pass through `httpcore.AsyncHTTPConnection`, which is where respx mocks them.
Connections through a proxy use httpx's own transport.
"""

import select
import ssl
from collections.abc import AsyncIterable, AsyncIterator, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import anyio
import httpcore
import httpx

from gitnet.transport.network.checked_connect import connect_allowed, current_policy

_KEEP_ALIVE_SECONDS = 5.0
_MOST_HELD_BYTES = 8192
_READ_BYTES = 1 << 18
_ERRORS = (httpcore.TimeoutException, httpcore.NetworkError, httpcore.ProtocolError)


class DirectConnection(httpx.AsyncBaseTransport):
    """An httpx transport for one request at a time. It connects whenever it has to."""

    def __init__(self, context: ssl.SSLContext) -> None:
        self._context = context
        self._http: httpcore.AsyncHTTPConnection | None = None
        self._backend = _Backend()

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        url = request.url
        sent = httpcore.Request(
            request.method,
            httpcore.URL(
                scheme=url.raw_scheme, host=url.raw_host, port=url.port, target=url.raw_path
            ),
            content=request.stream,
            extensions=request.extensions,
        )
        sent.headers = request.headers.raw
        with _as_httpx_errors():
            http = await self._connection_to(sent.url.origin)
            response = await http.handle_async_request(sent)
        assert isinstance(response.stream, AsyncIterable)
        return httpx.Response(
            response.status,
            headers=response.headers,
            stream=_ResponseStream(response.stream, response),
            extensions=response.extensions,
        )

    async def aclose(self) -> None:
        http, self._http = self._http, None
        if http:
            with anyio.CancelScope(shield=True):
                await http.aclose()

    async def _connection_to(self, origin: httpcore.Origin) -> httpcore.AsyncHTTPConnection:
        http = self._http
        if (
            http
            and http.is_available()
            and http.can_handle_request(origin)
            and not http.has_expired()
            and self._is_peer_allowed(origin)
        ):
            return http
        await self.aclose()
        self._http = httpcore.AsyncHTTPConnection(
            origin, self._context, _KEEP_ALIVE_SECONDS, network_backend=self._backend
        )
        return self._http

    def _is_peer_allowed(self, origin: httpcore.Origin) -> bool:
        """The connection may have been opened by a call with another policy, or with none."""
        policy = current_policy.get()
        return not policy or policy.allows_peer(
            origin.host.decode(), origin.port, self._backend.peer
        )


class _Backend(httpcore.AsyncNetworkBackend):
    """Opens each socket as a `_JoiningStream`. `peer` is the address of the last one."""

    peer = ""

    async def connect_tcp(
        self, host: str, port: int, timeout: float | None = None, *_: object, **__: object
    ) -> httpcore.AsyncNetworkStream:
        if policy := current_policy.get():
            stream = await connect_allowed(policy, host, port, timeout)
        else:
            stream = await httpcore.AnyIOBackend().connect_tcp(host, port, timeout)
        self.peer = ""
        with suppress(OSError):  # The server may have hung up already.
            self.peer = (stream.get_extra_info("server_addr") or [""])[0]
        return _JoiningStream(stream)


class _JoiningStream(httpcore.AsyncNetworkStream):
    """A socket that holds small writes back until a read, so a small request is one packet."""

    def __init__(self, stream: httpcore.AsyncNetworkStream) -> None:
        self._stream = stream
        self._socket = stream.get_extra_info("socket")
        self._held = b""
        self._write_timeout: float | None = None

    async def write(self, buffer: bytes, timeout: float | None = None) -> None:
        self._write_timeout = timeout
        self._held += buffer
        if len(self._held) > _MOST_HELD_BYTES:
            await self._flush()

    async def read(self, max_bytes: int, timeout: float | None = None) -> bytes:
        if self._held:
            # A server that has stopped reading may have said why.
            with suppress(httpcore.WriteError):
                await self._flush()
        # h11 takes any amount, and each read costs more than its bytes do.
        return await self._stream.read(max(max_bytes, _READ_BYTES), timeout)

    async def aclose(self) -> None:
        await self._stream.aclose()

    async def start_tls(
        self,
        ssl_context: ssl.SSLContext,
        server_hostname: str | None = None,
        timeout: float | None = None,
    ) -> httpcore.AsyncNetworkStream:
        try:
            self._stream = await self._stream.start_tls(ssl_context, server_hostname, timeout)
        except BaseException:  # httpcore would leak the socket of a handshake that is cancelled.
            with anyio.CancelScope(shield=True):
                await self.aclose()
            raise
        return self

    def get_extra_info(self, info: str) -> Any:
        if info != "is_readable" or not hasattr(select, "poll"):
            return self._stream.get_extra_info(info)
        # This is asked before each request, and anyio takes long to find the socket.
        if self._socket is None or self._socket.fileno() < 0:
            return True
        poll = select.poll()
        poll.register(self._socket, select.POLLIN)
        return bool(poll.poll(0))

    async def _flush(self) -> None:
        held, self._held = self._held, b""
        await self._stream.write(held, self._write_timeout)


class _ResponseStream(httpx.AsyncByteStream):
    """The body of an httpcore response, with httpx's errors."""

    def __init__(self, chunks: AsyncIterable[bytes], response: httpcore.Response) -> None:
        self._chunks = chunks
        self._response = response

    async def __aiter__(self) -> AsyncIterator[bytes]:
        with _as_httpx_errors():
            async for chunk in self._chunks:
                yield chunk

    async def aclose(self) -> None:
        await self._response.aclose()


@contextmanager
def _as_httpx_errors() -> Iterator[None]:
    try:
        yield
    except _ERRORS as error:
        # httpx has a class of the same name for each.
        raise getattr(httpx, type(error).__name__, httpx.TransportError)(str(error)) from error
