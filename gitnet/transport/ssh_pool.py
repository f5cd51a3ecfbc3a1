"""The SSH connections that the calls of one `Client` share, if it was given keys."""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

import anyio

from gitnet.transport.url import Origin

if TYPE_CHECKING:  # It is an extra, and slow to import.
    from asyncssh import SSHClientConnection, SSHClientConnectionOptions

Account: TypeAlias = tuple[Origin, str | None]

_MOST_IDLE = 32


class SshPool:
    """Idle connections. Each runs one command at a time, so that closing it ends only that one."""

    def __init__(self) -> None:
        # The parsed keys, and the lock under which they are parsed once.
        self.settings: SSHClientConnectionOptions | None = None
        self.lock = anyio.Lock()
        self._idle: list[tuple[Account, SSHClientConnection]] = []

    def take(
        self, account: Account, is_allowed: Callable[["SSHClientConnection"], bool]
    ) -> "SSHClientConnection | None":
        """That account's allowed connection that was used last. The host may have dropped it."""
        for index in reversed(range(len(self._idle))):
            if self._idle[index][0] == account and is_allowed(self._idle[index][1]):
                return self._idle.pop(index)[1]
        return None

    def keep(self, account: Account, connection: "SSHClientConnection") -> None:
        self._idle.append((account, connection))
        if len(self._idle) > _MOST_IDLE:
            self._idle.pop(0)[1].close()

    async def aclose(self) -> None:
        idle, self._idle = self._idle, []
        for _, connection in idle:
            connection.close()
            await connection.wait_closed()
