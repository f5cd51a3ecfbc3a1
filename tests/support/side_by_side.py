"""Two new repositories: gitnet alone works in one, git alone in the other."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from tests.support.cli import Outcome, gitnet
from tests.support.git import File, git, run_git
from tests.support.verdict import assert_verdict, what_both_said

FIXED_DATES = {"GIT_AUTHOR_DATE": "1700000000 +0530", "GIT_COMMITTER_DATE": "1700000100 -0800"}


class SideBySide:
    def __init__(self, *init_flags: str) -> None:
        self.ours, self.gits = Path("ours").absolute(), Path("gits").absolute()
        git("init", "--template=", "-b", "main", *init_flags, self.gits)
        assert gitnet("init", "-b", "main", *init_flags, self.ours).code == 0

    def git(self, *args: str) -> None:
        for top in (self.ours, self.gits):
            git(*args, cwd=top)

    def write(self, files: Mapping[str, str | File | None]) -> None:
        """Whatever is in the way goes. A path given as None is only removed."""
        for top in (self.ours, self.gits):
            for name, file in files.items():
                _replace(top, name, File(file) if isinstance(file, str) else file)

    def run(
        self, *args: str, at: str = "", fails: bool | None = False, same_output: bool = True
    ) -> Outcome:
        """Require success (failure with `fails`), and then the same index and refs."""
        expected = run_git("-c", "advice.statusHints=false", *args, cwd=self.gits / at)
        outcome = gitnet("-C", self.ours / at, *args)
        assert_verdict(outcome, expected, fails)
        said = what_both_said(outcome, expected)
        if same_output:
            assert outcome.stdout == os.fsdecode(expected.stdout), said
        if args[0] not in ("status", "log", "config"):
            assert _records(self.ours) == _records(self.gits), said
        return outcome

    def commit_all(self, message: str = "Change files") -> None:
        self.run("add", "-A")
        self.run("commit", "-q", "-m", message)

    def assert_same_status(self, at: str = "") -> None:
        for flags in ((), ("--short",), ("--porcelain",), ("-s", "-uall"), ("-uno",)):
            self.run("status", *flags, at=at)


def _records(top: Path) -> list[object]:
    return [
        (top / ".git/HEAD").read_text(),
        run_git("show-ref", cwd=top).stdout,
        git("ls-files", "--stage", "-v", cwd=top).split("\n"),
    ]


def _replace(top: Path, name: str, file: File | None) -> None:
    path = top
    for part in Path(name).parts:
        path /= part
        if path.is_symlink() or path.is_file():
            path.unlink()
    if path.is_dir():
        shutil.rmtree(path)
    if file is None:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    if file.mode == "120000":
        path.symlink_to(file.content)
    else:
        path.write_bytes(os.fsencode(file.content))
        path.chmod(int(file.mode, 8) & 0o777)
