"""Git directories that span file systems, and operations that git has left half done."""

import os
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from gitnet.config.user_setup import UserSetup
from gitnet.errors import Conflict
from gitnet.limits import Limits
from gitnet.store.discovery import open_git_dir
from gitnet.store.files import move_into_place
from tests.support.cli import gitnet
from tests.support.git import git


@pytest.fixture
def other_disk():
    for place in filter(os.path.isdir, ("/dev/shm", "/tmp", "/var/tmp")):
        if os.stat(place).st_dev != os.stat(".").st_dev:
            with tempfile.TemporaryDirectory(dir=place) as directory:
                yield Path(directory)
            return
    pytest.skip("there is only one file system")


def test_a_file_moves_into_a_missing_directory_on_another_disk(other_disk):
    Path("file").write_text("x")
    move_into_place("file", str(other_disk / "a/b/file"))
    assert [path.read_text() for path in (other_disk / "a/b").iterdir()] == ["x"]
    assert not Path("file").exists()


def test_fetch_and_repack_work_through_links_to_another_disk(other_disk, url, sample):
    git("clone", "--mirror", url, other_disk)
    Path("w").mkdir()
    for name in ("config", "refs", "objects", "packed-refs"):
        Path("w", name).symlink_to(other_disk / name)
    Path("w/HEAD").write_text("ref: refs/heads/main\n")
    sample.branch("doomed")
    for command in (["fetch"], ["repack", "-a"]):
        assert gitnet("-C", "w", *command).code == 0
    sample.delete("refs/heads/doomed")
    sample.commit({"new": "new"})
    for command in (["fetch", "--prune"], ["repack", "-a"]):
        assert gitnet("-C", "w", *command).code == 0
    assert git("show-ref", cwd=other_disk) == sample.git("show-ref")
    assert Path("w/packed-refs").is_symlink()
    assert not list(other_disk.rglob("*.lock"))
    git("fsck", cwd=other_disk)


def test_the_lock_is_beside_the_target_of_a_link(repo):
    Path("target.lock").touch()
    (link := repo.path / "shallow").symlink_to(Path("target").absolute())
    git_dir = open_git_dir(str(repo.path), UserSetup(), Limits())
    with pytest.raises(Conflict, match=r"target\.lock"), git_dir.scratch.lock(str(link), 0):
        pass


def test_an_unreadable_user_file_is_a_warning():
    warnings = []
    Path("attributes").symlink_to("attributes")
    assert UserSetup(warn=warnings.append).read_optional("attributes") is None
    assert "unable to access 'attributes'" in warnings[0]


@pytest.mark.parametrize(
    "command",
    [
        ["bisect", "start", "main", "main~2"],
        ["-c", "sequence.editor=echo break >", "rebase", "-i", "main~2"],
    ],
)
def test_a_branch_in_a_bisection_or_a_rebase_counts_as_checked_out(repo, command):
    for text in "123":
        repo.commit({"a": text})
    git("clone", repo.path, "work")
    git("-C", "work", *command)
    with closing(open_git_dir("work", UserSetup(), Limits())) as git_dir:
        assert git_dir.branch() is None
        assert list(git_dir.checked_out_branches()) == ["refs/heads/main"]
