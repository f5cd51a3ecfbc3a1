"""Commands do what git's do with each kind of index, and git goes on with what they write."""

import os
import shutil
from pathlib import Path

import pytest

from tests.support.checkouts import allow_filters
from tests.support.cli import assert_failed, gitnet
from tests.support.compare import working_files
from tests.support.git import fsck, git
from tests.support.pair import FIXED_DATES, Pair

pytestmark = pytest.mark.engine

PATHS = ["top", "in/a", "in/b/c", "half/a", "half/in/a", "half/out/a", "out/a", "out/b/c", "out.x"]
SPARSE = "sparse-checkout set --sparse-index in half/in"
SPLIT = ["config core.splitIndex true", "config splitIndex.maxPercentChange 100"]
# The commands that set each up, and the extensions that it then has.
KINDS = {
    "split": (SPLIT, [b"link"]),
    "split-4": ([*SPLIT, "update-index --index-version=4"], [b"link"]),
    "sparse": ([SPARSE], [b"sdir"]),
    "sparse-4": ([SPARSE, "update-index --index-version=4"], [b"sdir"]),
    "many-files": (
        [
            "config feature.manyFiles true",
            "config index.threads 3",
            "update-index --index-version=4",
        ],
        [b"UNTR", b"EOIE", b"IEOT"],
    ),
    "fsmonitor": (["config core.fsmonitor /usr/bin/false"], [b"FSMN"]),
}


@pytest.fixture
def url(server, upstream):
    os.environ.update(FIXED_DATES)
    # git then verifies the cache tree of each index that it has made from ours.
    os.environ["GIT_TEST_CHECK_CACHE_TREE"] = "1"
    upstream.commit({path: f"{path}\n" for path in PATHS})
    upstream.commit({"out/b/c": "side\n", "in/b/c": "side\n"}, "side", parent="main")
    allow_filters(upstream)
    return server.url_of(upstream)


def prepared(url, kind, *flags):
    pair, (lines, extensions) = Pair.clone(url, *flags), KINDS[kind]
    for line in ("update-index --refresh", *lines, "status", "update-index --force-write-index"):
        pair.git(*line.split())
    assert all(name in (pair.ours / ".git/index").read_bytes() for name in extensions)
    assert (pair.ours / "out").exists() == (SPARSE not in lines)
    return pair


def contents(top):
    """What git sees in an index, without writing it."""
    return {
        "entries": git("ls-files", "--stage", "--sparse", "-v", cwd=top),
        "resolve-undo": git("ls-files", "--resolve-undo", cwd=top),
        "version": (top / ".git/index").read_bytes()[7] == 4,
        "files": working_files(top),
    }


def run(pair, line):
    """Each command starts from the kind of index that git writes."""
    git("update-index", "--force-write-index", cwd=pair.ours)
    shared = {path: path.read_bytes() for path in pair.ours.glob(".git/sharedindex.*")}
    pair.run(*line.split())
    assert shared == {path: path.read_bytes() for path in pair.ours.glob(".git/sharedindex.*")}
    pair.assert_same(contents)


@pytest.mark.parametrize("kind", KINDS)
def test_everyday_commands_do_what_gits_do(url, upstream, kind):
    pair = prepared(url, kind)
    upstream.commit({"in/a": "2\n", "out/a": "2\n", "half/out/a": None, "new/deep/a": "2\n"})
    run(pair, "pull -q")
    pair.write({"in/a": "3\n", "in/new": "3\n", "top": None})
    for line in ("status -s", "diff", "add -A", "diff --cached", "commit -qm Three"):
        run(pair, line)
    for line in ("merge -q -m Merge origin/side", "checkout -q side", "status -s", "fsck"):
        run(pair, line)
    assert git("write-tree", cwd=pair.ours) == git("rev-parse", "HEAD^{tree}", cwd=pair.ours)
    pair.git("checkout", "-q", "main")
    pair.assert_same(contents)
    pair.assert_sound()


@pytest.mark.parametrize("kind", ["split", "sparse"])
def test_flags_conflicts_and_resolve_undo_data_are_kept(url, kind):
    pair = prepared(url, kind)
    pair.write({"in/intended": "later\n"})
    pair.git("add", "-N", "in/intended")
    pair.git("update-index", "--assume-unchanged", "half/a")
    oid = git("rev-parse", ":top", cwd=pair.gits)
    conflicts = "".join(
        f"0 {oid} 0\t{path}\n100644 {oid} 2\t{path}\n100755 {oid} 3\t{path}\n"
        for path in ("top", "in/a", "out/b/c")
    )
    for top in (pair.ours, pair.gits):
        git("update-index", "--index-info", stdin=conflicts.encode(), cwd=top)
    pair.git("add", "top")
    run(pair, "add in/a")
    run(pair, "status -s")


def test_status_sees_what_is_staged_or_present_outside_the_cone(url):
    pair = prepared(url, "sparse")
    pair.git("merge", "-q", "origin/side")
    pair.git("reset", "--soft", "HEAD^")
    pair.assert_same_output("status -s")
    pair.write({"half/out/a": "edited\n", "half/out/new": "new\n"})
    pair.assert_same_output("status -s")
    pair.run("commit", "-qm", "Outside")


def test_status_reads_no_tree_outside_the_cone_and_others_name_a_missing_one(url):
    pair = prepared(url, "sparse")
    pack = next(pair.ours.glob(".git/objects/pack/*.pack"))
    data, tree = pack.read_bytes(), git("rev-parse", "HEAD:out", cwd=pair.ours)
    shutil.rmtree(pack.parent)
    git("unpack-objects", stdin=data, cwd=pair.ours)
    (pair.ours / ".git/objects" / tree[:2] / tree[2:]).unlink()
    pair.write({"in/a": "edited\n"})
    pair.git("add", "in/a")
    os.utime(pair.ours / "top", (1, 1))
    pair.assert_same_output("status -s")
    assert b"sdir" in (pair.ours / ".git/index").read_bytes()
    assert_failed(gitnet("-C", pair.ours, "commit", "-m", "No"), 1, "'out' of the sparse index")
    assert f"missing tree {tree}" in gitnet("-C", pair.ours, "fsck").stdout


@pytest.mark.parametrize("filter", ["blob:none", "tree:0"])
def test_a_sparse_index_works_in_a_partial_clone(url, upstream, filter):
    pair = prepared(url, "sparse", "--sparse", f"--filter={filter}")
    upstream.commit({"in/a": "2\n", "out/b/c": "2\n"})
    run(pair, "pull -q")
    pair.write({"in/a": "3\n"})
    run(pair, "status -s")
    run(pair, "commit -qam Three")
    fsck(pair.ours)


def test_a_shared_index_is_found_from_a_linked_worktree_and_from_another_index_file(url):
    top, linked = prepared(url, "split").ours, Path("linked").absolute()
    git("worktree", "add", "-q", linked, "side", cwd=top)
    assert [*top.glob(".git/worktrees/linked/sharedindex.*")]
    assert gitnet("-C", linked, "ls-files", "-s").stdout == git("ls-files", "-s", cwd=linked) + "\n"
    assert gitnet("-C", top, "fsck").code == 0
    expected = git("ls-files", "-s", cwd=top) + "\n"
    os.environ["GIT_INDEX_FILE"] = str(shutil.copy(top / ".git/index", Path("copy").absolute()))
    assert gitnet("-C", top, "ls-files", "-s").stdout == expected
    for shared in top.glob(".git/sharedindex.*"):
        shared.rename(shared.name)
    assert gitnet("-C", top, "ls-files", "-s").stdout == expected


@pytest.mark.parametrize("setting", ["feature.manyFiles=true", "index.version=4"])
def test_a_new_index_has_the_configured_version(setting):
    pair = Pair.init()
    pair.git("config", *setting.split("="))
    pair.write({"a": "a\n"})
    pair.run("add", "a")
    pair.assert_same(contents)
