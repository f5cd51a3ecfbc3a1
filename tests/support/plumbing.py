"""The states that a project is put in before a plumbing command runs in it."""

import shutil
from pathlib import Path

from tests.support.git import git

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


def each(command: str, *arguments: str) -> list[str]:
    return [f"{command} {words}".strip() for words in arguments]
