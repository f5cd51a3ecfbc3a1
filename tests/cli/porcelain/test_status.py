"""status, beside git's."""

import pytest

from tests.support.edits import EDITS, FILES

pytestmark = pytest.mark.engine


def test_status_before_the_first_commit_matches_git(empty):
    empty.assert_same_status()
    assert empty.run("commit", "-m", "Nothing", fails=True).code == 1
    assert empty.run("log", fails=True).code == 1
    empty.write(FILES)
    empty.assert_same_status(at="sub/deep")
    empty.run("add", "sub")
    empty.assert_same_status()


@pytest.mark.parametrize("at", ["", "sub/deep"])
def test_status_of_every_kind_of_change_matches_git(pair, at):
    pair.assert_same_status(at)
    pair.write(EDITS)
    pair.assert_same_status(at)
    pair.run("add", "-A", at=at)
    pair.write({"sub/poem": "again\n", "with space": None})
    pair.assert_same_status(at)


def test_status_compares_the_branch_with_its_upstream(pair):
    pair.git("remote", "add", "origin", "../nowhere")
    pair.git("update-ref", "refs/remotes/origin/main", "HEAD")
    pair.git("branch", "-u", "origin/main")
    for step in (
        "commit --allow-empty -m Ahead",
        "update-ref refs/remotes/origin/main HEAD",
        "reset --hard HEAD~",
        "commit --allow-empty -m Apart",
        "update-ref -d refs/remotes/origin/main",
    ):
        pair.git(*step.split())
        pair.run("status")


def test_a_detached_head_is_named_after_what_was_checked_out(pair):
    pair.git("tag", "-a", "-m", "One", "v1")
    for step in (
        "update-ref --no-deref HEAD main",
        "checkout v1",
        "commit --allow-empty -m Away",
        "checkout HEAD~",
        "checkout main",
        "checkout --detach",
    ):
        pair.git(*step.split())
        pair.run("status")
        pair.run("branch")
