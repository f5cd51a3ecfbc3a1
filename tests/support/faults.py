"""Run the gitnet command with a fault at its n-th write: a kill, or a disk that is full from then.

One driver process takes all runs, so that the imports are paid once. It forks for a kill.
"""

import builtins
import errno
import gc
import io
import itertools
import json
import os
import pkgutil
import signal
import stat
import subprocess
import sys
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from typing import ClassVar, Self
from unittest import mock

import gitnet
from tests.support import cli

KILL, FULL_DISK = "kill", "full disk"

_NEEDS_SPACE = {"open", "write", "os.mkdir", "os.link", "os.symlink", "os.rename"}
_WRITES = {*_NEEDS_SPACE, "os.remove", "os.rmdir", "os.chmod", "os.truncate"}
_NOT_REACHED = 99


class FaultDriver:
    def __enter__(self) -> Self:
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__],
            cwd=Path(__file__).parents[2],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate(timeout=cli.PATIENCE)

    def run(
        self, directory: Path, args: Sequence[str], fault: str, step: int
    ) -> cli.Outcome | None:
        """None means that the command has fewer steps than that, and has succeeded."""
        order = [str(directory.absolute()), args, fault, step]
        print(json.dumps(order), file=self._process.stdin, flush=True)
        code, stderr = json.loads(self._process.stdout.readline())
        return None if code == _NOT_REACHED else cli.Outcome(code, "", stderr)


class _Saboteur:
    # An audit hook cannot be removed, so one hook serves whichever is here.
    at_work: ClassVar[list["_Saboteur"]] = []

    def __init__(self, fault: str, step: int) -> None:
        self.struck = False
        self._fault = fault
        self._steps_left = itertools.count(step, -1)
        self._write, self._open = os.write, builtins.open

    @contextmanager
    def installed(self) -> Iterator[None]:
        with mock.patch("os.write", self.write), mock.patch("builtins.open", self.open):
            self.at_work.append(self)
            try:
                yield
            finally:
                self.at_work.clear()

    def write(self, descriptor: int, data: bytes) -> int:
        if stat.S_ISREG(os.fstat(descriptor).st_mode) and self._is_due("write"):
            if not self.struck:
                self._write(descriptor, data[: len(data) // 2])
            self._strike()
        return self._write(descriptor, data)

    def open(self, file, mode="r", buffering=-1, encoding=None, *more, **options):
        """Send what a file object writes through `write` too."""
        if not set(mode) & set("wax+"):
            return self._open(file, mode, buffering, encoding, *more, **options)
        raw = _File(file, mode.replace("t", ""), **options)
        if buffering == 0:
            return raw
        buffered = io.BufferedRandom(raw) if "+" in mode else io.BufferedWriter(raw)
        return buffered if "b" in mode else io.TextIOWrapper(buffered, encoding)

    def audit(self, event: str, args: tuple) -> None:
        if _changes_something(event, args) and self._is_due(event):
            self._strike()

    def _is_due(self, event: str) -> bool:
        return (self._fault == KILL or event in _NEEDS_SPACE) and next(self._steps_left) <= 0

    def _strike(self) -> None:
        self.struck = True
        if self._fault == KILL:
            os.kill(os.getpid(), signal.SIGKILL)
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


class _File(io.FileIO):
    def write(self, data: bytes) -> int:
        return os.write(self.fileno(), data)


def _changes_something(event: str, args: tuple) -> bool:
    if event == "open":
        return bool(args[2] & os.O_CREAT) and not os.path.lexists(args[0])
    if event == "os.mkdir":
        return not os.path.lexists(args[0])
    return event not in ("os.remove", "os.rmdir") or os.path.lexists(args[0])


def _audit(event: str, args: tuple) -> None:
    if event in _WRITES:
        for saboteur in _Saboteur.at_work:
            saboteur.audit(event, args)


def _run(directory: str, args: list[str], fault: str, step: int) -> tuple[int, str]:
    saboteur = _Saboteur(fault, step)
    signal.alarm(cli.PATIENCE)
    try:
        with chdir(directory), saboteur.installed():
            outcome = cli.gitnet(*args)
        # The next fork must find no other thread.
        for thread in set(threading.enumerate()) - {threading.current_thread()}:
            thread.join()
    except BaseException:
        return 1, traceback.format_exc()
    finally:
        signal.alarm(0)
    return outcome.code if saboteur.struck or outcome.code else _NOT_REACHED, outcome.stderr


def _run_in_child(*order) -> tuple[int, str]:
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        code = 1
        try:
            code, stderr = _run(*order)
            os.write(writing, os.fsencode(stderr))
        finally:
            os._exit(code)
    os.close(writing)
    with open(reading, "rb") as pipe:
        stderr = os.fsdecode(pipe.read())
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), stderr


def _serve() -> None:
    lazy = ["anyio._backends._asyncio", "httpcore", "h11", "encodings.idna"]
    ours = [module.name for module in pkgutil.walk_packages(gitnet.__path__, "gitnet.")]
    for name in lazy + [name for name in ours if not name.endswith("__main__")]:
        with suppress(ImportError):
            __import__(name)
    sys.dont_write_bytecode = True
    gc.freeze()
    sys.addaudithook(_audit)
    for line in sys.stdin:
        directory, args, fault, step = json.loads(line)
        run = _run_in_child if fault == KILL else _run
        print(json.dumps(run(directory, args, fault, step)), flush=True)


if __name__ == "__main__":
    _serve()
