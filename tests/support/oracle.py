"""Do the same with gitnet and with git, and require the same result."""

from collections.abc import Collection
from pathlib import Path

from tests.support.cli import Outcome, gitnet
from tests.support.compare import assert_same_repository
from tests.support.git import git


def assert_clones_like_git(url: str, *flags: str, ignore: Collection[str] = ()) -> Outcome:
    """Clone into `ours` and `gits` in the current directory, and compare the two."""
    git("clone", "--template=", *flags, url, "gits")
    outcome = gitnet("clone", *flags, url, "ours")
    assert outcome.code == 0, outcome.stderr
    assert_same_repository(Path("ours"), Path("gits"), ignore=ignore)
    return outcome
