"""A user who runs gitnet on hostile input, and checks around the destination after each run."""

import os
import re
from pathlib import Path

from tests.hostile.capped import CappedProcess
from tests.support.cli import Outcome, assert_failed

OURS = Path("ours")
OUTSIDE = Path("outside")


class Victim:
    """Works in the current directory, deep inside `area`. Only `OURS` may change."""

    def __init__(self, process: CappedProcess, area: Path) -> None:
        self._process = process
        self._area = area

    def run(self, *args: str | Path, terminal: bool = False) -> Outcome:
        before = self.surroundings()
        outcome = (self._process.run_on_terminal if terminal else self._process.run)(*args)
        assert self.surroundings() == before
        assert outcome.code >= 0, f"ended by signal {-outcome.code}: {outcome.stderr}"
        assert not re.search("Traceback|panicked", outcome.stderr), outcome.stderr
        return outcome

    def succeeds(self, *args: str | Path, terminal: bool = False) -> Outcome:
        outcome = self.run(*args, terminal=terminal)
        assert outcome.code == 0, outcome.stderr
        return outcome

    def is_refused(self, *args: str | Path, saying: str | list[str], code: int = 1) -> Outcome:
        """Require an error that names the cause. A refused clone must leave nothing at all."""
        outcome = self.run(*args)
        if "mirror" in args:  # Its result is a report, with the failures in it.
            outcome = Outcome(outcome.code, "", outcome.stdout + outcome.stderr)
        assert_failed(outcome, code, *([saying] if isinstance(saying, str) else saying))
        assert "clone" not in args or not OURS.exists()
        return outcome

    def surroundings(self) -> dict[Path, object]:
        """The times show even a file that was made and removed again."""
        here, found = Path.cwd(), {}
        for parent, directories, files in os.walk(self._area):
            if Path(parent) == here and OURS.name in directories:
                directories.remove(OURS.name)
            for path in (Path(parent, name) for name in directories + files):
                status = path.lstat()
                times = path != here and (status.st_mtime_ns, status.st_ctime_ns)
                found[path] = (status.st_mode, times, path.is_file() and path.read_bytes())
        return found
