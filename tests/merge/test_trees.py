"""The merge of trees, beside `git merge-tree --write-tree`."""

import random
from pathlib import Path

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from gitnet import MergeConflict, Repository
from tests.support.cli import gitnet
from tests.support.git import File, Upstream, executable, gitlink, run_git, symlink


def text(name, *edited):
    return "".join(f"{'edited' if n in edited else 'line'} {n} of {name}\n" for n in range(12))


A, B = text("a"), text("b")
BASE = {"a": A, "dir/b": B, "dir/c": text("c"), "link": symlink("a"), "data": b"\0one"}
CLEAN = {
    "other files": ({"a": "new\n"}, {"dir/b": None, "new/file": "x"}),
    "other lines": ({"a": text("a", 0)}, {"a": text("a", 9)}),
    "the same change": ({"a": "x", "new": "y", "link": None}, {"a": "x", "new": "y", "link": None}),
    "mode and content": ({"a": executable(A)}, {"a": text("a", 1)}),
    "rename and edit": ({"a": None, "z": text("a", 0)}, {"a": text("a", 9)}),
    "equal renames": ({"a": None, "z": text("a", 0)}, {"a": None, "z": text("a", 9)}),
    "file to directory": ({"a": None, "a/inside": A}, {"a": text("a", 9)}),
    "directory to file": ({"dir": "file"}, {"a": None}),
    "emptied directory": ({"dir/b": None}, {"dir/c": None}),
    "addition to a deleted directory": ({"dir": None}, {"dir/new": "x"}),
}
CONFLICTS = {
    "content": ({"a": text("a", 3)}, {"a": text("a", 4)}),
    "add/add": ({"new": "one\n"}, {"new": "other\n"}),
    "modes": ({"new": "one\n"}, {"new": executable("one\n")}),
    "modify/delete": ({"a": text("a", 3)}, {"a": None}),
    "rename and content": ({"a": None, "z": text("a", 3)}, {"a": text("a", 4)}),
    "rename/delete": ({"a": None, "z": A}, {"a": None}),
    "rename/rename": ({"a": None, "y": A}, {"a": None, "z": A}),
    "file/directory": ({"new": "x"}, {"new/file": "y"}),
    "distinct types": ({"a": text("a", 3)}, {"a": symlink("b")}),
    "symlinks": ({"link": symlink("b")}, {"link": symlink("c")}),
    "binary": ({"data": b"\0two"}, {"data": b"\0three"}),
}


@pytest.fixture
def upstream():
    return Upstream.create(Path("repository.git").absolute())


def diverge(upstream, ours, theirs, base=BASE):
    start = upstream.commit(base)
    upstream.commit(ours, "ours", parent=start)
    upstream.commit(theirs, "theirs", parent=start)


def merge_with_both(upstream, *words):
    words = ("merge-tree", "--write-tree", *(words or ("ours", "theirs")))
    return gitnet("-C", upstream.path, *words), run_git(*words, cwd=upstream.path)


def assert_like_git(upstream, code, *words):
    found, expected = merge_with_both(upstream, *words)
    assert (found.code, found.stdout) == (expected.returncode, expected.stdout.decode())
    assert found.code == code


@pytest.mark.parametrize("name", [*CLEAN, *CONFLICTS])
def test_the_tree_the_stages_and_the_messages_are_those_of_git(upstream, name):
    diverge(upstream, *(CLEAN | CONFLICTS)[name])
    assert_like_git(upstream, int(name in CONFLICTS))
    assert_like_git(upstream, int(name in CONFLICTS), "theirs", "ours")


def test_sha256_and_a_given_base():
    upstream = Upstream.create(Path("sha256.git").absolute(), algorithm="sha256")
    diverge(upstream, *CLEAN["rename and edit"])
    assert_like_git(upstream, 0, "--merge-base=main", "ours", "theirs")


@pytest.mark.parametrize(("line", "code"), [(8, 0), (1, 1)])
def test_several_merge_bases_are_merged_first(upstream, line, code):
    diverge(upstream, {"a": text("a", 0)}, {"a": text("a", line)})
    ours, theirs = upstream.resolve("ours"), upstream.resolve("theirs")
    upstream.commit({"a": text("a", 0, line, 3)}, "ours", merge=theirs)
    upstream.commit({"a": text("a", 0, 5) if code else text("a", 8)}, "theirs", merge=ours)
    assert len(upstream.git("merge-base", "--all", "ours", "theirs").split()) == 2
    assert_like_git(upstream, code)


@pytest.mark.parametrize(
    ("attribute", "setting", "code"),
    [
        ("merge=union", "", 0),
        ("binary", "", 1),
        ("conflict-marker-size=12", "merge.conflictStyle=zdiff3", 1),
        ("merge=undefined", "", 1),
        ("text", "merge.default=union", 0),
    ],
)
def test_attributes_and_settings_apply(upstream, attribute, setting, code):
    diverge(upstream, *CONFLICTS["content"])
    (upstream.path / "info").mkdir()
    (upstream.path / "info/attributes").write_text(f"a {attribute}\n")
    if setting:
        upstream.git("config", *setting.split("="))
    assert_like_git(upstream, code)


@pytest.mark.parametrize(
    ("ours", "theirs", "setting", "path", "reason"),
    [
        (*CLEAN["other lines"], "merge.text.driver=true", "a", "merge driver"),
        ({"a": text("a", 0) + "\r\n"}, {"a": text("a", 5)}, "merge.renormalize=1", "a", "renorm"),
        (
            {"dir": None, "moved/b": B},
            {"dir/new": "x"},
            "merge.directoryRenames=1",
            "dir/new",
            "directory",
        ),
        ({"a": None, "y": A, "z": A}, {"a": text("a", 1)}, "merge.renames=1", "a", "unclear"),
    ],
)
def test_what_git_may_merge_otherwise_is_a_conflict(upstream, ours, theirs, setting, path, reason):
    diverge(upstream, ours, theirs)
    upstream.git("config", *setting.split("="))
    with (
        Repository(upstream.path) as repository,
        pytest.raises(MergeConflict, match=reason) as caught,
    ):
        repository.merge_trees("ours", "theirs")
    assert caught.value.paths == (path,)


def test_submodules_merge_only_if_one_side_has_moved_them(upstream):
    one, two, three = (gitlink(digit * 40) for digit in "123")
    diverge(upstream, {"lib": two, "both": two}, {"both": three}, {"lib": one, "both": one})
    with Repository(upstream.path) as repository:
        assert repository.merge_trees("main", "ours") == upstream.resolve("ours^{tree}")
        with pytest.raises(MergeConflict) as caught:
            repository.merge_trees("ours", "theirs")
    assert caught.value.paths == ("both",)


PATHS = [f"{place}{name}" for place in ("", "p/", "q/", "p/r/") for name in ("x", "y", "z", "r")]


def changed_at_random(files, chance):
    """Edit, delete, add, copy and rename files, of which many are alike."""
    files = dict(files)
    for _ in range(chance.randint(1, 4)):
        old, new = chance.choice(sorted(files) or ["x"]), chance.choice(PATHS)
        file = files.get(old) or File(text(chance.choice("abc")))
        lines = file.content.splitlines(keepends=True)
        for _ in range(chance.choice([0, 0, 1, 1, 2, 5])):
            lines[chance.randrange(len(lines))] = f"changed to number {chance.randrange(3)}\n"
        file = File("".join(lines), chance.choice([file.mode] * 18 + ["100755", "120000"]))
        action = chance.choice(["edit"] * 3 + ["rename"] * 3 + ["delete", "copy", "directory"])
        if action == "directory" and not any(path.startswith("s/") for path in files):
            files = {path.replace("p/", "s/", 1): file for path, file in files.items()}
            continue
        if action in ("rename", "delete"):
            files.pop(old, None)
        if action != "delete":
            put(files, old if action == "edit" else new, file)
    return files


def put(files, path, file):
    for other in list(files):
        if other.startswith(path + "/") or path.startswith(other + "/"):
            del files[other]
    files[path] = file


def merge_at_random(upstream, seed):
    chance, base = random.Random(seed), {}
    for path in chance.sample(PATHS, 7):
        put(base, path, File(text(chance.choice("abcdefgh"), chance.randrange(24))))

    def commit(files, *parents):
        only = {name: None for name in "xyzrpqs" if name not in files} | files
        return upstream.commit(only, parent=parents[0], merge=next(iter(parents[1:]), None))

    start = commit(base, upstream.commit({}))
    sides = [changed_at_random(base, chance) for _ in range(2)]
    tips = [commit(files, start) for files in sides]
    if chance.random() < 0.3:
        tips = [commit(changed_at_random(chance.choice(sides), chance), *tips) for _ in range(2)]
    return merge_with_both(upstream, *tips)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    return Upstream.create(tmp_path_factory.mktemp("merges") / "repository.git")


@given(st.integers(0, 2**32))
def test_a_clean_merge_is_always_that_of_git(shared, seed):
    found, expected = merge_at_random(shared, seed)
    assert found.code in (0, 1), found.stderr
    assume(expected.returncode >= 0)  # A few of these trip an assertion in git.
    if found.code == 0 or "(not merged)" not in found.stdout:
        assert found.code == expected.returncode
    if found.code == 0:
        assert found.stdout == expected.stdout.decode()
