"""A mirror from one real Gitea to another."""

import os
import time
from pathlib import Path

import pytest

from tests.support.git import git
from tests.support.gitea import LOGIN, USER, Gitea
from tests.support.logins import with_login
from tests.support.mirrors import sync
from tests.support.pushes import refs_of
from tests.support.sample import noise


@pytest.fixture(scope="module")
def second(tmp_path_factory):
    with Gitea(tmp_path_factory.mktemp("second-gitea")) as running:
        yield running


@pytest.mark.parametrize("exists", [True, False], ids=["created before", "push-to-create"])
def test_a_private_repository_with_lfs_and_a_pull_request(
    gitea, second, lfs_project, publish, name, exists
):
    lfs_project.branch("a-first", "main")
    url = publish(lfs_project, lfs=True, private=True)
    while gitea.api("GET", f"/repos/{USER}/{name}")["empty"]:  # It notes a push in the background.
        time.sleep(0.05)
    gitea.api("POST", f"/repos/{USER}/{name}/pulls", title="Side", head="side", base="main")
    assert "refs/pull/1/head" in git("ls-remote", with_login(url, LOGIN))
    if exists:
        second.create(name, private=True)
    os.environ |= {"GITNET_TOKEN": gitea.token, "GITNET_TO_TOKEN": second.token}
    args = url, "--lfs", "--to", f"{second.url}/{USER}/{{name}}.git"

    assert sync(*args)[url]["error"] is None
    assert sync(*args)[url]["status"] == "unchanged"

    target = with_login(f"{second.url}/{USER}/{name}.git", LOGIN)
    assert "refs/pull" not in git("ls-remote", target)
    git("clone", "-q", target, "copy")
    assert git("-C", "copy", "branch", "--show-current") == "main"
    assert Path("copy/art/big.bin").read_bytes() == noise(200_000)
    git("-C", "copy", "lfs", "fetch", "--all")
    assert len([path for path in Path("copy/.git/lfs/objects").rglob("*") if path.is_file()]) == 3
    copied = refs_of(Path("copy"), "refs/remotes/origin/side", "refs/remotes/origin/main")
    assert list(copied.values()) == [lfs_project.resolve("main"), lfs_project.resolve("side")]
