"""Pull, beside `git pull --ff-only`."""

import pytest

import gitnet
from tests.support.git import Upstream, git
from tests.support.template import CHANGE, FILES, Template

PULL = ("pull", "--ff-only")


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    """The clone is one commit behind."""
    upstream = Upstream.create(tmp_path_factory.mktemp("template") / "upstream.git")
    upstream.commit(FILES)
    made = Template(upstream)
    upstream.commit(CHANGE)
    return made


@pytest.fixture
def pair(template, server):
    return template.pair(server)


def test_a_pull_fast_forwards_and_a_second_changes_nothing(pair, protocol):
    pair.assert_both_do(*PULL)
    pair.assert_both_do(*PULL)


async def test_a_pull_touches_only_what_changed_and_returns_the_fetch(pair):
    before = (pair.ours / "kept").stat()
    assert isinstance(await gitnet.pull(pair.ours), gitnet.FetchResult)
    after = (pair.ours / "kept").stat()
    assert (after.st_ino, after.st_ctime_ns) == (before.st_ino, before.st_ctime_ns)
    assert (pair.ours / "edited").read_text() == "new\n"


def test_local_work_elsewhere_is_kept(pair):
    pair.write({"kept": "edit\n"})
    pair.write({"new/untracked": "mine\n"})
    pair.write({"staged": "mine\n"})
    pair.git("add", "staged")
    pair.assert_both_do(*PULL)


@pytest.mark.parametrize("staged", [False, True])
@pytest.mark.parametrize("path", ["edited", "removed", "added", "added/file", "new"])
def test_local_work_in_the_way_stops_the_pull(pair, path, staged):
    pair.write({path: "mine\n"})
    if staged:
        pair.git("add", path)
    pair.assert_refused(*PULL, naming=path)


def test_an_ignored_file_is_overwritten_as_by_git(pair):
    pair.write({".gitignore": "added\n"})
    pair.write({"added": "mine\n"})
    pair.assert_both_do(*PULL)


async def test_a_file_that_equals_its_target_is_not_in_the_way(pair):
    pair.write({"edited": "new\n"})
    pair.write({"added": "added\n"})
    await gitnet.pull(pair.ours)
    assert git("status", "--porcelain", "--branch", cwd=pair.ours) == "## main...origin/main"


def test_diverged_histories_are_refused(pair):
    pair.git("commit", "--allow-empty", "-m", "Mine")
    pair.assert_both_refuse(*PULL, naming="diverged")


async def test_a_branch_that_is_ahead_stays(pair):
    pair.git(*PULL)
    pair.git("commit", "--allow-empty", "-m", "Mine")
    mine = git("rev-parse", "HEAD", cwd=pair.ours)
    await gitnet.pull(pair.ours)
    assert git("rev-parse", "HEAD", cwd=pair.ours) == mine


@pytest.mark.parametrize("move", [("--detach",), ("-b", "mine")])
def test_a_pull_needs_a_branch_that_tracks_one(pair, move):
    pair.git("checkout", *move)
    pair.assert_both_refuse(*PULL, naming="branch")


def test_a_branch_that_is_gone_from_the_server_is_named(pair):
    pair.upstream.branch("other")
    pair.upstream.delete("refs/heads/main")
    pair.assert_both_refuse(*PULL, naming="main")


def test_a_branch_pulls_the_one_that_it_tracks(pair):
    pair.upstream.commit({"other": "other\n"}, "other", parent="main")
    pair.git("config", "branch.main.merge", "refs/heads/other")
    pair.assert_both_do(*PULL)


def test_a_clone_of_an_empty_repository_gets_its_first_commit(server, upstream):
    pair = Template(upstream).pair(server)
    pair.upstream.commit(FILES)
    pair.assert_both_do(*PULL)


def test_an_index_of_version_4_stays_one(pair):
    pair.git("update-index", "--index-version=4")
    pair.assert_both_do(*PULL)
    assert (pair.ours / ".git/index").read_bytes()[:8] == b"DIRC\0\0\0\4"
