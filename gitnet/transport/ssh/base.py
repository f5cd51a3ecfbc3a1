"""What both SSH clients offer: to run one command on a host."""

from typing import Protocol

# The exit status by which `ssh` says that it failed itself, and not the command.
SSH_FAILED = 255
DEFAULT_PORT = 22


class RemoteCommand(Protocol):
    """The standard streams and the exit status of a command that runs on a host."""

    async def read(self) -> bytes:
        """The next chunk of its output, which is empty only at the end."""

    async def read_errors(self) -> bytes:
        """The same for its standard error."""

    async def write(self, data: bytes) -> None:
        """Write to its input. Raises `BrokenPipeError` if it no longer reads."""

    def close_input(self) -> None:
        """Let it see the end of its input."""

    async def wait(self) -> int:
        """Its exit status, which is negative after a signal."""

    async def aclose(self) -> None:
        """End it at once, if it still runs."""


class SshClient(Protocol):
    """A way to run commands on one host."""

    # Whether a person may have to answer a question before the command starts.
    asks_on_terminal: bool

    async def start(self, command: str, version: int) -> RemoteCommand:
        """Give `command` to the remote shell, and ask for that version of git's protocol."""
