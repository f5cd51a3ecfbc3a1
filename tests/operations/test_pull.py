"""Pull, beside `git pull --ff-only`."""

import pytest

import gitnet
from tests.support.git import Upstream, git
from tests.support.work_trees import CHANGE, FILES, Template, WorkTrees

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
def trees(template, server):
    return WorkTrees(template, server)


def test_a_pull_fast_forwards_and_a_second_changes_nothing(trees, protocol):
    trees.assert_both_do(*PULL)
    trees.assert_both_do(*PULL)


async def test_a_pull_touches_only_what_changed_and_returns_the_fetch(trees):
    before = (trees.ours / "kept").stat()
    assert isinstance(await gitnet.pull(trees.ours), gitnet.FetchResult)
    after = (trees.ours / "kept").stat()
    assert (after.st_ino, after.st_ctime_ns) == (before.st_ino, before.st_ctime_ns)
    assert (trees.ours / "edited").read_text() == "new\n"


def test_local_work_elsewhere_is_kept(trees):
    trees.write("kept", "edit\n")
    trees.write("new/untracked", "mine\n")
    trees.write("staged", "mine\n")
    trees.git("add", "staged")
    trees.assert_both_do(*PULL)


@pytest.mark.parametrize("staged", [False, True])
@pytest.mark.parametrize("path", ["edited", "removed", "added", "added/file", "new"])
def test_local_work_in_the_way_stops_the_pull(trees, path, staged):
    trees.write(path, "mine\n")
    if staged:
        trees.git("add", path)
    trees.assert_refused(*PULL, naming=path)


def test_an_ignored_file_is_overwritten_as_by_git(trees):
    trees.write(".gitignore", "added\n")
    trees.write("added", "mine\n")
    trees.assert_both_do(*PULL)


async def test_a_file_that_equals_its_target_is_not_in_the_way(trees):
    trees.write("edited", "new\n")
    trees.write("added", "added\n")
    await gitnet.pull(trees.ours)
    assert git("status", "--porcelain", "--branch", cwd=trees.ours) == "## main...origin/main"


def test_diverged_histories_are_refused(trees):
    trees.git("commit", "--allow-empty", "-m", "Mine")
    trees.assert_both_refuse(*PULL, naming="diverged")


async def test_a_branch_that_is_ahead_stays(trees):
    trees.git(*PULL)
    trees.git("commit", "--allow-empty", "-m", "Mine")
    mine = git("rev-parse", "HEAD", cwd=trees.ours)
    await gitnet.pull(trees.ours)
    assert git("rev-parse", "HEAD", cwd=trees.ours) == mine


@pytest.mark.parametrize("move", [("--detach",), ("-b", "mine")])
def test_a_pull_needs_a_branch_that_tracks_one(trees, move):
    trees.git("checkout", *move)
    trees.assert_both_refuse(*PULL, naming="branch")


def test_a_branch_that_is_gone_from_the_server_is_named(trees):
    trees.upstream.branch("other")
    trees.upstream.delete("refs/heads/main")
    trees.assert_both_refuse(*PULL, naming="main")


def test_a_branch_pulls_the_one_that_it_tracks(trees):
    trees.upstream.commit({"other": "other\n"}, "other", parent="main")
    trees.git("config", "branch.main.merge", "refs/heads/other")
    trees.assert_both_do(*PULL)


def test_a_clone_of_an_empty_repository_gets_its_first_commit(server, upstream):
    trees = WorkTrees(Template(upstream), server)
    trees.upstream.commit(FILES)
    trees.assert_both_do(*PULL)


def test_an_index_of_version_4_stays_one(trees):
    trees.git("update-index", "--index-version=4")
    trees.assert_both_do(*PULL)
    assert (trees.ours / ".git/index").read_bytes()[:8] == b"DIRC\0\0\0\4"
