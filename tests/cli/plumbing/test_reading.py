"""A plumbing command that only reads gives git's output and exit code."""

import shutil
from pathlib import Path

import pytest

from tests.support.cli import gitnet
from tests.support.git import git, run_git
from tests.support.pair import Pair
from tests.support.plumbing import ABSENT, EMPTY_TREE, each

QUESTIONS = [
    *each("cat-file -p", "main", "main^{tree}", "main:sub", "main:a", "nested"),
    *each("cat-file -t", "main", "main:sub", "main:a", "v1", EMPTY_TREE),
    *each("cat-file -s", "main", "main:sub", "main:long", "base:long", "v1"),
    "cat-file -e main",
    *each("cat-file", "commit nested", "tree main", "blob main:a"),
    *each("-C sub cat-file -p", "main^{tree}", "main:a", "main:./b", "main:../a"),
    *each("ls-tree", "main", "-r main", "-r -t v1", "main:sub", "--name-only main", "-r -z main"),
    *each("ls-tree main", "sub", "sub/", "sub/deep/c a", "-r sub", "nope", "a/", "module/"),
    f"ls-tree {EMPTY_TREE}",
    *each("-C sub ls-tree", "main", "-r main", "main deep", "main ..", "-r main ../a", "-rt main"),
    *each("ls-files", "", "-s", "--stage -z", "--unmerged", "sub", "'*.c'", "nope"),
    *each("-C sub ls-files", "", "-s", "..", "deep ../a"),
    "-c core.quotePath=false ls-files",
    *each("diff-tree", "base main", "-r base main", "-r main base", "-r main main", "-r v1 side"),
    *each("diff-tree", "main", "-r main", "main~1", "base", "-r --root base", "-r stage1 stage2"),
    *each("diff-tree", "base:sub main:sub", f"-r {EMPTY_TREE} main"),
    *each("-C sub diff-tree", "base main", "-r base main"),
    *each("merge-base", "main side", "main~2 side", "left right", "v1 left"),
    *each("merge-base --all", "left right", "right left", "main main"),
    "merge-base --is-ancestor base main",
    "-C sub merge-base main side",
    *each("rev-parse", "", "HEAD", "@", "main side", "heads/loose", "refs/tags/v1", ABSENT),
    *each(
        "rev-parse", "main~", "main~0", "main~3", "main^", "main^^2", "main~1^2~1", "v1^0", "v1~"
    ),
    *each("rev-parse", "nested^{}", "nested^{tag}", "v1^{commit}", "v1^{tree}", "v1^{object}"),
    *each(
        "rev-parse", "main:", "main:a", "v1:sub/deep", "main:sub/", "main~1^2:new", "main:module"
    ),
    "rev-parse --verify main",
    *each("rev-parse", "--short main", "--abbrev-ref HEAD", "--abbrev-ref refs/tags/v1"),
    *each("-C sub rev-parse", "main:a", "main:./b", "main:../a", "main:./", "--show-toplevel"),
    *each("show-ref", "", "--head", "--heads", "--tags", "--tags -d", "-s main", "-d -s v1"),
    *each("show-ref", "main v1", "heads/side", "-q main", "--head side"),
    *each("show-ref --verify", "refs/heads/main", "HEAD"),
    "-C sub show-ref",
    *each("hash-object", "a", "a long link", "-t blob a"),
    *each("-C sub hash-object", "b", "../a"),
    *each("fsck", "", "--full", "--no-dangling"),
    "-C sub fsck",
]

FAILING = [
    *each("cat-file", "-p nope", f"-p {ABSENT}", f"-t {ABSENT}", f"-s {ABSENT}"),
    *each("cat-file", "-e main:nope", "-e nope", f"-e {ABSENT}", "blob main", "thing main"),
    *each("ls-tree", "nope", "main:a", ABSENT),
    *each("diff-tree", "nope main", f"{ABSENT} main"),
    *each("merge-base", "main lone", "main x", "--all main lone", "--all main main:a"),
    "merge-base --is-ancestor main base",
    *each("rev-parse", "nope", "main nope side", "main~9", "main^2", "main:nope", "main:a/b"),
    *each("rev-parse", "main^{blob}", "main^{tag}", "main^{thing}", f"{ABSENT}^{{object}}"),
    *each("rev-parse --verify", "nope", "main side", "-q nope", "-q main^{blob}"),
    *each("show-ref", "ain", "-q nope"),
    *each("show-ref --verify", "main", "-q refs/heads/nope", ""),
    *each("hash-object", "a nope", "sub", "-t thing a", "-t tree a", "-t commit a", "-t tag a"),
]


@pytest.mark.parametrize("line", QUESTIONS)
def test_a_reading_command_prints_what_git_prints(project: Path, line: str) -> None:
    Pair(project, project).assert_same_output(line)


@pytest.mark.parametrize("line", FAILING)
def test_a_reading_command_fails_as_in_git(project: Path, line: str) -> None:
    Pair(project, project).assert_same_output(line, fails=True)


@pytest.mark.parametrize(("kind", "name"), [("commit", "main"), ("tag", "v1"), ("tree", "main:")])
def test_an_object_hashes_to_its_id_outside_a_repository(
    project: Path, kind: str, name: str
) -> None:
    data = run_git("cat-file", kind, name, cwd=project).stdout
    outcome = gitnet("hash-object", "-t", kind, "--stdin", stdin=data)
    assert outcome.stdout == git("rev-parse", name, cwd=project) + "\n"


@pytest.mark.parametrize("length", [3, 4, 39])
def test_an_id_may_be_abbreviated_as_far_as_in_git(project: Path, length: int) -> None:
    prefix = git("rev-parse", "main", cwd=project)[:length]
    Pair(project, project).assert_same_output(
        f"rev-parse --verify {prefix.upper()}~1", fails=length < 4
    )


def test_fsck_lists_the_dangling_objects_that_git_lists(project: Path) -> None:
    root = shutil.copytree(project, Path("copy"), symlinks=True)
    git("hash-object", "-w", "--stdin", cwd=root, stdin=b"unused")
    git("update-ref", "-d", "refs/heads/lone", cwd=root)
    git("update-ref", "-d", "refs/tags/nested", cwd=root)
    outcome, expected = gitnet("-C", root, "fsck"), sorted(git("fsck", cwd=root).splitlines())
    assert len(expected) == 3
    assert (outcome.code, sorted(outcome.stdout.splitlines())) == (0, expected)
    assert Pair(root, root).assert_same_output("fsck --no-dangling") == 0
