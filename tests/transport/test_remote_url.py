"""URLs mean what they mean to git."""

import os
from pathlib import Path

import pytest

import gitnet as library
from tests.support.cli import assert_failed, gitnet
from tests.support.git import Upstream, git, run_git
from tests.support.logins import script


@pytest.mark.parametrize("url", ["u@[h:22]:x", "[u@h:22]:x", "h:/~u/x", "[u@::1]:x", "h:7999/x"])
def test_ssh_gets_gits_host_port_and_path(url):
    recorder = script("record", f'echo "$@" >> {Path("calls").absolute()}')
    os.environ |= {"GIT_SSH": str(recorder), "GIT_SSH_VARIANT": "ssh"}
    run_git("ls-remote", url)
    gitnet("ls-remote", url)
    gits, ours = Path("calls").read_text().replace("'", "").splitlines()
    assert (
        ours.replace("-o BatchMode=yes ", "").split("GIT_PROTOCOL")[1].split()[-3:]
        == (gits.split("GIT_PROTOCOL")[1].split()[-3:])
    )
    assert ("-p 22" in ours) == ("-p 22" in gits)


def test_ssh_runs_at_the_top_of_the_working_tree():
    git("init", "-q", "app")
    git("-C", "app", "config", "core.sshCommand", "pwd > where; false")
    Path("app/below").mkdir()
    gitnet("-C", "app/below", "ls-remote", "host:path")
    assert Path("app/where").exists()


async def test_dots_behind_a_symlink_and_a_path_object():
    Upstream.create(Path("s")).commit({"a": "wrong"})
    tip = Upstream.create(Path("x/s")).commit({"a": "right"})
    Path("x/y").mkdir()
    Path("link").symlink_to("x/y")
    (head,) = await library.ls_remote(Path("link/../s"), "HEAD", protocols=["file"])
    assert head.id == tip
    with pytest.raises(library.UsageError):
        await library.ls_remote("/a\ud800", protocols=["file"])


def test_a_local_remotes_own_program_is_not_bypassed(sample):
    git("clone", "-q", sample.path, "app")
    flags = ["-C", "app", "-c", "remote.origin.receivepack=false", "push", "origin", "HEAD:new"]
    assert_failed(gitnet(*flags), 1, "receivepack")
