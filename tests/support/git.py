"""Run the real git, and make repositories with it."""

import os
import shutil
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

# Found once, so that a test may take git off the PATH.
GIT = shutil.which("git") or "git"

_IDENTITY = "A U Thor <author@example.com>"
_FIRST_DATE = 1_700_000_000


def run_git(
    *args: str | Path, cwd: Path | None = None, stdin: bytes = b""
) -> subprocess.CompletedProcess[bytes]:
    """Run git, whatever comes of it."""
    return subprocess.run([GIT, *args], cwd=cwd, input=stdin, capture_output=True, check=False)


def git(*args: str | Path, cwd: Path | None = None, stdin: bytes = b"") -> str:
    """Run git, which must succeed, and return its output without the last newline."""
    done = run_git(*args, cwd=cwd, stdin=stdin)
    assert done.returncode == 0, f"git {args}: {done.stderr.decode(errors='replace')}"
    return os.fsdecode(done.stdout).removesuffix("\n")


def git_directory(repository: Path) -> Path:
    return repository / ".git" if (repository / ".git").is_dir() else repository


def run_fsck(repository: Path) -> subprocess.CompletedProcess[bytes]:
    """`git fsck`, less the two processes that it would start to verify files that are not there."""
    git_dir = git_directory(repository)
    objects = git_dir / "objects"
    is_plain = objects.is_dir() and not [*objects.glob("info/*"), *objects.glob("pack/multi-*")]
    spared = ["-c", "core.commitGraph=false", "-c", "core.multiPackIndex=false"] if is_plain else []
    return run_git(*spared, "--git-dir", git_dir, "fsck", "--no-dangling", "--no-progress")


def fsck(repository: Path) -> str:
    """Require `git fsck` to pass, and return its output."""
    done = run_fsck(repository)
    assert done.returncode == 0, done.stdout + done.stderr
    return os.fsdecode(done.stdout)


@dataclass(frozen=True)
class File:
    """A tree entry with a mode of its own. The content of a gitlink is a commit id."""

    content: str | bytes
    mode: str = "100644"


def executable(content: str | bytes) -> File:
    return File(content, "100755")


def symlink(target: str) -> File:
    return File(target, "120000")


def gitlink(commit: str) -> File:
    return File(commit, "160000")


class Upstream:
    """A bare repository to serve. Its dates are fixed, so its ids are the same in every run."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._date = _FIRST_DATE

    @classmethod
    def create(cls, path: Path, *, head: str = "main", algorithm: str = "sha1") -> Self:
        git("init", "--bare", "--template=", f"--object-format={algorithm}", "-b", head, path)
        return cls(path)

    def copy(self, path: Path) -> Self:
        twin = type(self)(shutil.copytree(self.path, path))
        twin._date = self._date
        return twin

    def git(self, *args: str | Path, stdin: bytes = b"") -> str:
        return git(*args, cwd=self.path, stdin=stdin)

    def resolve(self, revision: str) -> str:
        return self.git("rev-parse", "--verify", revision)

    def commit(
        self,
        files: Mapping[str, str | bytes | File | None],
        branch: str = "main",
        *,
        message: str = "Change files",
        parent: str | None = None,
        merge: str | None = None,
    ) -> str:
        """Commit on `branch` and return the id. A file given as None is deleted.

        `parent` defaults to the branch's tip; any other starts a branch or rewrites it.
        """
        ref = f"refs/heads/{branch}"
        if parent is None and self._has(ref):
            parent = ref
        lines = [f"commit {ref}", "mark :1", f"committer {self._signature()}", _data(message)]
        if parent:
            lines.append(f"from {parent}^0")
        if merge:
            lines.append(f"merge {merge}^0")
        lines += [_change(path, file) for path, file in files.items()]
        return self._import(*lines, "", "get-mark :1")

    def branch(self, name: str, at: str = "HEAD") -> None:
        self.set_ref(f"refs/heads/{name}", at)

    def tag(self, name: str, at: str = "HEAD", *, message: str | None = None) -> str:
        """Make or move a tag, annotated if it has a message, and return its id."""
        target = self.resolve(at)
        if message is not None:
            kind = self.git("cat-file", "-t", target)
            header = f"object {target}\ntype {kind}\ntag {name}\ntagger {self._signature()}"
            target = self.git("mktag", stdin=os.fsencode(f"{header}\n\n{message}\n"))
        self.set_ref(f"refs/tags/{name}", target)
        return target

    def set_ref(self, ref: str, at: str) -> None:
        self.git("update-ref", ref, at)

    def delete(self, ref: str) -> None:
        self.git("update-ref", "-d", ref)

    def set_head(self, branch: str) -> None:
        self.git("symbolic-ref", "HEAD", f"refs/heads/{branch}")

    def detach_head(self, at: str) -> None:
        self.git("update-ref", "--no-deref", "HEAD", at)

    def _has(self, ref: str) -> bool:
        is_loose = (self.path / ref).is_file()
        return is_loose or run_git("show-ref", "--verify", ref, cwd=self.path).returncode == 0

    def _signature(self) -> str:
        self._date += 60
        return f"{_IDENTITY} {self._date} +0000"

    def _import(self, *lines: str) -> str:
        stream = os.fsencode("\n".join(lines) + "\n")
        return self.git("fast-import", "--quiet", "--force", stdin=stream)


def _data(content: str | bytes) -> str:
    raw = os.fsencode(content)
    return f"data {len(raw)}\n{os.fsdecode(raw)}"


def _change(path: str, file: str | bytes | File | None) -> str:
    quoted = '"' + "".join(f"\\{byte:03o}" for byte in os.fsencode(path)) + '"'
    if file is None:
        return f"D {quoted}"
    if not isinstance(file, File):
        file = File(file)
    if file.mode == "160000":
        return f"M 160000 {os.fsdecode(file.content)} {quoted}"
    return f"M {file.mode} inline {quoted}\n{_data(file.content)}"
