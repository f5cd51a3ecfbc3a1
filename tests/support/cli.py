"""Run the gitnet command: in this process for speed, or in its own where that matters."""

import io
import os
import pty
import subprocess
import sys
import termios
from collections.abc import Sequence
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from gitnet.cli.main import main

COMMAND = (sys.executable, "-m", "gitnet")

# Turns a hang into a failure.
PATIENCE = 60


@dataclass(frozen=True)
class Outcome:
    code: int
    stdout: str
    stderr: str


def gitnet(*args: str | Path, stdin: bytes = b"") -> Outcome:
    """Run the command in this process. It starts an event loop, so the test must not be async."""
    out = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    err = io.TextIOWrapper(io.BytesIO(), "utf-8", "backslashreplace", write_through=True)
    with (
        chdir(Path.cwd()),  # -C changes directory
        mock.patch.object(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin), "utf-8")),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            code = main([str(arg) for arg in args])
        except SystemExit as stop:
            code = stop.code or 0
    return Outcome(code, os.fsdecode(out.buffer.getvalue()), os.fsdecode(err.buffer.getvalue()))


def gitnet_process(*args: str | Path, command: Sequence[str] = COMMAND) -> Outcome:
    """Run the command in a process of its own."""
    done = subprocess.run(
        [*command, *args], input=b"", capture_output=True, timeout=PATIENCE, check=False
    )
    return Outcome(done.returncode, os.fsdecode(done.stdout), os.fsdecode(done.stderr))


def gitnet_on_terminal(*args: str | Path) -> Outcome:
    """Run the command with a pseudo-terminal as its standard error."""
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 120))
    shown = b""
    with subprocess.Popen(
        [*COMMAND, *args],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "120"},
    ) as process:
        os.close(terminal)
        with suppress(OSError):  # Linux reports the end of a terminal as EIO
            while chunk := os.read(screen, 65536):
                shown += chunk
        os.close(screen)
        stdout = process.stdout.read()
    return Outcome(process.returncode, os.fsdecode(stdout), os.fsdecode(shown))


def assert_failed(outcome: Outcome, code: int, *words: str) -> None:
    """Require the exit code, and an error without a traceback that holds `words` in any case."""
    assert outcome.code == code, outcome.stderr
    assert outcome.stdout == ""
    assert outcome.stderr.strip()
    assert "Traceback" not in outcome.stderr
    for word in words:
        assert word.lower() in outcome.stderr.lower()
