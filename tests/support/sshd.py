"""A real OpenSSH server on loopback, with keys that are made for it."""

import getpass
import os
import shlex
import shutil
import socket
import subprocess
import threading
from contextlib import suppress
from pathlib import Path
from typing import Self

import pytest

from gitnet import SshOptions
from tests.support.git import GIT

SSHD = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")


def make_key(path: Path, passphrase: str = "") -> str:
    """Write a private key to `path`, and return the public one."""
    command = ["ssh-keygen", "-q", "-t", "ed25519", "-N", passphrase, "-C", "", "-f", path]
    subprocess.run(command, check=True)
    return Path(f"{path}.pub").read_text().strip()


class SshServer:
    """Starts `sshd -i` for each connection. Its files go in `directory`; `bin` is on its PATH.

    Without `accept_env` it drops GIT_PROTOCOL, as a stock sshd does.
    """

    def __init__(self, directory: Path, *, accept_env: bool = True) -> None:
        if not (SSHD and shutil.which("ssh")):
            (pytest.fail if os.environ.get("CI") else pytest.skip)("OpenSSH is not installed")
        if os.getuid() == 0:
            os.makedirs("/run/sshd", exist_ok=True)
        self.directory = directory = directory.absolute()
        self.accept_env = accept_env
        self.bin = directory / "bin"
        self.bin.mkdir(parents=True)
        self.key, self.known_hosts = directory / "key", directory / "known_hosts"
        self.user = getpass.getuser()
        # One for each connection so far.
        self.processes: list[subprocess.Popen[bytes]] = []
        self._sockets: list[socket.socket] = []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.known_hosts.write_text(f"[127.0.0.1]:{self.port} {make_key(directory / 'host')}\n")
        make_key(self.key)
        path = f"{self.bin}:{Path(GIT).parent}:/usr/bin:/bin"
        (directory / "sshd_config").write_text(
            f"HostKey {directory}/host\nAuthorizedKeysFile {self.key}.pub\n"
            "StrictModes no\nUsePAM no\nPermitUserRC no\nPasswordAuthentication no\n"
            "KbdInteractiveAuthentication no\nKexAlgorithms curve25519-sha256\n"
            f"SetEnv PATH={path} HOME={directory} GIT_CONFIG_NOSYSTEM=1\n"
        )
        self._thread = threading.Thread(target=self._accept, daemon=True)

    def url_of(self, path: Path | str) -> str:
        return f"ssh://{self.user}@127.0.0.1:{self.port}{Path(path).absolute()}"

    @property
    def command(self) -> str:
        """A GIT_SSH_COMMAND that reads none of the machine's settings or keys."""
        settings = [
            "IdentitiesOnly=yes",
            "IdentityAgent=none",
            "GlobalKnownHostsFile=/dev/null",
            f"UserKnownHostsFile={self.known_hosts}",
        ]
        options = [f"-o{setting}" for setting in settings]
        return shlex.join(["ssh", "-F", "/dev/null", "-i", str(self.key), *options])

    @property
    def options(self) -> SshOptions:
        key, known_hosts = self.key.read_text(), self.known_hosts.read_text()
        return SshOptions(private_key=key, known_hosts=known_hosts)

    def install(self, name: str, script: str) -> None:
        """Put a shell script on the remote PATH."""
        (self.bin / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.bin / name).chmod(0o755)

    def drop_connections(self) -> None:
        for connection in self._sockets:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self.drop_connections()
        for each in (self._listener, *self._sockets):
            each.close()
        for process in self.processes:
            process.kill()
            process.wait()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                connection = self._listener.accept()[0]
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._sockets.append(connection)
                command = [SSHD, "-i", "-f", self.directory / "sshd_config"]
                command += ["-E", self.directory / "log"]
                command += ["-oAcceptEnv=GIT_PROTOCOL"] if self.accept_env else []
                self.processes.append(
                    subprocess.Popen(command, stdin=connection, stdout=connection)
                )
                threading.Thread(
                    target=_hang_up_after, args=(self.processes[-1], connection), daemon=True
                ).start()


def _hang_up_after(process: subprocess.Popen[bytes], connection: socket.socket) -> None:
    process.wait()
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
