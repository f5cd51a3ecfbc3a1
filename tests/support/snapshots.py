"""The parts of a repository that one kind of command writes, by aspect, for comparison."""

import re
from pathlib import Path

from tests.support.compare import head_of, reflogs_of, working_files
from tests.support.git import git, git_directory, run_git


def index_and_refs(top: Path) -> dict[str, object]:
    return {
        "HEAD": head_of(top / ".git"),
        "refs": run_git("show-ref", cwd=top).stdout,
        "index": git("ls-files", "--stage", "-v", cwd=top).split("\n"),
    }


def checked_out(top: Path) -> dict[str, object]:
    """All that a refused checkout or pull must leave alone."""
    return {
        "files": working_files(top),
        "branches": git("for-each-ref", "refs/heads", cwd=top),
        "HEAD": head_of(top / ".git"),
        **{name: (top / ".git" / name).read_bytes() for name in ("index", "config")},
    }


def stored(root: Path) -> dict[str, object]:
    """All that a plumbing command can write."""
    git_dir = root / ".git"
    return {
        "index": git("ls-files", "--stage", cwd=root).splitlines(),
        "refs": run_git("show-ref", "--head", cwd=root).stdout,
        "head": head_of(git_dir),
        "logs": reflogs_of(git_dir),
        "loose": {path.parent.name + path.name for path in git_dir.glob("objects/??/*")},
        "packs": {path.name: path.read_bytes() for path in git_dir.glob("objects/pack/*.idx")},
        "locks": {path.relative_to(git_dir) for path in git_dir.rglob("*.lock")},
        "files": working_files(root),
    }


def fetched(repository: Path) -> dict[str, object]:
    """All that a fetch writes, but for objects."""
    directory = git_directory(repository)
    return {
        "refs": git("for-each-ref", "--format=%(refname) %(objectname)", cwd=repository).split(
            "\n"
        ),
        "shallow": sorted(_lines(directory / "shallow")),
        "FETCH_HEAD": _lines(directory / "FETCH_HEAD"),
        "reflogs": {name: _reflog(log) for name, log in reflogs_of(directory).items()},
    }


def _lines(path: Path) -> list[str]:
    return path.read_text().splitlines() if path.exists() else []


def _reflog(log: str) -> list[str]:
    """The entries without their times, and without the command line that git puts in them."""
    return [
        re.sub(r"> \d+ [+-]\d{4}(\tfetch(?=[ :]))?(?(1).*?(?=: ))", r">\1", x)
        for x in log.splitlines()
    ]
