"""Runs a command on the host of an SSH URL, with whichever client the caller chose."""

import shlex
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import aclosing, asynccontextmanager, contextmanager
from importlib import import_module

import anyio
import anyio.to_thread
import sniffio

from gitnet.config.values import Config
from gitnet.errors import ProtocolError, Unsupported
from gitnet.limits import MIB
from gitnet.runtime.tasks import task_group
from gitnet.sanitize import printable
from gitnet.transport.context import TransportContext
from gitnet.transport.ssh.base import DEFAULT_PORT, RemoteCommand, SshClient
from gitnet.transport.ssh.errors import timed_out
from gitnet.transport.ssh.program import SshProgram
from gitnet.transport.url import Url

_KEPT_BYTES = 2000
# A shared connection (ControlPersist) may keep the standard error open for good.
_SECONDS_FOR_LAST_WORDS = 0.2


async def ssh_client(context: TransportContext, config: Config, url: Url) -> SshClient:
    """asyncssh if the caller gave keys, and otherwise the user's program."""
    host, port = url.origin.host, url.origin.port or DEFAULT_PORT
    if context.ssh is None:
        if context.policy:
            context.policy.check_without_address(host, port, "the ssh program")
        return SshProgram(context, config, url)
    if context.policy:
        context.policy.check_host(host, port)
    if sniffio.current_async_library() != "asyncio":
        raise Unsupported("SshOptions works only on asyncio; without it, the ssh program is used")
    try:
        await anyio.to_thread.run_sync(import_module, "gitnet.transport.ssh.in_memory")
    except ImportError:
        raise Unsupported("SshOptions needs asyncssh; pip install asyncssh") from None
    from gitnet.transport.ssh.in_memory import AsyncsshClient

    return AsyncsshClient(context, context.ssh, url)


async def run_on_host(
    context: TransportContext, config: Config, url: Url, arguments: Sequence[str], timeout: float
) -> tuple[int, bytes, str]:
    """Run a command without input. Returns its exit status, its output and its standard error.

    A failure to connect or to log in is raised by asyncssh, but is status 255 from `ssh`.
    `errors.failure_to_start` makes the same error of that.
    """
    client = await ssh_client(context, config, url)
    with time_limit(url, timeout):
        command = await client.start(shlex.join(arguments), 0)
    errors = ErrorOutput(command)
    async with aclosing(command), errors.draining():
        command.close_input()
        with waiting_for_login(context, client, url, timeout):
            output = bytearray(await command.read())
        with time_limit(url, timeout):
            while len(output) <= MIB and (chunk := await command.read()):
                output += chunk
            if len(output) > MIB:
                raise ProtocolError(f"{arguments[0]} on {url.origin.authority} printed over 1 MiB")
            status = await command.wait()
        return status, bytes(output), await errors.last_words()


@contextmanager
def time_limit(url: Url, seconds: float) -> Iterator[anyio.CancelScope]:
    """Raise a `NetworkError` if the block takes longer."""
    with anyio.move_on_after(seconds) as scope:
        yield scope
    if scope.cancelled_caught:
        raise timed_out(url)


@contextmanager
def waiting_for_login(
    context: TransportContext, client: SshClient, url: Url, seconds: float
) -> Iterator[None]:
    """Limit the wait for a command's first output, unless a person may be answering `ssh`."""
    with context.terminal() if client.asks_on_terminal else time_limit(url, seconds):
        yield


class ErrorOutput:
    """The end of a command's standard error."""

    def __init__(self, command: RemoteCommand) -> None:
        self._command = command
        self._kept = b""
        self._ended = anyio.Event()

    @asynccontextmanager
    async def draining(self) -> AsyncIterator[None]:
        """Keep reading during the block, so that the command never waits for us."""
        async with task_group() as group:
            group.start_soon(self._drain)
            yield
            group.cancel_scope.cancel()

    async def last_words(self) -> str:
        """What a command that has ended said, as one printable line."""
        with anyio.move_on_after(_SECONDS_FOR_LAST_WORDS):
            await self._ended.wait()
        return printable(b" ".join(filter(None, (s.strip(b"@ ") for s in self._kept.splitlines()))))

    async def _drain(self) -> None:
        while chunk := await self._command.read_errors():
            self._kept = (self._kept + chunk)[-_KEPT_BYTES:]
        self._ended.set()
