"""What gitnet pushes to Gitea with LFS, git and git-lfs get back."""

import pytest

from tests.support.checkouts import GITS, succeed
from tests.support.git import git
from tests.support.logins import with_login
from tests.support.sample import noise


@pytest.mark.parametrize("private", [False, True], ids=["public", "private"])
def test_git_lfs_gets_back_the_objects_of_all_history(gitea, lfs_project, name, private):
    url = with_login(gitea.create(name, private=private))
    succeed("-C", lfs_project.path, "remote", "add", "gitea", url)
    succeed("-C", lfs_project.path, "-c", "lfs.locksverify=true", "push", "gitea", "main")
    succeed("-C", lfs_project.path, "push", "--all", "gitea")
    git("clone", url, GITS)
    assert (GITS / "art/big.bin").read_bytes() == noise(200_000)
    git("lfs", "fetch", "--all", cwd=GITS)
    objects = {path.read_bytes() for path in GITS.glob(".git/lfs/objects/??/??/*")}
    assert objects == {noise(size) for size in (1000, 3000, 200_000)}
