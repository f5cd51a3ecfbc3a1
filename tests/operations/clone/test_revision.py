"""`clone --revision`. Older versions of git lack it, so the oracle is init, fetch and checkout."""

import pytest

from tests.support.checkouts import (
    GITS,
    OURS,
    allow_filters,
    assert_same_checkout,
    objects_in,
    requests_of,
    succeed,
)
from tests.support.cli import assert_failed, gitnet
from tests.support.git import git, run_git


def git_gets(url, revision, *flags):
    git("init", "--template=", GITS)
    git("fetch", "--no-tags", *flags, url, revision, cwd=GITS)
    git("checkout", "--detach", "FETCH_HEAD", cwd=GITS)


@pytest.mark.parametrize("revision", ["refs/pull/7/head", "release/1.x", "v1.0", "HEAD"])
def test_a_ref_is_all_that_is_fetched_and_head_is_detached_on_it(server, protocol, url, revision):
    requests = requests_of(server, "clone", "--revision", revision, url, OURS)
    git_gets(url, revision)
    assert_same_checkout()
    assert objects_in(OURS) == objects_in(GITS)
    assert git("for-each-ref", cwd=OURS) == ""
    assert run_git("config", "remote.origin.fetch", cwd=OURS).stdout == b""
    assert requests == (3 if protocol == 2 else 2)


def test_a_commit_id_needs_no_list_of_refs(server, protocol, sample, url):
    allow_filters(sample)
    commit = sample.resolve("main~1")
    assert requests_of(server, "clone", "--depth=1", "--revision", commit, url, OURS) == 2
    git_gets(url, commit, "--depth=1")
    assert_same_checkout()
    assert objects_in(OURS) == objects_in(GITS)
    assert (OURS / ".git/shallow").read_text() == f"{commit}\n"


@pytest.mark.parametrize(
    ("revision", "code"),
    [("refs/pull/8/head", 1), ("1" * 40, 1), ("abc1234", 1), ("1" * 64, 2), ("main~1", 2)],
)
def test_a_missing_or_malformed_revision_is_named_and_nothing_is_left(
    protocol, url, revision, code
):
    assert_failed(gitnet("clone", "--revision", revision, url, OURS), code, revision)
    assert not OURS.exists()


@pytest.mark.parametrize("flag", ["--mirror", "--branch=main"])
def test_a_revision_excludes_other_ways_to_choose_refs(url, flag):
    outcome = gitnet("clone", "--revision=main", flag, url, OURS)
    assert outcome.code != 0
    assert "cannot be used together" in outcome.stderr


def test_pull_points_to_fetch_and_checkout_which_move_on(url):
    succeed("clone", "--depth=1", "--revision=v1.0", url, OURS)
    outcome = gitnet("-C", OURS, "pull")
    assert_failed(outcome, 1, "detached", "fetch", "checkout")
    succeed("-C", OURS, "fetch", "--depth=1", "origin", "refs/pull/7/head")
    succeed("-C", OURS, "checkout", "FETCH_HEAD")
    git_gets(url, "refs/pull/7/head", "--depth=1")
    assert_same_checkout()
