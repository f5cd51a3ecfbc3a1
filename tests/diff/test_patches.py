"""`Repository.patch` and rename detection, against git."""

import os
import random
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gitnet import NotFound, Repository
from gitnet.diff import similarity
from tests.support.cli import gitnet
from tests.support.git import Upstream, git, run_git

LINES = [b"\n", b"def f():\n", b"\treturn\n", b"crlf\r\n", b"-- a\n", b"\xff\n", b"x" * 70 + b"\n"]
TEXTS = st.lists(st.sampled_from(LINES), max_size=20).map(b"".join)
CONTENTS = st.builds(bytes.__add__, TEXTS, st.sampled_from([b"", b"", b"no end", b"\0binary"]))
FILES = st.tuples(st.sampled_from([0o100644, 0o100644, 0o100755]), CONTENTS)
LINKS = st.tuples(st.just(0o120000), st.sampled_from([b"a", b"../b"]))
PATHS = st.sampled_from(["a", "b", "with space", 'q"uote', "é\t", "d/a", "d/e/b", "d.x"])
TREES = st.dictionaries(PATHS, FILES | FILES | LINKS, max_size=5)


@pytest.fixture(params=["sha1", "sha256"])
def repo(request):
    with Repository.init("repo.git", bare=True, object_format=request.param) as repository:
        yield repository


@settings(max_examples=75, suppress_health_check=list(HealthCheck))
@given(TREES, TREES, st.dictionaries(PATHS, TEXTS, max_size=3))
def test_git_applies_the_patch_and_gets_the_new_tree(repo, before, after, edits):
    # Files that are a little longer than an old one make for renames and small hunks.
    for (path, more), (mode, content) in zip(edits.items(), before.values(), strict=False):
        after[path] = mode, more[:30] + content
    old, new = repo.edit_tree(None, before), repo.edit_tree(None, after)
    patch, top = repo.patch(old, new), Path(repo.path)
    git("read-tree", old, cwd=top)
    git("apply", "--cached", "--allow-empty", stdin=patch, cwd=top)
    assert git("write-tree", cwd=top) == new
    if b"GIT binary patch" not in patch:
        assert patch == run_git("diff", "--binary", old, new, cwd=top).stdout


def test_a_patch_applies_in_reverse_whatever_the_config_says(repo):
    top = Path(repo.path)
    git("config", "diff.noPrefix", "true", cwd=top)
    git("config", "diff.context", "0", cwd=top)
    old = repo.edit_tree(None, {"d/text": b"1\n2\n3\n", "data": random.Random(0).randbytes(9999)})
    new = repo.edit_tree(None, {"d/text": b"1\nb\n3\n", "data": b"\0" * 100})
    with Repository(top) as configured:
        patch = configured.patch(old, new)
    git("read-tree", new, cwd=top)
    git("apply", "--cached", "-R", stdin=patch, cwd=top)
    assert git("write-tree", cwd=top) == old


def test_none_is_the_empty_tree(repo):
    tree = repo.edit_tree(None, {"a": b"one\n"})
    assert b"new file mode" in repo.patch(None, tree)
    assert b"deleted file mode" in repo.patch(tree, None)
    assert repo.patch(None, None) == repo.patch(tree, tree) == b""
    with pytest.raises(NotFound):
        repo.patch("nowhere", tree)


@pytest.mark.parametrize("seed", range(6))
def test_many_similar_files_are_paired_as_by_git(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(similarity, "_MOST_CACHED_BUCKETS", 20)
    chance, upstream = random.Random(seed), Upstream.create(Path("renames.git"))
    lines = [f"line {n}{chance.choice(['', 'x' * 80, chr(13)])}\n" for n in range(9)]

    def files(top):
        names = (f"{top}/{n % 4}/{chance.randrange(25)}" for n in range(30))
        return {name: "".join(chance.sample(lines, chance.randint(0, 6))) for name in names}

    upstream.commit(old := files("old"))
    upstream.commit(dict.fromkeys(old) | files("new"))
    for flag in ("-M", "-M20%", "-M8", "-M100%", "-l3"):
        args = ("diff", "--name-status", flag, "main~", "main")
        expected = run_git(*args, cwd=upstream.path)
        outcome = gitnet("-C", upstream.path, *args)
        assert outcome.stdout == os.fsdecode(expected.stdout)
        assert ("renameLimit" in outcome.stderr) == (b"renameLimit" in expected.stderr)
