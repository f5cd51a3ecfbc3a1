"""Make signing keys, and objects that are signed with them."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.git import git

# Keys are made, and signatures dated, in the past, so that they can have expired by now.
LONG_AGO = "--faked-system-time=20200101T000000!"


def run(*command: str | Path, stdin: bytes = b"") -> str:
    if shutil.which(command[0]) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{command[0]} is not installed")
    done = subprocess.run(command, input=stdin, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


def configure(settings: dict[str, str | Path]) -> None:
    """Put settings in the user's config, for both git and gitnet."""
    for key, value in settings.items():
        git("config", "--global", key, value)


def script(path: Path, text: str) -> Path:
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path.absolute()


def ssh_key(path: Path, passphrase: str = "") -> str:
    """Make a key file, and return the public key."""
    run("ssh-keygen", "-q", "-t", "ed25519", "-a", "1", "-N", passphrase, "-C", "", "-f", path)
    return Path(f"{path}.pub").read_text().strip()


@contextmanager
def gnupg_home() -> Iterator[Path]:
    """An empty GNUPGHOME, whose path is short enough for a socket. Its agent is stopped."""
    with tempfile.TemporaryDirectory(prefix="gpg-") as directory:
        for name in ("gpg.conf", "gpgsm.conf"):
            Path(directory, name).write_text("disable-dirmngr\n")
        Path(directory, "gpg-agent.conf").write_text("s2k-count 65536\ndisable-scdaemon\n")
        try:
            yield Path(directory)
        finally:
            run("gpgconf", "--homedir", directory, "--kill", "all")


def gpg(home: Path, *args: str | Path, stdin: bytes = b"") -> str:
    return run("gpg", "--homedir", home, "--batch", "--pinentry-mode=loopback", *args, stdin=stdin)


def gpg_key(home: Path, user: str, expires: str = "never", passphrase: str = "") -> str:
    """Make a key, and return its fingerprint."""
    options = (LONG_AGO, "--status-fd=1", f"--passphrase={passphrase}")
    return gpg(home, *options, "--quick-generate-key", user, "ed25519", "sign", expires).split()[-1]


def tampered(object_id: str, repository: Path | None = None) -> str:
    """Store a copy of a signed commit or tag, with `Signed` in its message changed."""
    kind = git("cat-file", "-t", object_id, cwd=repository)
    data = git("cat-file", kind, object_id, cwd=repository).replace("Signed", "Forged") + "\n"
    return git("hash-object", "-w", "-t", kind, "--stdin", cwd=repository, stdin=data.encode())
