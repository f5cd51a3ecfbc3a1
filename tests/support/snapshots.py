"""The parts of a repository that one kind of command writes, by aspect, for comparison."""

import re
from pathlib import Path

from tests.support.compare import working_files
from tests.support.git import git, git_directory, run_git


def index_and_refs(top: Path) -> dict[str, object]:
    return {
        "HEAD": (top / ".git/HEAD").read_text(),
        "refs": run_git("show-ref", cwd=top).stdout,
        "index": git("ls-files", "--stage", "-v", cwd=top).split("\n"),
    }


def checked_out(top: Path) -> dict[str, object]:
    """All that a refused checkout or pull must leave alone."""
    return {
        "files": working_files(top),
        "branches": git("for-each-ref", "refs/heads", cwd=top),
        **{name: (top / ".git" / name).read_bytes() for name in ("HEAD", "index", "config")},
    }


def stored(root: Path) -> dict[str, object]:
    """All that a plumbing command can write."""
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


def fetched(repository: Path) -> dict[str, object]:
    """All that a fetch writes, but for objects."""
    directory = git_directory(repository)
    logs = (path for path in (directory / "logs").rglob("*") if path.is_file())
    return {
        "refs": git("for-each-ref", "--format=%(refname) %(objectname)", cwd=repository).split(
            "\n"
        ),
        "shallow": sorted(_lines(directory / "shallow")),
        "FETCH_HEAD": _lines(directory / "FETCH_HEAD"),
        "reflogs": {str(log.relative_to(directory)): _reflog(log) for log in logs},
    }


def _lines(path: Path) -> list[str]:
    return path.read_text().splitlines() if path.exists() else []


def _reflog(path: Path) -> list[str]:
    """The entries without their times, and without the command line that git puts in them."""
    return [
        re.sub(r"> \d+ [+-]\d{4}(\tfetch(?=[ :]))?(?(1).*?(?=: ))", r">\1", x) for x in _lines(path)
    ]
