"""LFS objects from Gitea are those that git-lfs gets."""

import os

import pytest

from tests.support.checkouts import GITS, OURS, assert_same_checkout, succeed
from tests.support.cli import assert_failed, gitnet
from tests.support.git import git, run_git
from tests.support.logins import with_login
from tests.support.mirrors import place, statuses
from tests.support.sample import noise
from tests.support.verdict import assert_verdict


def lfs_objects(git_dir):
    return {path.name: path.read_bytes() for path in git_dir.glob("lfs/objects/??/??/*")}


def assert_same_content():
    assert (OURS / "art/big.bin").read_bytes() == noise(200_000)
    assert lfs_objects(OURS / ".git") == lfs_objects(GITS / ".git")
    assert_same_checkout()


def test_a_clone_and_a_checkout_get_the_content(publish, lfs_project):
    url = publish(lfs_project, lfs=True)
    git("clone", url, GITS)
    succeed("clone", url, OURS)
    assert_same_content()
    git("checkout", "side", cwd=GITS)
    succeed("-C", OURS, "checkout", "side")
    assert_same_content()


@pytest.mark.parametrize("secret", ["password", "token"])
def test_lfs_authenticates_as_the_repository_does(gitea, publish, lfs_project, secret):
    url = publish(lfs_project, lfs=True, private=True)
    git("clone", with_login(url), GITS)
    if secret == "token":
        os.environ["GITNET_TOKEN"] = gitea.token
    succeed("clone", url if secret == "token" else with_login(url), OURS)
    assert_same_content()


@pytest.mark.parametrize("private", [False, True], ids=["public", "private"])
def test_a_renamed_repository_gives_its_content(gitea, publish, lfs_project, name, private):
    publish(lfs_project, lfs=True, private=private)
    url = gitea.rename(name, f"{name}-renamed")
    url = with_login(url) if private else url
    git("clone", url, GITS)
    succeed("clone", url, OURS)
    assert_same_content()


def test_the_old_name_fails_as_with_git_lfs_and_the_new_one_is_shown(
    gitea, publish, lfs_project, name
):
    # Gitea redirects git's requests, but answers those of LFS with 404.
    url = publish(lfs_project, lfs=True)
    gitea.rename(name, f"{name}-renamed")
    outcome = gitnet("clone", url, OURS)
    assert_verdict(outcome, run_git("clone", url, GITS), fails=True)
    assert_failed(outcome, 1, "art/big.bin", "404", f"{name}-renamed")


def test_a_mirror_gets_the_objects_of_all_history(publish, lfs_project):
    url = publish(lfs_project, lfs=True)
    git("clone", "--mirror", url, GITS)
    git("lfs", "fetch", "--all", cwd=GITS)
    assert statuses("--lfs", url) == {"cloned": 1}
    assert lfs_objects(place(url)) == lfs_objects(GITS) == lfs_objects(lfs_project.path)
    assert len(lfs_objects(GITS)) == 3
