"""Two copies of one repository: gitnet fetches into the first, and git into the second."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from tests.support.cli import Outcome, gitnet
from tests.support.git import fsck, git, git_directory, run_git
from tests.support.verdict import assert_verdict, what_both_said


@dataclass(frozen=True)
class Twins:
    ours: Path
    gits: Path

    @classmethod
    def clone(cls, url: str, *flags: str, into: Path = Path()) -> Self:
        git("clone", "--template=", *flags, url, into / "gits")
        return cls(shutil.copytree(into / "gits", into / "ours", symlinks=True), into / "gits")

    @classmethod
    def copy(cls, repository: Path) -> Self:
        return cls(*(shutil.copytree(repository, Path(n), symlinks=True) for n in ("ours", "gits")))

    def git(self, *args: str | Path) -> None:
        git(*args, cwd=self.ours)
        git(*args, cwd=self.gits)

    def fetch(self, *args: str, fails: bool | None = False, table: bool = True) -> Outcome:
        """Fetch into both, and require success (failure with `fails`) and the same records."""
        expected = run_git("-c", "maintenance.auto=false", "fetch", *args, cwd=self.gits)
        outcome = gitnet("-C", self.ours, "fetch", *args)
        assert_verdict(outcome, expected, fails)
        said = what_both_said(outcome, expected)
        # git has one code for all that is fatal, and gitnet one for each kind of error.
        if expected.returncode in (0, 1):
            assert outcome.code == expected.returncode, said
        ours, gits = records(self.ours), records(self.gits)
        if expected.returncode not in (0, 1):
            del gits["FETCH_HEAD"]  # git empties it before it connects
        for aspect in gits:
            assert ours[aspect] == gits[aspect], f"{aspect} differs\n{said}"
        if table:
            assert _table(outcome.stderr) == _table(expected.stderr.decode()), said
        return outcome

    def assert_sound(self) -> None:
        fsck(self.ours)
        directory = git_directory(self.ours)
        assert not [*directory.rglob("*.lock"), *directory.rglob("tmp_*")]


def records(repository: Path) -> dict[str, object]:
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


def _table(stderr: str) -> list[str]:
    return [line for line in stderr.splitlines() if re.match(r"From | [ +*!t=-] .* -> ", line)]
