"""A plumbing command that writes leaves what git's leaves."""

import shlex
import shutil
from collections.abc import Callable
from pathlib import Path

import pytest

from tests.support.git import git
from tests.support.pair import Pair
from tests.support.plumbing import (
    ABSENT,
    EMPTY_TREE,
    clean,
    conflicted,
    each,
    edited,
)

ZERO = "0" * 40
TAGGER = "tagger T <t@example.com> 1700000000 +0100"


def swapped(root: Path) -> None:
    """A file where a directory was, and the reverse."""
    clean(root)
    shutil.rmtree(root / "kind")
    (root / "kind").write_text("a file\n")
    (root / "a").unlink()
    (root / "a").mkdir()
    (root / "a/inner").write_text("inner\n")


def staged(root: Path) -> None:
    edited(root)
    git("add", "--all", cwd=root)


def without_index(root: Path) -> None:
    (root / ".git/index").unlink()


def with_absent_blob(root: Path) -> None:
    git("update-index", "--add", "--cacheinfo", f"100644,{ABSENT},sub/absent", cwd=root)


def locked(root: Path) -> None:
    (root / ".git/index.lock").touch()
    (root / ".git/refs/heads/side.lock").touch()


def on_side(root: Path) -> None:
    git("checkout", "-q", "-f", "side", cwd=root)


ACCEPTED = {
    clean: [
        *each("read-tree", "side", "v1", "main:sub", "-m side", EMPTY_TREE, "-m base main side"),
        *each("-C sub read-tree", "side", "-m base main side"),
        *each("commit-tree -m One", "main^{tree}", "main:sub -m Two -p main -p side", EMPTY_TREE),
        "commit-tree -m One main: -p main -p main",
        "-C sub commit-tree -p main -m 'É \n\n' main^{tree}",
        *each("update-ref refs/heads/new", "side", f"side {ZERO}"),
        *each("update-ref refs/heads/side", "main side", ZERO),
        *each("update-ref", "-m Why HEAD side", "--no-deref HEAD side", "refs/tags/blob main:a"),
        *each("update-ref -d", "refs/heads/loose", "refs/tags/v1 v1", "refs/heads/nope"),
        f"update-ref -d refs/heads/side {ZERO}",
        "-C sub update-ref refs/heads/new main~1",
        *each("update-index --add --cacheinfo", f"100755,{ABSENT},x,y", f"120000 {ABSENT} x"),
        f"update-index --cacheinfo 100644,{ABSENT},a",
        f"-C sub update-index --add --cacheinfo 160000,{ABSENT},x",
        "update-index --refresh",
        "checkout-index -a",
    ],
    on_side: ["read-tree -m base side main"],
    edited: [
        *each("hash-object", "dos.txt", "-w dos.txt a", "-w --no-filters dos.txt"),
        "-C sub hash-object -w fresh",
        *each("update-index", "a long", "--remove sub.c a nope"),
        *each("update-index", "--add dos.txt pointer", "-q --refresh", "module"),
        "-C sub update-index --add --remove b fresh deep/c ../a",
        *each("checkout-index", "-a -f", "-f a", "sub.c sub/deep/c"),
        *each("-C sub checkout-index", "-a -f", "-f b ../a"),
        *each("read-tree", "side", "-m main", "-m -i side", "-m -i base main side"),
    ],
    swapped: [
        "checkout-index -a -f",
        *each("update-index --remove", "a kind/file", "--add a a/inner kind/file kind"),
    ],
    staged: ["write-tree", "-C sub write-tree", "fsck"],
    conflicted: [
        *each("ls-files", "", "-s", "--unmerged", "-u sub"),
        "-C sub ls-files --unmerged",
        *each("update-index", "a", "--remove gone", f"--cacheinfo 100644,{ABSENT},a"),
        "checkout-index -a -f",
        "read-tree main",
    ],
    without_index: ["read-tree -m stage1 stage2 stage3", "write-tree", "ls-files -s"],
}

REFUSED = {
    clean: [
        *each("read-tree", "nope", "main:a", "-m base side main", "-i side"),
        *each("commit-tree -m One", "main", ABSENT, "main: -p main:a"),
        *each("update-ref refs/heads/new", "side main", "main:a", ABSENT),
        *each("update-ref refs/heads/side", "main base", "main ''", "nope"),
        *each("update-ref", "refs/heads/side/below main", "refs/heads/a..b main"),
        "update-ref -d refs/heads/side main",
        *each(f"update-index --add --cacheinfo 100644 {ABSENT}", "a/b", "sub", ".git/x", "../x"),
        f"update-index --cacheinfo 100644,{ABSENT},x",
    ],
    edited: [
        *each("update-index", "sub/fresh", "sub.c", "--add sub", "--refresh"),
        "-C sub update-index --refresh",
        *each("checkout-index", "-a", "a", "nope", "-q -a"),
        *each("read-tree -m", "side", "base main side"),
    ],
    swapped: [
        "checkout-index -a",
        *each("update-index", "--add a/inner", "--add kind", "--refresh"),
    ],
    staged: ["read-tree -m -i base main side"],
    conflicted: [
        "update-index --refresh",
        "checkout-index -f a",
        "read-tree -m main",
        "write-tree",
    ],
    with_absent_blob: ["write-tree", "fsck"],
    locked: ["read-tree side", "update-index a", "update-ref refs/heads/side main"],
}


def cases(table):
    return [(prepare, line) for prepare, lines in table.items() for line in lines]


@pytest.mark.parametrize(("prepare", "line"), cases(ACCEPTED))
def test_a_command_leaves_what_git_leaves(
    project: Path, prepare: Callable[[Path], None], line: str
) -> None:
    Pair.copy(project, prepare).assert_same_effect(line)


@pytest.mark.parametrize(("prepare", "line"), cases(REFUSED))
def test_a_command_fails_where_git_fails(
    project: Path, prepare: Callable[[Path], None], line: str
) -> None:
    Pair.copy(project, prepare).assert_same_effect(line, fails=True)


@pytest.mark.parametrize(
    ("line", "stdin", "fails"),
    [
        ("hash-object --stdin", b"", False),
        ("hash-object -w --stdin a", b"\0\xff\r\n", False),
        ("hash-object -w -t tree --stdin", b"100644 a\0" + bytes.fromhex(ABSENT), False),
        ("hash-object -w -t tree --stdin", b"100644 a\0short", True),
        ("commit-tree main^{tree} -p main", b"  Kept as it is \n\n\n# even this", False),
        ("commit-tree main^{tree}", b"", False),
        ("commit-tree main^{tree}", b"a \0 byte", True),
        ("commit-tree main^{tree} -m Given", b"not read", False),
    ],
)
def test_stdin_is_read_as_git_reads_it(project: Path, line: str, stdin: bytes, fails: bool) -> None:
    Pair.copy(project, clean).assert_same_effect(line, stdin, fails=fails)


@pytest.mark.parametrize(
    ("code", "text"),
    [
        (0, "object {main}\ntype commit\ntag v2\n{tagger}\n\nTwo\n"),
        (0, "object {main}\ntype commit\ntag v2\n{tagger}\n"),
        (128, "object {main}\ntype tree\ntag v2\n{tagger}\n\nTwo\n"),
        (128, "object {absent}\ntype commit\ntag v2\n{tagger}\n\nTwo\n"),
        (128, "object {main}\ntype commit\ntag v..2\n{tagger}\n\nTwo\n"),
        (128, "object {main}\ntype commit\ntag v2\n\nTwo\n"),
        (128, "object {main}\ntype commit\ntag v2\ntagger T\n\nTwo\n"),
        (128, "object {main}\ntype commit\ntag v2\n{tagger}\nextra header\n\nTwo\n"),
        (128, ""),
    ],
)
def test_mktag_accepts_the_tags_that_git_accepts(project: Path, code: int, text: str) -> None:
    tag = text.format(main=git("rev-parse", "main", cwd=project), absent=ABSENT, tagger=TAGGER)
    pair = Pair.copy(project, clean)
    assert pair.assert_same_effect("-C sub mktag", tag.encode(), fails=code != 0) == code


@pytest.mark.parametrize(
    ("status", "line"),
    [
        *((0, line) for line in each("merge-index {}", "-a", "sub/b long gone", "nope")),
        (0, "-C sub merge-index {} -a"),
        *(
            (1, line)
            for line in each("merge-index", "{} -a", "-o {} -a", "-q {} -a", "-o -q {} -a")
        ),
    ],
)
def test_merge_index_calls_the_program_as_git_does(project: Path, status: int, line: str) -> None:
    program = Path("program").absolute()
    program.write_text(f'#!/bin/sh\nprintf "[%s]" "$@" >> calls\nexit {status}\n')
    program.chmod(0o755)
    pair = Pair.copy(project, conflicted)
    fails = status != 0 or "nope" in line
    pair.assert_same_effect(line.format(shlex.quote(str(program))), fails=fails)
    assert (pair.ours / "calls").exists() == ("nope" not in line)
