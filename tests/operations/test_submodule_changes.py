"""Unless recursion is asked for, nothing in a submodule is lost."""

import pytest

from tests.support.checkouts import OURS, succeed
from tests.support.cli import assert_failed, gitnet
from tests.support.git import Upstream, git, gitlink

LIB = OURS / "lib"
MODULES = "".join(f'[submodule "{n}"]\npath = {n}\nurl = ../lib.git\n' for n in ("lib", "other"))


@pytest.fixture
def commits(server, upstream):
    """The library's two commits. `main` names the first, and `next` the second."""
    lib = Upstream.create(server.root / "lib.git")
    first = lib.commit({"code": "one\n", ".gitignore": "built\n"})
    second = lib.commit({"code": "two\n", "new": "new\n", "built": "built\n"})
    upstream.commit({".gitmodules": MODULES, "lib": gitlink(first), "other": gitlink(first)})
    upstream.commit({"lib": gitlink(second)}, "next", parent="main")
    upstream.commit({"lib": "a file\n"}, "file", parent="main")
    upstream.commit({"lib": None, "lib/code": "one\n"}, "vendored", parent="main")
    git("clone", "--recurse-submodules=lib", server.url_of(upstream), OURS)
    return first, second


def do_work(kind):
    name = {"untracked": "new", "ignored": "built"}.get(kind, "code")
    (LIB / name).write_text("mine\n")
    if kind == "branch":
        git("checkout", "-b", "mine", cwd=LIB)
    if kind == "staged":
        git("add", name, cwd=LIB)
    if kind in ("commit", "branch"):
        git("commit", "-am", "Mine", cwd=LIB)
    return LIB / name


def state():
    return [git(*args, cwd=LIB) for args in (("rev-parse", "HEAD"), ("status", "-sb"))]


@pytest.mark.parametrize("kind", ["edit", "staged", "untracked", "ignored", "commit", "branch"])
def test_a_forced_checkout_keeps_the_work(commits, kind):
    path, before = do_work(kind), state()
    succeed("-C", OURS, "checkout", "-f", "main")
    outcome = gitnet("-C", OURS, "checkout", "-f", "next")
    assert outcome.code == 0
    assert "'lib' is not updated" in outcome.stderr
    assert (path.read_text(), state()) == ("mine\n", before)


@pytest.mark.parametrize(
    "words", [("checkout", "--recurse-submodules"), ("-c", "submodule.recurse=true", "checkout")]
)
def test_a_forced_checkout_that_recurses_drops_an_edit(commits, words):
    path = do_work("edit")
    succeed("-C", OURS, *words, "-f", "main")
    assert path.read_text() == "one\n"


@pytest.mark.parametrize(("flags", "at"), [((), 1), (("-c", "submodule.recurse=false"), 0)])
def test_active_submodules_follow_unless_that_is_turned_off(commits, flags, at):
    succeed("-C", OURS, *flags, "checkout", "next")
    assert git("rev-parse", "HEAD", cwd=LIB) == commits[at]
    assert not list((OURS / "other").iterdir())


def test_a_recorded_commit_that_a_branch_keeps_does_not_hold_a_submodule_back(commits):
    do_work("branch")
    git("commit", "-am", "Record", cwd=OURS)
    succeed("-C", OURS, "checkout", "next")
    assert git("rev-parse", "HEAD", cwd=LIB) == commits[1]
    assert git("show", "mine:code", cwd=LIB) == "mine"


@pytest.mark.parametrize(("spec", "is_active"), [(":(exclude)other", False), ("oth*", True)])
def test_submodule_active_is_a_pathspec(commits, spec, is_active):
    git("config", "submodule.active", spec, cwd=OURS)
    succeed("-C", OURS, "pull")
    assert (OURS / "other/code").exists() == is_active


@pytest.mark.parametrize("branch", ["file", "vendored"])
def test_files_do_not_replace_a_submodule_that_holds_work(commits, branch):
    path = do_work("edit")
    assert_failed(gitnet("-C", OURS, "checkout", "-f", branch), 1, "submodule", "local work")
    assert path.read_text() == "mine\n"
    git("checkout", "code", cwd=LIB)
    succeed("-C", OURS, "checkout", "-f", branch)
    assert git("diff", "HEAD", cwd=OURS) == ""


@pytest.mark.parametrize("kind", ["edit", "untracked", "commit"])
def test_status_shows_the_work_as_git_does(commits, kind):
    do_work(kind)
    for ignore in ("none", "untracked", "dirty", "all"):
        settings = ("-c", f"submodule.lib.ignore={ignore}", "-c", "advice.statusHints=false")
        for form in ("--long", "-s", "--porcelain"):
            command = ("-C", OURS, *settings, "status", form)
            assert gitnet(*command).stdout.removesuffix("\n") == git(*command)
