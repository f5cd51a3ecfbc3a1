"""Do the same with gitnet and with git, and require the same result.

`Pair.run_both` runs a command on both sides and requires the stated verdict, and `Pair.assert_same`
compares a snapshot of each. The other methods choose what to compare for one kind of command.
"""

import os
import re
import shlex
import shutil
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from subprocess import CompletedProcess
from typing import Self

from tests.support import snapshots
from tests.support.cli import Outcome, assert_failed, gitnet
from tests.support.compare import assert_same_repository, describe
from tests.support.git import File, Upstream, fsck, git, git_directory, run_git
from tests.support.verdict import assert_verdict, what_both_said

FIXED_DATES = {"GIT_AUTHOR_DATE": "1700000000 +0530", "GIT_COMMITTER_DATE": "1700000100 -0800"}


def assert_clones_like_git(url: str, *flags: str, ignore: Collection[str] = ()) -> Outcome:
    """Clone into `ours` and `gits` in the current directory, and compare the two."""
    expected = run_git("clone", "--template=", *flags, url, "gits")
    outcome = gitnet("clone", *flags, url, "ours")
    assert_verdict(outcome, expected, fails=False)
    assert_same_repository(Path("ours"), Path("gits"), ignore=ignore)
    return outcome


@dataclass(frozen=True)
class Pair:
    """Two repositories that should stay alike: gitnet works in `ours`, and git in `gits`."""

    ours: Path
    gits: Path
    upstream: Upstream | None = None

    @classmethod
    def init(cls) -> Self:
        """Two empty repositories, each made by its own program."""
        ours, gits = Path("ours").absolute(), Path("gits").absolute()
        git("init", "--template=", "-b", "main", gits)
        assert gitnet("init", "-b", "main", ours).code == 0
        return cls(ours, gits)

    @classmethod
    def clone(cls, url: str, *flags: str, into: Path = Path()) -> Self:
        """A clone that git makes, and a copy of it."""
        git("clone", "--template=", *flags, url, into / "gits")
        return cls(shutil.copytree(into / "gits", into / "ours", symlinks=True), into / "gits")

    @classmethod
    def copy(cls, repository: Path, prepare: Callable[[Path], None] | None = None) -> Self:
        """Two copies of a repository, with `prepare` called on each."""
        ours, gits = Path("ours").absolute(), Path("gits").absolute()
        for top in (ours, gits):
            shutil.copytree(repository, top, symlinks=True)
            if prepare:
                prepare(top)
        return cls(ours, gits)

    def git(self, *args: str | Path) -> None:
        """Run git on both sides, as set-up."""
        for top in (self.ours, self.gits):
            git(*args, cwd=top)

    def write(self, files: Mapping[str, str | File | None]) -> None:
        """Write files on both sides, over whatever is in the way. None only removes a path."""
        for top in (self.ours, self.gits):
            for name, file in files.items():
                _replace(top, name, File(file) if isinstance(file, str) else file)

    def run_both(
        self,
        args: Sequence[str],
        fails: bool | None,
        *,
        at: str = "",
        stdin: bytes = b"",
        git_options: Sequence[str] = (),
    ) -> tuple[Outcome, CompletedProcess[bytes]]:
        """Run a command in the subdirectory `at` of each side. See `assert_verdict` for `fails`."""
        expected = run_git(*git_options, *args, cwd=self.gits / at, stdin=stdin)
        outcome = gitnet("-C", self.ours / at, *args, stdin=stdin)
        assert_verdict(outcome, expected, fails)
        return outcome, expected

    def assert_same(
        self,
        snapshot: Callable[[Path], Mapping[str, object]],
        said: str = "",
        *,
        ignore: Collection[str] = (),
    ) -> None:
        """Require both sides to agree on each aspect of a snapshot."""
        found, expected = snapshot(self.ours), snapshot(self.gits)
        for aspect in expected:
            if aspect not in ignore:
                assert found[aspect] == expected[aspect], f"they differ in: {aspect}\n{said}"

    def run(
        self, *args: str, at: str = "", fails: bool | None = False, same_output: bool = True
    ) -> Outcome:
        """Run a porcelain command, and require the same output, index and refs."""
        no_hints = ("-c", "advice.statusHints=false")
        outcome, expected = self.run_both(args, fails, at=at, git_options=no_hints)
        said = what_both_said(outcome, expected)
        if same_output:
            assert outcome.stdout == os.fsdecode(expected.stdout), said
        if args[0] not in ("status", "log", "config"):
            self.assert_same(snapshots.index_and_refs, said)
        return outcome

    def commit_all(self, message: str = "Change files") -> None:
        self.run("add", "-A")
        self.run("commit", "-q", "-m", message)

    def assert_same_status(self, at: str = "") -> None:
        for flags in ((), ("--short",), ("--porcelain",), ("-s", "-uall"), ("-uno",)):
            self.run("status", *flags, at=at)

    def fetch(self, *args: str, fails: bool | None = False, table: bool = True) -> Outcome:
        """Fetch, and require the same refs, reflogs, FETCH_HEAD and table of updates."""
        no_maintenance = ("-c", "maintenance.auto=false")
        outcome, expected = self.run_both(("fetch", *args), fails, git_options=no_maintenance)
        said = what_both_said(outcome, expected)
        if expected.returncode in (0, 1):
            assert outcome.code == expected.returncode, said
            self.assert_same(snapshots.fetched, said)
        else:
            # git has one code for all that is fatal, and empties FETCH_HEAD before it connects.
            self.assert_same(snapshots.fetched, said, ignore=["FETCH_HEAD"])
        if table:
            assert _table(outcome.stderr) == _table(expected.stderr.decode()), said
        return outcome

    def assert_same_output(self, line: str, stdin: bytes = b"", *, fails: bool = False) -> int:
        """Run a plumbing command, require git's output and exit code, and return the code."""
        outcome, expected = self.run_both(shlex.split(line), fails, stdin=stdin)
        said = what_both_said(outcome, expected)
        assert outcome.code == expected.returncode, said
        assert outcome.stdout == os.fsdecode(expected.stdout), said
        assert outcome.stderr or outcome.code != 128 or not expected.stderr
        return outcome.code

    def assert_same_effect(self, line: str, stdin: bytes = b"", *, fails: bool = False) -> int:
        """Like `assert_same_output`, and require the same objects, refs, index and files."""
        code = self.assert_same_output(line, stdin, fails=fails)
        found, expected = snapshots.stored(self.ours), snapshots.stored(self.gits)
        if code == 128:  # git may store a blob before it finds that it must refuse.
            expected["loose"] &= found["loose"]
        assert found == expected
        return code

    def assert_both_do(self, *args: str) -> None:
        """Require success, and then two repositories that are alike in every aspect."""
        self.assert_same(describe, what_both_said(*self.run_both(args, fails=False)))
        assert git("write-tree", cwd=self.ours) == git("write-tree", cwd=self.gits)

    def assert_both_refuse(self, *args: str, naming: str, code: int = 1) -> None:
        """Like `assert_refused`, and require git to fail too."""
        expected = run_git(*args, cwd=self.gits)
        assert_verdict(self.assert_refused(*args, naming=naming, code=code), expected, fails=True)

    def assert_refused(self, *args: str, naming: str, code: int = 1) -> Outcome:
        """Require gitnet to fail, and to leave the checkout as it was."""
        before = snapshots.checked_out(self.ours)
        outcome = gitnet("-C", self.ours, *args)
        assert_failed(outcome, code, naming)
        assert snapshots.checked_out(self.ours) == before
        return outcome

    def assert_sound(self) -> None:
        fsck(self.ours)
        directory = git_directory(self.ours)
        assert not [*directory.rglob("*.lock"), *directory.rglob("tmp_*")]


def _table(stderr: str) -> list[str]:
    return [line for line in stderr.splitlines() if re.match(r"From | [ +*!t=-] .* -> ", line)]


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
