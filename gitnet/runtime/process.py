"""Runs a credential helper or an askpass program."""

import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress

import anyio

_POLL_SECONDS = 0.02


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
