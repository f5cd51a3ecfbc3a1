"""The object API reads and writes what git does."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gitnet
from gitnet import Blob, Commit, Repository, Signature, Tag, Tree, TreeEntry
from tests.support.git import git

ADA = Signature("Ada", "ada@example.com", 1_700_000_000, "+0130")
FILES = {
    "a": {"b": {"c.txt": b"c"}, "d": b"d"},
    "a.txt": b"a",
    "run": (0o100755, b"#!"),
    "x": {"y": b"y"},
}


@pytest.fixture
def repo():
    with Repository.init("repo.git", bare=True, branch="main") as repository:
        yield repository
    git("fsck", "--strict", cwd=repository.path)


def paths(repo, tree):
    return git("ls-tree", "-r", "--format=%(objectmode) %(path)", tree, cwd=repo.path).split("\n")


@pytest.mark.parametrize("packed", [False, True])
def test_every_object_reads_as_in_git_and_survives_a_round_trip(sample, packed):
    if packed:
        sample.git("gc", "-q")
    with Repository(sample.path) as repo:
        for line in sample.git("cat-file", "--batch-check", "--batch-all-objects").split("\n"):
            object_id, kind, size = line.split()
            data = b"".join(repo.stream(object_id))
            assert (repo.read_raw(object_id), len(data)) == ((kind, data), int(size))
            assert repo.write(repo.read(object_id)) == object_id


@given(
    st.lists(st.sampled_from([b"tree", b" ", b"\n", b"\n ", b"gpgsig x", b"\xff"])).map(b"".join)
)
def test_any_headers_survive_a_round_trip(data):
    assert Commit.parse(data).serialize() == Tag.parse(data).serialize() == data


def test_old_spellings_of_modes_survive_a_round_trip():
    data = b"040000 d\0" + bytes(20) + b"100664 f\0" + bytes(20)
    assert [entry.mode for entry in Tree.parse(data).entries] == [0o040000, 0o100644]
    assert Tree.parse(data).serialize() == data


def test_commits_and_tags_get_gits_ids(repo, monkeypatch):
    for role in ("AUTHOR", "COMMITTER"):
        for field, value in {"NAME": "Ada", "EMAIL": ADA.email, "DATE": "1700000000 +0130"}.items():
            monkeypatch.setenv(f"GIT_{role}_{field}", value)
    tree = repo.write_tree(FILES)
    commit = repo.write_commit(tree, [], "First", author=ADA)
    assert commit == git("commit-tree", "-m", "First", tree, cwd=repo.path)
    git("tag", "-m", "One", "v1", commit, cwd=repo.path)
    assert repo.write_tag("v1", commit, "One", tagger=ADA) == repo.resolve("v1")
    found = repo.read_commit("v1")
    assert (found.tree, found.parents, found.author, found.message) == (tree, (), ADA, "First\n")
    assert (repo.read("v1").name, repo.read("v1").target) == ("v1", commit)
    assert repo.read("v1:a/d") == Blob(b"d")
    assert repo.write_tree(reversed(repo.read_tree("", "v1").entries)) == tree


@pytest.mark.parametrize(
    ("changes", "expected", "written"),
    [
        ({"a/b/c.txt": b"new"}, ["a.txt", "a/b/c.txt", "a/d", "run", "x/y"], 4),
        ({"a/b/c.txt": None, "x/y": None}, ["a.txt", "a/d", "run"], 2),
        ({"a": b"file"}, ["a", "a.txt", "run", "x/y"], 2),
        ({"a.txt/z": b"z"}, ["a.txt/z", "a/b/c.txt", "a/d", "run", "x/y"], 3),
        ({"a": None, "a/n": b"n", "a/d": None}, ["a.txt", "a/n", "run", "x/y"], 3),
        ({"run": b"still executable"}, ["a.txt", "a/b/c.txt", "a/d", "run", "x/y"], 2),
        ({"no/such": None, "run/such": None}, ["a.txt", "a/b/c.txt", "a/d", "run", "x/y"], 0),
    ],
)
def test_an_edit_writes_only_what_changed(repo, changes, expected, written):
    base = repo.write_tree(FILES)
    before = set(repo.path.glob("objects/??/*"))
    tree = repo.edit_tree(base, changes)
    assert paths(repo, tree) == [
        f"{100755 if path == 'run' else 100644} {path}" for path in expected
    ]
    assert len(set(repo.path.glob("objects/??/*")) - before) == written


@pytest.mark.parametrize(
    "changes",
    [
        {"../a": b""},
        {".git/a": b""},
        {"a//b": b""},
        {"a": "text"},
        {"a": b"", "a/b": b""},
        {"a": (0o100644, "1" * 40)},
    ],
)
def test_a_tree_that_git_would_refuse_is_not_written(repo, changes):
    with pytest.raises(gitnet.GitnetError):
        repo.write_tree(changes)


def test_entries_need_names_of_their_own(repo):
    entry = TreeEntry("a", 0o100644, repo.write_blob(b""))
    with pytest.raises(gitnet.UsageError):
        repo.write_tree([entry, entry])


def test_one_call_commits_to_a_branch(repo):
    first = repo.commit_changes("main", FILES, "First", author=ADA)
    second = repo.commit_changes("main", {"a/d": None, "n": b"n"}, "Second")
    assert git("rev-list", "main", cwd=repo.path).split() == [second, first] == list(repo.walk())
    assert [(one.path, bool(one.old), bool(one.new)) for one in repo.diff(first, second)] == [
        ("a/d", True, False),
        ("n", False, True),
    ]


def test_a_ref_moves_only_from_the_expected_value(repo):
    first, second = (repo.commit_changes("main", {}, message) for message in "12")
    repo.refs.set("refs/heads/topic", first, expected=None)
    for expected in (None, second):
        with pytest.raises(gitnet.Conflict):
            repo.refs.set("refs/heads/topic", second, expected=expected)
    repo.set_head("topic")
    assert (repo.branch, repo.refs["HEAD"]) == ("topic", first)
    git("pack-refs", "--all", cwd=repo.path)
    repo.refs.delete("refs/heads/main", expected=second)
    assert git("for-each-ref", "--format=%(refname)", cwd=repo.path) == "refs/heads/topic"
    with pytest.raises(gitnet.NotFound):
        repo.refs.set("refs/heads/tree", "HEAD^{tree}")


def test_history_is_walked_as_in_git(sample):
    with Repository(sample.path) as repo:
        assert list(repo.walk("main", "topic")) == sample.git("rev-list", "main", "topic").split()
        assert repo.merge_bases("main", "release/1.x") == [
            sample.git("merge-base", "main", "release/1.x")
        ]


@pytest.mark.parametrize("recursive", [False, True])
def test_an_object_is_copied_alone_or_with_all_that_it_reaches(sample, recursive):
    with Repository(sample.path) as source, Repository.init("copy") as copy:
        tag = copy.copy_from(source, "v1.0", recursive=recursive)
    reached = {line.split()[0] for line in sample.git("rev-list", "--objects", tag).split("\n")}
    stored = {path.parent.name + path.name for path in Path("copy/.git").glob("objects/??/*")}
    assert stored == (reached if recursive else {tag})
