"""Answers of `git upload-pack`, kept on disk so that a replay costs next to nothing."""

import hashlib
import os
import subprocess
import tempfile
from pathlib import Path

from benchmarks.processes import environment, git

# In place of a protocol version, it asks for the advertisement of receive-pack.
FOR_PUSH = "push"

_UPLOAD_PACK: tuple[str, ...] = (
    *("git", "-c", "uploadpack.allowFilter=true", "-c", "uploadpack.allowAnySHA1InWant=true"),
    *("upload-pack", "--stateless-rpc"),
)


class Recordings:
    """The refs of a repository are read once: after they move, use a new instance."""

    def __init__(self, directory: Path) -> None:
        directory.mkdir(parents=True, exist_ok=True)
        self._directory = directory
        self._refs: dict[Path, str] = {}

    def locate(self, repository: Path, protocol: str, request: bytes | None) -> Path:
        """Where the answer belongs. A request of None asks for the advertisement."""
        if repository not in self._refs:
            refs = git(repository, "for-each-ref", "--format=%(objectname) %(refname)")
            state = os.fsencode(refs) + (repository / "HEAD").read_bytes()
            self._refs[repository] = hashlib.sha256(state).hexdigest()
        key = repr((str(repository), self._refs[repository], protocol, request))
        return self._directory / hashlib.sha256(key.encode()).hexdigest()

    def record(self, repository: Path, protocol: str, request: bytes | None) -> None:
        with tempfile.TemporaryDirectory(dir=self._directory) as scratch:
            draft = Path(scratch, "answer")
            with draft.open("wb", buffering=0) as answer:
                command = _UPLOAD_PACK
                if protocol == FOR_PUSH:
                    command = ("git", "receive-pack", "--stateless-rpc")
                    answer.write(b"001f# service=git-receive-pack\n0000")
                elif request is None and "version=2" not in protocol:
                    answer.write(b"001e# service=git-upload-pack\n0000")
                subprocess.run(
                    [*command, *(["--advertise-refs"] if request is None else []), repository],
                    input=request or b"",
                    stdout=answer,
                    env=environment() | {"GIT_PROTOCOL": protocol},
                    check=True,
                )
            draft.replace(self.locate(repository, protocol, request))
