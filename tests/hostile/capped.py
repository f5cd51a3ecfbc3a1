"""Run the gitnet command in another process, under a 2 GB cap on address space.

The test's own process is too large to be capped, and a fresh interpreter for each run would be
slow. So one process takes run after run, and is started again if a run has killed it.
"""

import gc
import json
import os
import pty
import resource
import signal
import socket
import subprocess
import sys
import tempfile
import termios
import traceback
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from gitnet.cli.main import main
from tests.support.cli import PATIENCE, Outcome

CAP = 2_000_000_000


class CappedProcess:
    _process: subprocess.Popen[bytes] | None = None
    _channel: socket.socket

    def run(self, *args: object) -> Outcome:
        with _memory_file() as out, _memory_file() as err:
            self._order(args, out.fileno(), err.fileno())
            code = self._wait()
            out.seek(0)
            err.seek(0)
            return Outcome(code, os.fsdecode(out.read()), os.fsdecode(err.read()))

    def run_on_terminal(self, *args: object) -> Outcome:
        """All that the terminal shows is given as `stderr`."""
        screen, terminal = pty.openpty()
        termios.tcsetwinsize(terminal, (24, 200))
        self._order(args, terminal, terminal)
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # Linux reports the end of a terminal as EIO
            while chunk := os.read(screen, 65536):
                shown += chunk
        os.close(screen)
        return Outcome(self._wait(), "", os.fsdecode(shown))

    def close(self) -> int:
        """End the process, and give its exit code. The next run starts another."""
        process, self._process = self._process, None
        if process is None:
            return 0
        self._channel.close()
        return process.wait()

    def _order(self, args: tuple[object, ...], out: int, err: int) -> None:
        if self._process is None:
            self._channel, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
            with theirs:
                command = [sys.executable, "-m", __name__]
                self._process = subprocess.Popen(
                    command, stdin=theirs, cwd=Path(__file__).parents[2]
                )
        order = json.dumps([[str(arg) for arg in args], os.getcwd(), dict(os.environ)])
        socket.send_fds(self._channel, [order.encode()], [out, err])

    def _wait(self) -> int:
        with suppress(ConnectionError):
            if answer := self._channel.recv(16):
                return int(answer)
        return self.close()


def _memory_file() -> BinaryIO:
    """A temporary file would show in the surroundings that the tests watch."""
    return open(os.memfd_create("output"), "w+b")


def _serve() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    gc.set_threshold(200_000)  # As the command's own entry point does.
    channel = socket.socket(fileno=os.dup(0))
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    while True:
        order, outputs, *_ = socket.recv_fds(channel, 1 << 17, 2)
        if not order:
            return
        for number, output in enumerate(outputs, start=1):
            os.dup2(output, number)
            os.close(output)
        code = _run(*json.loads(order))
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
            os.dup2(nothing, stream.fileno())
        channel.send(b"%d" % code)


def _run(args: list[str], directory: str, environment: dict[str, str]) -> int:
    os.chdir(directory)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    signal.alarm(PATIENCE)
    try:
        return main(args)
    except SystemExit as stop:
        return stop.code or 0
    except BaseException:  # A panic of the kernel is no Exception.
        traceback.print_exc()
        return 70
    finally:
        signal.alarm(0)


if __name__ == "__main__":
    _serve()
