"""Run a plumbing command with gitnet and with git, in copies of a project in a chosen state."""

import os
import shlex
import shutil
from collections.abc import Callable
from pathlib import Path

from tests.support.cli import gitnet
from tests.support.compare import working_files
from tests.support.git import git, run_git
from tests.support.verdict import assert_verdict, what_both_said

ABSENT = "1" * 40
EMPTY_TREE = "4b825dc642cb6eb9a060e54bf8d69288fbee4904"
LONG_TEXT = "".join(f"line {number}\n" for number in range(200))


def clean(root: Path) -> None:
    git("update-index", "--refresh", cwd=root)


def edited(root: Path) -> None:
    clean(root)
    (root / "a").write_text("an edit\n")
    (root / "sub/b").write_text("an edit\n")
    (root / "sub/fresh").write_text("untracked\n")
    (root / "dos.txt").write_bytes(b"one\r\ntwo\r\n")
    (root / "pointer").symlink_to("sub")
    (root / "long").chmod(0o755)
    (root / "sub.c").unlink()
    shutil.rmtree(root / "sub/deep")


def conflicted(root: Path) -> None:
    clean(root)
    git("read-tree", "-m", "base", "main", "side", cwd=root)


def answers(ours: Path, gits: Path, line: str, stdin: bytes = b"", *, fails: bool = False) -> int:
    """Require git's output and exit code, and return the latter. `line` may start with -C."""
    words = shlex.split(line)
    outcome, expected = (
        gitnet("-C", ours, *words, stdin=stdin),
        run_git(*words, cwd=gits, stdin=stdin),
    )
    assert_verdict(outcome, expected, fails)
    said = what_both_said(outcome, expected)
    assert (outcome.code, outcome.stdout) == (expected.returncode, os.fsdecode(expected.stdout)), (
        said
    )
    assert outcome.stderr or outcome.code != 128 or not expected.stderr
    return outcome.code


def state_of(root: Path) -> dict[str, object]:
    git_dir = root / ".git"
    logs = (path for path in (git_dir / "logs").rglob("*") if path.is_file())
    return {
        "index": git("ls-files", "--stage", cwd=root).splitlines(),
        "refs": run_git("show-ref", "--head", cwd=root).stdout,
        "head": (git_dir / "HEAD").read_text(),
        "logs": {path.relative_to(git_dir): path.read_text() for path in logs},
        "loose": {path.parent.name + path.name for path in git_dir.glob("objects/??/*")},
        "packs": {path.name: path.read_bytes() for path in git_dir.glob("objects/pack/*.idx")},
        "locks": {path.relative_to(git_dir) for path in git_dir.rglob("*.lock")},
        "files": working_files(root),
    }


def twins(project: Path, prepare: Callable[[Path], None]) -> tuple[Path, Path]:
    ours, gits = (
        shutil.copytree(project, Path(name).absolute(), True) for name in ("ours", "gits")
    )
    prepare(ours)
    prepare(gits)
    return ours, gits


def does_the_same(
    ours: Path, gits: Path, line: str, stdin: bytes = b"", *, fails: bool = False
) -> int:
    code = answers(ours, gits, line, stdin, fails=fails)
    found, expected = state_of(ours), state_of(gits)
    if code == 128:  # git may store a blob before it finds that it must refuse.
        expected["loose"] &= found["loose"]
    assert found == expected
    return code


def each(command: str, *arguments: str) -> list[str]:
    return [f"{command} {one}".strip() for one in arguments]
