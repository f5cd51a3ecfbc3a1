"""Checkout, beside git's."""

import itertools
from pathlib import Path

import pytest

import gitnet
from tests.support import cli
from tests.support.compare import working_files
from tests.support.git import Upstream, git
from tests.support.template import CHANGE, FILES, SHAPES, Template


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    upstream = Upstream.create(tmp_path_factory.mktemp("template") / "upstream.git")
    upstream.commit({"kept": "first\n"})
    upstream.commit(FILES)
    upstream.commit(CHANGE, "topic", parent="main")
    upstream.tag("v1", "topic", message="One")
    return Template(upstream)


@pytest.fixture
def pair(template, server):
    return template.pair(server)


@pytest.mark.parametrize(
    "commands",
    [
        "topic, main, main",
        "origin/topic, main",
        "v1, HEAD~1",
        "HEAD",
        "--detach main",
        "-b mine origin/topic",
        "-b mine v1",
        "-b mine",
        "-B main origin/topic",
        "-B mine v1, main, -B mine origin/topic",
    ],
)
def test_head_branches_reflogs_and_tracking_match_git(pair, commands):
    for command in commands.split(", "):
        pair.assert_both_do("checkout", *command.split())


@pytest.mark.parametrize(("one", "other"), list(itertools.combinations(SHAPES, 2)))
def test_a_path_changes_its_kind_and_back(server, upstream, one, other):
    upstream.commit(FILES | SHAPES[one])
    upstream.commit(FILES | SHAPES[other], "other")
    pair = Template(upstream).pair(server)
    pair.assert_both_do("checkout", "other")
    pair.assert_both_do("checkout", "main")


@pytest.mark.parametrize("path", ["edited", "removed", "added", "added/file", "new"])
def test_only_force_overwrites_local_work(pair, path):
    pair.write({path: "mine\n"})
    pair.assert_both_refuse("checkout", "topic", naming=path.partition("/")[0])
    pair.assert_both_do("checkout", "-f", "topic")


@pytest.mark.parametrize("flags", [(), ("-f",)])
def test_work_elsewhere_is_treated_as_git_does(pair, flags):
    pair.write({"kept": "edit\n"})
    pair.write({"untracked": "mine\n"})
    pair.write({"staged": "mine\n"})
    pair.git("add", "staged")
    pair.assert_both_do("checkout", *flags, "topic")


@pytest.mark.parametrize(
    ("args", "word", "code"),
    [
        (("nowhere",), "nowhere", 1),
        (("-b", "main", "v1"), "main", 1),
        (("-b", "a..b", "v1"), "a..b", 2),
        (("-b", "main/below", "v1"), "main", 1),
    ],
)
def test_a_bad_name_is_refused_before_any_file_changes(pair, args, word, code):
    pair.assert_both_refuse("checkout", *args, naming=word, code=code)


def test_a_branch_of_another_work_tree_is_refused(pair):
    for repository in (pair.ours, pair.gits):
        git("worktree", "add", f"{repository}-linked", "topic", cwd=repository)
    pair.assert_both_refuse("checkout", "topic", naming="topic")


def test_a_clone_without_checkout_gets_its_files(server, upstream):
    upstream.commit(FILES)
    url = server.url_of(upstream)
    git("clone", "--no-checkout", url, "empty")
    git("clone", url, "full")
    assert cli.gitnet("-C", "empty", "checkout", "main").code == 0
    assert working_files(Path("empty")) == working_files(Path("full"))


async def test_a_forced_checkout_follows_a_force_push(pair):
    rewritten = pair.upstream.commit({"other": "other\n"}, parent="main~1")
    pair.write({"kept": "edit\n"})
    await gitnet.fetch(pair.ours)
    found = await gitnet.checkout(pair.ours, "origin/main", force=True, reset_branch="main")
    assert found == rewritten
    assert git("status", "--porcelain", "--branch", cwd=pair.ours) == "## main...origin/main"
