"""A plumbing command that writes leaves what git's leaves."""

import shlex
import shutil
from collections.abc import Callable
from pathlib import Path

import pytest

from tests.support.git import git
from tests.support.plumbing import (
    ABSENT,
    EMPTY_TREE,
    clean,
    conflicted,
    does_the_same,
    each,
    edited,
    twins,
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


CHANGES = {
    clean: [
        *each("read-tree", "side", "v1", "main:sub", "-m side", EMPTY_TREE, "nope", "main:a"),
        *each("read-tree", "-m base main side", "-m base side main", "-i side"),
        *each("-C sub read-tree", "side", "-m base main side"),
        *each("commit-tree -m One", "main^{tree}", "main:sub -m Two -p main -p side", EMPTY_TREE),
        *each("commit-tree -m One", "main", ABSENT, "main: -p main -p main", "main: -p main:a"),
        "-C sub commit-tree -p main -m 'É \n\n' main^{tree}",
        *each("update-ref refs/heads/new", "side", f"side {ZERO}", "side main", "main:a", ABSENT),
        *each("update-ref refs/heads/side", "main side", "main base", "main ''", ZERO, "nope"),
        *each("update-ref", "-m Why HEAD side", "--no-deref HEAD side", "refs/tags/blob main:a"),
        *each("update-ref", "refs/heads/side/below main", "refs/heads/a..b main"),
        *each("update-ref -d", "refs/heads/loose", "refs/tags/v1 v1", "refs/heads/nope"),
        *each("update-ref -d refs/heads/side", "main", ZERO),
        "-C sub update-ref refs/heads/new main~1",
        *each("update-index --add --cacheinfo", f"100755,{ABSENT},x,y", f"120000 {ABSENT} x"),
        *each(f"update-index --add --cacheinfo 100644 {ABSENT}", "a/b", "sub", ".git/x", "../x"),
        *each("update-index --cacheinfo", f"100644,{ABSENT},a", f"100644,{ABSENT},x"),
        f"-C sub update-index --add --cacheinfo 160000,{ABSENT},x",
        "update-index --refresh",
        "checkout-index -a",
    ],
    edited: [
        *each("hash-object", "dos.txt", "-w dos.txt a", "-w --no-filters dos.txt"),
        "-C sub hash-object -w fresh",
        *each("update-index", "a long", "sub/fresh", "sub.c", "--add sub", "--remove sub.c a nope"),
        *each("update-index", "--add dos.txt pointer", "--refresh", "-q --refresh", "module"),
        *each("-C sub update-index", "--add --remove b fresh deep/c ../a", "--refresh"),
        *each("checkout-index", "-a", "-a -f", "a", "-f a", "sub.c sub/deep/c", "nope", "-q -a"),
        *each("-C sub checkout-index", "-a -f", "-f b ../a"),
        *each("read-tree", "side", "-m side", "-m main", "-m -i side", "-m base main side"),
    ],
    swapped: [
        *each("checkout-index", "-a", "-a -f"),
        *each("update-index", "--add a/inner", "--add kind", "--remove a kind/file", "--refresh"),
        "update-index --add --remove a a/inner kind/file kind",
    ],
    staged: ["write-tree", "-C sub write-tree", "read-tree -m -i base main side", "fsck"],
    conflicted: [
        *each("ls-files", "", "-s", "--unmerged", "-u sub"),
        "-C sub ls-files --unmerged",
        *each("update-index", "a", "--remove gone", "--refresh", f"--cacheinfo 100644,{ABSENT},a"),
        *each("checkout-index", "-a -f", "-f a"),
        *each("read-tree", "main", "-m main"),
        "write-tree",
    ],
    without_index: ["read-tree -m stage1 stage2 stage3", "write-tree", "ls-files -s"],
    with_absent_blob: ["write-tree", "fsck"],
    locked: ["read-tree side", "update-index a", "update-ref refs/heads/side main"],
}


@pytest.mark.parametrize(
    ("prepare", "line"), [(prepare, line) for prepare, lines in CHANGES.items() for line in lines]
)
def test_a_command_leaves_what_git_leaves(
    project: Path, prepare: Callable[[Path], None], line: str
) -> None:
    does_the_same(*twins(project, prepare), line)


@pytest.mark.parametrize(
    ("line", "stdin"),
    [
        ("hash-object --stdin", b""),
        ("hash-object -w --stdin a", b"\0\xff\r\n"),
        ("hash-object -w -t tree --stdin", b"100644 a\0" + bytes.fromhex(ABSENT)),
        ("hash-object -w -t tree --stdin", b"100644 a\0short"),
        ("commit-tree main^{tree} -p main", b"  Kept as it is \n\n\n# even this"),
        ("commit-tree main^{tree}", b""),
        ("commit-tree main^{tree}", b"a \0 byte"),
        ("commit-tree main^{tree} -m Given", b"not read"),
    ],
)
def test_stdin_is_read_as_git_reads_it(project: Path, line: str, stdin: bytes) -> None:
    does_the_same(*twins(project, clean), line, stdin)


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
    assert does_the_same(*twins(project, clean), "-C sub mktag", tag.encode()) == code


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
    ours, gits = twins(project, conflicted)
    does_the_same(ours, gits, line.format(shlex.quote(str(program))))
    assert (ours / "calls").exists() == ("nope" not in line)
