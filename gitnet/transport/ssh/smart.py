"""git's protocol over SSH. See "SSH Transport" in gitprotocol-pack(5).

    ssh host "git-upload-pack '/path'"      the advertisement, and then all requests, on one stream

`GIT_PROTOCOL=version=2` asks for version 2. A server that drops the variable answers in version 0.
"""

import math
from collections.abc import AsyncIterator, Callable
from contextlib import aclosing, asynccontextmanager, suppress

import anyio

from gitnet.config.values import Config
from gitnet.runtime.tasks import task_group
from gitnet.transport.base import SECONDS_FOR_REPORT, ByteStream, RequestBody, Service
from gitnet.transport.context import TransportContext
from gitnet.transport.http import trace
from gitnet.transport.ssh.base import SSH_FAILED, RemoteCommand, SshClient
from gitnet.transport.ssh.errors import failure_midway, failure_to_start
from gitnet.transport.ssh.run import ErrorOutput, ssh_client, time_limit, waiting_for_login
from gitnet.transport.url import Url

_FLUSH = b"0000"
_SECONDS_FOR_EXIT = 2
_LARGEST_WRITE = 1 << 17


class SshTransport:
    """The `Transport` for SSH. `remote_name` chooses the remote's own `uploadpack` command."""

    def __init__(
        self, context: TransportContext, config: Config, url: Url, remote_name: str | None
    ) -> None:
        self._context = context
        self._config = config
        self._url = url
        self._remote_name = remote_name
        self._client: SshClient | None = None

    async def connect(self, service: Service, *, version: int) -> "SshConnection":
        key = f"remote.{self._remote_name}.{service.removeprefix('git-').replace('-', '')}"
        programs = self._config.get_all(key) if self._remote_name else []
        line = f"{programs[0] if programs else service} {_quoted(self._url.path)}"
        trace.logger.debug("> ssh %s %s", self._url.origin.authority, line)
        self._client = self._client or await ssh_client(self._context, self._config, self._url)
        with time_limit(self._url, self._context.pool.timeout):
            command = await self._client.start(line, version)
        return SshConnection(self._context, self._client, command, self._url, service, version)


class SshConnection:
    """A `Connection` that is the input and output of one remote command."""

    stateless = False

    def __init__(
        self,
        context: TransportContext,
        client: SshClient,
        command: RemoteCommand,
        url: Url,
        service: Service,
        version: int,
    ) -> None:
        self.url = url
        self.version = version
        self._context = context
        self._client = client
        self._command = command
        self._errors = ErrorOutput(command)
        self._timeout = context.pool.timeout
        is_push = service == "git-receive-pack"
        self._response_timeout = max(self._timeout, SECONDS_FOR_REPORT if is_push else 0)
        self._tap: Callable[[bytes], None] | None = trace.packets("<", context.secrets)
        self._surplus = b""
        self._has_answered = self._has_requested = False
        self._is_between_messages = self._is_writing = False
        self._reading = anyio.CancelScope()

    @asynccontextmanager
    async def advertisement(self) -> AsyncIterator[ByteStream]:
        async with self._errors.draining():
            with waiting_for_login(self._context, self._client, self.url, self._timeout):
                first = await self._command.read()
            self._surplus = await self._received(first)
            yield self
        self._is_between_messages = True

    @asynccontextmanager
    async def request(self, body: RequestBody) -> AsyncIterator[ByteStream]:
        if tap := trace.packets(">", self._context.secrets):
            tap(body if isinstance(body, bytes) else body.prefix)
        self._is_between_messages, self._has_requested, self._is_writing = False, True, True
        async with self._errors.draining(), task_group() as group:
            if body == _FLUSH:  # Nothing answers it, so the caller does not wait.
                await self._send(body)
            else:  # A server that cannot get rid of its output stops reading.
                group.start_soon(self._send, body)
            yield self
            self._is_between_messages = not self._is_writing
            group.cancel_scope.cancel()

    async def read(self) -> bytes:
        if self._surplus:
            data, self._surplus = self._surplus, b""
            return data
        with time_limit(self.url, self._seconds_for_read()) as self._reading:
            data = await self._command.read()
        return await self._received(data)

    def unread(self, surplus: bytes) -> None:
        self._surplus = surplus + self._surplus

    async def aclose(self) -> None:
        async with aclosing(self._command):
            if not self._is_between_messages:
                return
            with anyio.move_on_after(_SECONDS_FOR_EXIT):
                async with self._errors.draining():
                    # Without it, a server that waits for a request reports a broken connection.
                    if self.version == 2 or not self._has_requested:
                        with suppress(BrokenPipeError):
                            await self._command.write(_FLUSH)
                    self._command.close_input()
                    await self._command.wait()

    def _seconds_for_read(self) -> float:
        if self._is_writing:  # Each write has a limit of its own.
            return math.inf
        return self._response_timeout if self._has_requested else self._timeout

    async def _received(self, data: bytes) -> bytes:
        """Return `data`. At the end of the stream, raise if the command has failed."""
        if data:
            self._has_answered = True
            if self._tap:
                self._tap(data)
            return data
        status = SSH_FAILED
        with anyio.move_on_after(_SECONDS_FOR_EXIT):
            status = await self._command.wait()
        if status == 0 and self._has_answered:
            return b""
        failure = failure_midway if self._has_answered else failure_to_start
        raise failure(self.url, status, await self._errors.last_words())

    async def _send(self, body: RequestBody) -> None:
        with suppress(BrokenPipeError):  # The reader learns why, perhaps from a report.
            if isinstance(body, bytes):
                await self._write(body)
            else:
                async with aclosing(body.chunks()) as chunks:
                    async for chunk in chunks:
                        await self._write(chunk)
        self._is_writing = False
        self._reading.deadline = anyio.current_time() + self._response_timeout

    async def _write(self, data: bytes) -> None:
        for start in range(0, len(data), _LARGEST_WRITE):
            with time_limit(self.url, self._timeout):
                await self._command.write(data[start : start + _LARGEST_WRITE])


def _quoted(path: str) -> str:
    """Always in single quotes, which is the only form that git-shell takes."""
    return "'" + path.replace("'", "'\\''").replace("!", "'\\!'") + "'"
