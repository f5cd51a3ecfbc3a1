"""Settings and leftovers of git that concern the git directory."""

import os
from contextlib import closing
from pathlib import Path

import pytest

from gitnet.config.user_setup import UserSetup
from gitnet.errors import CorruptData
from gitnet.limits import Limits
from gitnet.repository.initialize import initialize
from gitnet.store.discovery import open_git_dir
from tests.support.cli import gitnet
from tests.support.faults import KILL, FaultDriver


def opened(repo, **setup):
    return closing(open_git_dir(str(repo.path), UserSetup(**setup), Limits()))


@pytest.mark.parametrize("value", ["4", "12", "no", "auto"])
def test_core_abbrev(repo, value):
    repo.commit({"a": "a"})
    command = ("-c", f"core.abbrev={value}", "rev-parse", "--short", "main")
    assert gitnet("-C", repo.path, *command).stdout.strip() == repo.git(*command)


def test_grafts_change_the_log(repo):
    first, _, third = (repo.commit({"a": text}) for text in "123")
    (repo.path / "info").mkdir(exist_ok=True)
    (repo.path / "info/grafts").write_text(f"{third} {first}\n")
    assert gitnet("-C", repo.path, "log", "--oneline").stdout.strip() == repo.git(
        "log", "--oneline"
    )


def test_the_default_hash_comes_from_the_environment():
    setup = UserSetup({"GIT_DEFAULT_HASH": "sha256"})
    git_dir, _ = initialize("new", setup, bare=True, branch=None, object_format=None)
    assert git_dir.format.name == "sha256"


def test_a_broken_ref_is_a_warning_or_else_an_error(repo):
    tip, warnings = repo.commit({"a": "a"}), []
    (repo.path / "refs/heads/broken").write_text("")
    with opened(repo, warn=warnings.append) as git_dir:
        assert git_dir.refs.all() == {"refs/heads/main": tip}
    assert "refs/heads/broken" in warnings[0]
    with opened(repo) as git_dir, pytest.raises(CorruptData):
        git_dir.refs.all()


def test_a_refs_directory_that_cannot_be_read_is_not_empty(repo):
    (repo.path / "refs/remotes").symlink_to("remotes")
    with opened(repo) as git_dir, pytest.raises(OSError, match="symbolic links"):
        list(git_dir.refs.loose_names("refs/remotes"))


def test_forgetting_a_merge_saves_its_autostash(repo):
    stash = repo.commit({"a": "a"})
    (repo.path / "MERGE_AUTOSTASH").write_text(f"{stash}\n")
    with opened(repo, environ=dict(os.environ)) as git_dir:
        git_dir.forget_merge()
    assert repo.git("log", "-g", "--format=%H %gs", "stash") == f"{stash} autostash"


def test_a_killed_repack_leaves_no_pack_without_an_idx(repo):
    repo.commit({"a": "a"})
    with FaultDriver() as driver:
        for step in range(100):
            victim = repo.copy(Path(f"victim{step}.git").absolute())
            assert driver.run(victim.path, ["repack", "-a"], KILL, step)
            if dead := list(victim.path.glob("objects/pack/*.pack")):
                break
    assert not dead[0].with_suffix(".idx").exists()
    victim.commit({"b": "b"})
    assert gitnet("-C", victim.path, "repack", "-a").code == 0
    assert not dead[0].exists()
    victim.git("fsck")
