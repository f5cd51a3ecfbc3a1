"""SSH through asyncssh, with keys that are in memory only."""

import asyncio
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain

import anyio
import anyio.lowlevel
import anyio.to_thread
import asyncssh

from gitnet.errors import AuthenticationError, NetworkError, ProtocolError
from gitnet.limits import MIB
from gitnet.transport.context import TransportContext
from gitnet.transport.network.checked_connect import resolve_allowed
from gitnet.transport.ssh.base import DEFAULT_PORT, SSH_FAILED
from gitnet.transport.ssh.keys import connection_settings
from gitnet.transport.ssh_options import SshOptions
from gitnet.transport.ssh_pool import Account, SshPool
from gitnet.transport.url import Origin, Url

_BROKEN = (asyncssh.Error, OSError)


class AsyncsshClient:
    """The `SshClient` that needs no program, and reuses its connections."""

    asks_on_terminal = False

    def __init__(self, context: TransportContext, options: SshOptions, url: Url) -> None:
        self._context = context
        self._options = options
        self._account = (url.origin, url.username)

    async def start(self, command: str, version: int) -> "_Channel":
        while idle := self._context.ssh_pool.take(self._account, self._is_peer_allowed):
            with suppress(*_BROKEN):
                return await self._start_on(idle, command, version)
        with _translating_ssh_errors(self._account[0]):
            return await self._start_on(await self._connect(), command, version)

    def _is_peer_allowed(self, connection: asyncssh.SSHClientConnection) -> bool:
        """The connection may have been opened by a call with another policy, or with none."""
        policy, origin = self._context.policy, self._account[0]
        peer = (connection.get_extra_info("peername") or [""])[0]
        return not policy or policy.allows_peer(origin.host, origin.port or DEFAULT_PORT, peer)

    async def _connect(self) -> asyncssh.SSHClientConnection:
        pool, (origin, user) = self._context.ssh_pool, self._account
        async with pool.lock:
            if pool.settings is None:
                pool.settings = await anyio.to_thread.run_sync(connection_settings, self._options)
        port = origin.port or DEFAULT_PORT
        opened = await open_socket(self._context, origin.host, port)
        try:
            return await asyncssh.connect(
                origin.host,
                port,
                sock=opened,
                username=user or (),
                config=None,
                options=pool.settings,
            )
        except BaseException:
            opened.close()
            raise

    async def _start_on(
        self, connection: asyncssh.SSHClientConnection, command: str, version: int
    ) -> "_Channel":
        try:
            process: asyncssh.SSHClientProcess[bytes] = await connection.create_process(
                os.fsencode(command),
                env={"GIT_PROTOCOL": f"version={version}"} if version else {},
                encoding=None,
                window=4 * MIB,
            )
        except BaseException:
            connection.abort()
            raise
        return _Channel(self._context.ssh_pool, self._account, connection, process)


async def open_socket(context: TransportContext, host: str, port: int) -> socket.socket:
    """Resolve `host`, and connect to the first of its allowed addresses that answers."""
    failure = OSError("it has no address")
    hosts = await resolve_allowed(context.policy, host, port) if context.policy else [host]
    found = [await anyio.getaddrinfo(each, port, type=socket.SOCK_STREAM) for each in hosts]
    for family, kind, _, _, address in chain.from_iterable(found):
        opened = None
        try:
            opened = socket.socket(family, kind)
            opened.setblocking(False)
            opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            await asyncio.get_running_loop().sock_connect(opened, address)
            return opened
        except BaseException as error:
            if opened:
                opened.close()
            if not isinstance(error, OSError):
                raise
            failure = error
    raise failure


class _Channel:
    """A `RemoteCommand`. A lost connection looks as it does from `ssh`: a message, and 255."""

    def __init__(
        self,
        pool: SshPool,
        account: Account,
        connection: asyncssh.SSHClientConnection,
        process: asyncssh.SSHClientProcess[bytes],
    ) -> None:
        self._pool = pool
        self._account = account
        self._connection = connection
        self._process = process
        self._has_ended = self._is_lost = False

    async def read(self) -> bytes:
        await anyio.lowlevel.checkpoint()
        with suppress(*_BROKEN):
            return await self._process.stdout.read(MIB)
        return b""

    async def read_errors(self) -> bytes:
        await anyio.lowlevel.checkpoint()
        try:
            return b"" if self._is_lost else await self._process.stderr.read(MIB)
        except _BROKEN as error:
            self._is_lost = True
            return f"\n{error}".encode()

    async def write(self, data: bytes) -> None:
        try:
            self._process.stdin.write(data)
            await self._process.stdin.drain()
        except _BROKEN:
            raise BrokenPipeError from None

    def close_input(self) -> None:
        with suppress(*_BROKEN):
            self._process.stdin.write_eof()

    async def wait(self) -> int:
        await self._process.wait_closed()
        status = self._process.returncode
        self._has_ended = status is not None
        return SSH_FAILED if status is None else status

    async def aclose(self) -> None:
        if self._has_ended:
            self._pool.keep(self._account, self._connection)
        else:
            self._connection.abort()
            with anyio.CancelScope(shield=True):
                await self._connection.wait_closed()


@contextmanager
def _translating_ssh_errors(origin: Origin) -> Iterator[None]:
    host = origin.authority
    try:
        yield
    except asyncssh.HostKeyNotVerifiable:
        raise AuthenticationError(f"the host key of {host} is unknown, or has changed").with_hint(
            "it must be in SshOptions.known_hosts"
        ) from None
    except asyncssh.PermissionDenied as error:
        raise AuthenticationError(f"cannot log in to {host}: {error}") from None
    except asyncssh.KeyExchangeFailed as error:
        if "host key" in error.reason:  # Only the kinds of key in known_hosts are asked for.
            raise AuthenticationError(f"{host} has no host key of a known kind: {error}") from None
        raise ProtocolError(f"cannot connect to {host}: {error}") from None
    except asyncssh.ChannelOpenError as error:
        is_lost = error.code == asyncssh.OPEN_CONNECT_FAILED
        kind = NetworkError if is_lost else ProtocolError
        raise kind(f"{host} did not run the command: {error}") from None
    except (*_BROKEN, UnicodeError) as error:
        number = error.errno if isinstance(error, ConnectionError) else None
        reason = os.strerror(number) if number else error
        raise NetworkError(f"cannot connect to {host}: {reason}") from None
