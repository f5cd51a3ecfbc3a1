"""A tree with a name that would be written where it must not is refused whole."""

import pytest

from tests.hostile.serving import FILE, ROOT, WRITERS, assert_tree_is_refused, offer
from tests.hostile.victim import OURS, OUTSIDE
from tests.support.git import git
from tests.support.packs import PackBuilder, blob, commit, raw_tree, tree

pytestmark = pytest.mark.engine

UNSAFE = "is not safe to write"
DOT_GIT = [
    *(".git", ".GIT", ".gIt"),
    *(".git.", ".git ", ".git . .", ".git::$INDEX_ALLOCATION", "GIT~1", "git~1.", "a\\.git"),
    *(".g\u200cit", "\ufeff.git", ".GIT\u206f"),
]


@pytest.mark.parametrize("name", ["..", ".", "a/b", "../outside", "a/", *DOT_GIT], ids=ascii)
def test_an_unsafe_directory_name_is_refused(victim, server, name):
    assert_tree_is_refused(victim, server, "clone", [raw_tree(("40000", name, ROOT))], UNSAFE)


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("name", ["..", ".Git", "../../outside"])
def test_an_unsafe_name_further_down_is_refused_and_named(victim, server, writer, name):
    unsafe = raw_tree(("40000", name, ROOT))
    objects = [tree({"a": FILE, "sub": unsafe, "z": FILE}), unsafe]
    assert_tree_is_refused(victim, server, writer, objects, f"'sub/{name}' {UNSAFE}")


@pytest.mark.parametrize("mode", ["100644", "120000", "160000"])
@pytest.mark.parametrize("name", [".git", "../outside/file"])
def test_an_unsafe_name_is_refused_whatever_its_mode(victim, server, mode, name):
    root = raw_tree((mode, name, commit(ROOT) if mode == "160000" else FILE))
    assert_tree_is_refused(victim, server, "pull", [root], f"'{name}' {UNSAFE}")


@pytest.mark.parametrize("writer", WRITERS)
def test_an_absolute_path_is_refused(victim, server, writer):
    root = raw_tree(("100644", str(OUTSIDE.absolute() / "new"), FILE))
    assert_tree_is_refused(victim, server, writer, [root], UNSAFE)


@pytest.mark.parametrize("writer", ["clone", "pull"])
def test_an_empty_name_is_refused(victim, server, writer):
    assert_tree_is_refused(victim, server, writer, [raw_tree(("40000", "", ROOT))], f"'' {UNSAFE}")


def test_a_path_longer_than_any_disk_takes_is_refused(victim, server):
    assert_tree_is_refused(victim, server, "pull", [tree({"n" * 5000: FILE})], "too long")


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("name", [".gitmodules", ".GitModules ", "GITMOD~1"])
def test_a_symlink_named_gitmodules_is_refused(victim, server, writer, name):
    target = blob(b"../outside/file")
    objects = [raw_tree(("120000", name, target)), target]
    assert_tree_is_refused(victim, server, writer, objects, f"'{name}' {UNSAFE}")


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("order", [1, -1], ids=["link first", "link last"])
def test_a_symlink_and_a_directory_of_one_name_are_refused(victim, server, writer, order):
    target = blob(b"../outside")
    root = raw_tree(*[("120000", "door", target), ("40000", "door", ROOT)][::order])
    assert_tree_is_refused(victim, server, writer, [root, target], "'door' is in its tree twice")


@pytest.fixture
def unsafe_tip(server):
    tip = commit(root := tree({"sub": (sub := tree({"..": ROOT}))}))
    offer(server, PackBuilder().add(tip, root, sub, ROOT, FILE).build(), tip)
    return tip


def test_an_unsafe_name_outside_the_sparse_cone_is_refused_too(victim, server, unsafe_tip):
    victim.is_refused("clone", "--sparse", server.url, OURS, saying=f"'sub/..' {UNSAFE}")


def test_an_unsafe_tree_may_be_stored_but_never_reaches_the_index(victim, server, unsafe_tip):
    victim.succeeds("clone", "--no-checkout", server.url, OURS)
    for command in (["checkout", "-f", "main"], ["read-tree", "main"]):
        assert UNSAFE in victim.run("-C", OURS, *command).stderr
    assert git("ls-files", cwd=OURS) == ""


def test_a_mirror_keeps_an_unsafe_tree_without_writing_it(victim, server, unsafe_tip):
    victim.succeeds("mirror", "--lfs", f"{server.url}/app.git", "--into", OURS)
    assert git("rev-parse", "main", cwd=next(OURS.glob("*/app.git"))) == unsafe_tip.id
