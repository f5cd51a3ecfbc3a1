"""Runs other programs: a credential helper, an askpass program or `ssh`."""

import fcntl
import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from io import FileIO
from typing import Self

import anyio
import anyio.abc
import anyio.lowlevel

_POLL_SECONDS = 0.02
_PIPE_BYTES = 1 << 20
_SECONDS_TO_RESTORE_TERMINAL = 0.5


async def run_program(
    command: str | Sequence[str],
    environ: Mapping[str, str],
    request: str = "",
    *,
    interactive: bool,
    listen: bool = True,
) -> tuple[int, str]:
    """The exit code and the output. A string goes through the shell, as git's config promises."""
    # With a pipe of its own making, asyncio would wait for every child that has inherited it.
    ours, theirs = os.pipe()
    with open(ours, "rb", buffering=0), open(theirs, "wb", buffering=0):
        process = await anyio.open_process(
            command,
            stdout=theirs if listen else subprocess.DEVNULL,
            stderr=None if interactive else subprocess.DEVNULL,
            env=environ,
            start_new_session=not interactive,  # Keeps it from prompting on a terminal.
        )
        async with process:
            try:
                assert process.stdin
                with suppress(anyio.BrokenResourceError, ConnectionError):  # It need not read.
                    await process.stdin.send(os.fsencode(request))
                    await process.stdin.aclose()
                os.set_blocking(ours, False)
                output, code = b"", None
                while code is None:
                    with anyio.move_on_after(_POLL_SECONDS):
                        code = await process.wait()
                    with suppress(BlockingIOError):
                        output += os.read(ours, 1 << 20)
                return code, os.fsdecode(output)
            finally:
                if process.returncode is None:
                    with suppress(ProcessLookupError):
                        if interactive:
                            process.kill()
                        else:
                            os.killpg(process.pid, signal.SIGKILL)


class ChildProcess:
    """A running program, with a pipe for each of its standard streams."""

    def __init__(self, process: anyio.abc.Process, pipes: list[FileIO], interactive: bool) -> None:
        self._process = process
        self._input, self._output, self._errors = pipes
        self._interactive = interactive

    @classmethod
    async def start(
        cls,
        arguments: Sequence[str],
        environ: Mapping[str, str],
        *,
        interactive: bool,
        silent: bool = False,
        directory: str | None = None,
    ) -> Self:
        """Only an `interactive` program can reach the terminal. A `silent` one is not heard."""
        with ExitStack() as their_ends, ExitStack() as our_ends:
            ours, theirs = [], []
            for is_input in (True, False, False):
                reading, writing = map(FileIO, os.pipe(), "rw")
                ours.append(our_ends.enter_context(writing if is_input else reading))
                theirs.append(their_ends.enter_context(reading if is_input else writing))
                os.set_blocking(ours[-1].fileno(), False)
            with suppress(AttributeError, OSError):  # Only Linux can, and only within a quota.
                fcntl.fcntl(ours[1], fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
            with anyio.CancelScope(shield=True):
                process = await anyio.open_process(
                    arguments,
                    stdin=theirs[0],
                    stdout=subprocess.DEVNULL if silent else theirs[1],
                    stderr=subprocess.DEVNULL if silent else theirs[2],
                    env=environ,
                    cwd=directory,
                    start_new_session=not interactive,
                )
            our_ends.pop_all()
        return cls(process, ours, interactive)

    async def read(self) -> bytes:
        """The next chunk of its output, which is empty only at the end."""
        return await _read(self._output)

    async def read_errors(self) -> bytes:
        """The same for its standard error."""
        return await _read(self._errors)

    async def write(self, data: bytes) -> None:
        """Write to its input. Raises `BrokenPipeError` if it no longer reads."""
        rest = memoryview(data)
        while rest:
            if self._input.closed:
                raise BrokenPipeError
            if (written := self._input.write(rest)) is None:
                await anyio.wait_writable(self._input)
            rest = rest[written or 0 :]

    def close_input(self) -> None:
        """Let it see the end of its input. No `write` may be waiting."""
        self._input.close()

    async def wait(self) -> int:
        return await self._process.wait()

    async def aclose(self) -> None:
        """Kill it if it still runs, with its process group if it has one of its own."""
        for pipe in (self._input, self._output, self._errors):
            pipe.close()
        with anyio.CancelScope(shield=True):
            with suppress(ProcessLookupError, PermissionError):
                if self._process.returncode is None and self._interactive:
                    self._process.terminate()  # It may have turned the echo off for a password.
                    with anyio.move_on_after(_SECONDS_TO_RESTORE_TERMINAL):
                        await self._process.wait()
                    self._process.kill()
                elif self._process.returncode is None:
                    os.killpg(self._process.pid, signal.SIGKILL)
            await self._process.aclose()


async def _read(pipe: FileIO) -> bytes:
    await anyio.lowlevel.checkpoint()
    while (data := pipe.read(_PIPE_BYTES)) is None:
        await anyio.wait_readable(pipe)
    return data
