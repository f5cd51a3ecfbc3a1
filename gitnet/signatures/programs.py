"""Runs the programs that hold the keys and do the cryptography."""

import os
import signal
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from tempfile import TemporaryDirectory, TemporaryFile
from typing import NamedTuple, Self

from gitnet.config.syntax import parse_key
from gitnet.config.user_setup import UserSetup
from gitnet.config.values import Config
from gitnet.errors import ConfigError
from gitnet.signatures.payload import Format
from gitnet.stopping import checkpoint
from gitnet.store.git_dir import GitDir

_DEFAULTS = {"openpgp": "gpg", "x509": "gpgsm", "ssh": "ssh-keygen"}
_POLL_SECONDS = 0.02
_SECONDS_TO_RESTORE_TERMINAL = 0.5


class Finished(NamedTuple):
    """The exit code of a program, and what it wrote to stdout and to stderr."""

    code: int
    output: str
    errors: str


class Programs(NamedTuple):
    """The settings that choose the programs, and the `directory` where relative paths start."""

    config: Config
    setup: UserSetup
    directory: str | None = None

    @classmethod
    def of(cls, git_dir: GitDir) -> Self:
        return cls(git_dir.config, git_dir.setup, git_dir.work_tree)

    def program_for(self, format: Format) -> str:
        keys = [parse_key(f"gpg.{format}.program")]
        if format == "openpgp":
            keys.append(parse_key("gpg.program"))
        values = [setting.value for setting in self.config.settings if setting.key in keys]
        return os.path.expanduser(values[-1] or "") if values else _DEFAULTS[format]

    def run(self, arguments: Sequence[str], request: bytes = b"") -> Finished:
        """Run a program with `request` as its input. It is ended if the task is cancelled."""
        # Files, since an agent that the program starts could keep a pipe open for ever.
        with TemporaryFile() as stdin, TemporaryFile() as stdout, TemporaryFile() as stderr:
            stdin.write(request)
            stdin.seek(0)
            try:
                process = subprocess.Popen(
                    arguments,
                    stdin=stdin,
                    stdout=stdout,
                    stderr=stderr,
                    cwd=self.directory,
                    env=self._environment(),
                    start_new_session=not self.setup.may_prompt,  # Takes the terminal away.
                )
            except (OSError, ValueError) as error:
                reason = error.strerror if isinstance(error, OSError) else error
                raise ConfigError(f"cannot run '{arguments[0]}': {reason}") from None
            code = self._wait(process)
            stdout.seek(0)
            stderr.seek(0)
            return Finished(code, os.fsdecode(stdout.read()), os.fsdecode(stderr.read()))

    def _environment(self) -> dict[str, str]:
        # Even without git's settings, a program needs PATH, and must find its agent.
        environ = dict(self.setup.environ or os.environ)
        return environ if self.setup.may_prompt else {**environ, "SSH_ASKPASS_REQUIRE": "never"}

    def _wait(self, process: subprocess.Popen[bytes]) -> int:
        try:
            while True:
                checkpoint()
                with suppress(subprocess.TimeoutExpired):
                    return process.wait(_POLL_SECONDS)
        finally:
            if process.returncode is None:
                self._end(process)

    def _end(self, process: subprocess.Popen[bytes]) -> None:
        with suppress(ProcessLookupError, PermissionError):
            if self.setup.may_prompt:
                process.terminate()  # It may have turned the echo off for a passphrase.
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_SECONDS_TO_RESTORE_TERMINAL)
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def temporary_file(content: bytes) -> Iterator[str]:
    """The path of a file in a private directory. What a program puts beside it is removed too."""
    with TemporaryDirectory(prefix="gitnet-") as directory:
        path = os.path.join(directory, "data")
        with open(path, "wb") as file:
            file.write(content)
        yield path


def one_line(text: str) -> str:
    """A program's complaint, fit for an error message."""
    lines = (line.strip() for line in text.splitlines() if not line.startswith("[GNUPG:] "))
    return "; ".join(dict.fromkeys(filter(None, lines))) or "it gave no reason"
