"""How the user's `ssh` is chosen and started."""

import os
import select
import socket
import subprocess
import sys
import time
from pathlib import Path

import anyio
import pytest
import trio

import gitnet
from tests.support import cli
from tests.support.git import run_git
from tests.support.sshd import make_key

URL = "ssh://me@host.test:2222/~/it's.git"


def recorder(name, script="exit 1"):
    """A program that connects to nothing, and notes its arguments."""
    path = Path(name).absolute()
    path.write_text(f'#!/bin/sh\nprintf "%s\\n" "$@" >>{path.parent}/arguments\n{script}\n')
    path.chmod(0o755)
    return str(path)


def recorded():
    lines = Path("arguments").read_text().splitlines()
    Path("arguments").unlink()
    return lines


@pytest.mark.parametrize("variable", ["GIT_SSH", "GIT_SSH_COMMAND"])
@pytest.mark.parametrize(
    ("name", "variant", "url"),
    [
        ("ssh", None, URL),
        ("ssh", None, "me@host.test:7999/a.git"),
        ("plink.exe", None, URL),
        ("TortoisePlink", None, URL),
        ("wrapper", None, URL),
        ("wrapper", "putty", URL),
        ("ssh", "simple", "host.test:a.git"),
    ],
)
def test_the_arguments_are_those_of_git(monkeypatch, variable, name, variant, url):
    monkeypatch.setattr("gitnet.transport.ssh.program._has_terminal", lambda: False)
    monkeypatch.setenv(variable, recorder(name, '[ "$1" = -G ]'))
    if variant:
        monkeypatch.setenv("GIT_SSH_VARIANT", variant)
    run_git("ls-remote", url)
    gits = recorded()
    assert cli.gitnet("ls-remote", url).code != 0
    assert recorded() == gits


def test_a_simple_program_takes_no_port(monkeypatch):
    monkeypatch.setenv("GIT_SSH", recorder("wrapper"))
    assert "cannot be given a port" in cli.gitnet("ls-remote", URL).stderr


def test_a_missing_program_is_named(monkeypatch):
    monkeypatch.delenv("GIT_SSH", raising=False)
    monkeypatch.setenv("PATH", str(Path.cwd()))
    assert "cannot run 'ssh'" in cli.gitnet("ls-remote", URL).stderr


def test_exit_codes(sshd, sample):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"ssh://127.0.0.1:{closed.getsockname()[1]}/x"
        cli.assert_failed(cli.gitnet("ls-remote", "--retries=0", url), 4, "Connection refused")
    Path(f"{sshd.key}.pub").write_text(make_key(Path("other")))
    outcome = cli.gitnet_process("ls-remote", sshd.url_of(sample.path))
    cli.assert_failed(outcome, 3, "Permission denied (publickey)")


async def test_the_library_lets_nothing_prompt_and_cancelling_kills_the_group(monkeypatch):
    os.mkfifo("held")
    script = "echo $SSH_ASKPASS_REQUIRE >>arguments; sleep 60 >held & echo $$ >pid; wait"
    monkeypatch.setenv("GIT_SSH", recorder("ssh", script))
    async with gitnet.Client(protocols=["ssh"]) as client, anyio.create_task_group() as group:
        group.start_soon(client.ls_remote, URL)
        held = await anyio.open_file("held", "rb")
        while not (Path("pid").exists() and (pid := Path("pid").read_text())):
            await anyio.sleep(0.01)
        assert os.getsid(int(pid)) == int(pid)
        group.cancel_scope.cancel()
    with held.wrapped, anyio.fail_after(30):
        await anyio.wait_readable(held.wrapped)  # Its last writer has gone.
    assert {"BatchMode=yes", "never"} <= {*recorded()}


def test_it_runs_on_trio_and_without_the_users_environment(sshd, sample):
    async def clone():
        config = {"core.sshCommand": sshd.command}
        async with gitnet.Client(protocols=["ssh"], use_git_config=False, config=config) as client:
            (await client.clone(sshd.url_of(sample.path), "ours")).close()
            await client.push("ours", "origin", ["main:refs/heads/copy"])

    trio.run(clone)
    assert sample.resolve("copy") == sample.resolve("main")


def test_on_a_terminal_a_person_may_take_longer_than_the_timeout(sshd, sample):
    sshd.key.unlink()
    make_key(sshd.key, "open sesame")
    ours, theirs = os.openpty()
    on_terminal = "import os, sys; os.login_tty(0); os.execv(sys.argv[1], sys.argv[1:])"
    command = [
        *cli.COMMAND,
        "clone",
        "--timeout=2",
        "--retries=0",
        sshd.url_of(sample.path),
        "ours",
    ]
    with (
        open(ours, "r+b", buffering=0) as terminal,
        open(theirs, "r+b", buffering=0),
        subprocess.Popen([sys.executable, "-c", on_terminal, *command], stdin=theirs) as child,
    ):
        try:
            shown = b""
            while b"passphrase" not in shown:
                assert select.select([terminal], [], [], cli.PATIENCE)[0], shown
                shown += terminal.read(4096)
            time.sleep(2.5)
            terminal.write(b"open sesame\n")
            while child.poll() is None:
                if select.select([terminal], [], [], 0.05)[0]:
                    shown += terminal.read(4096)
        finally:
            child.kill()
    assert child.returncode == 0, shown
    assert b"sesame" not in shown
