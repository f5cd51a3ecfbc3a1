"""Clone with both programs, and see what a clone cost and what it left on the server."""

from pathlib import Path

from tests.support.cli import Outcome, gitnet
from tests.support.compare import working_files
from tests.support.git import Upstream, fsck, git
from tests.support.server import GitServer

OURS, GITS = Path("ours"), Path("gits")


def succeed(*args: str | Path) -> Outcome:
    outcome = gitnet(*args)
    assert outcome.code == 0, outcome.stderr
    return outcome


def requests_of(server: GitServer, *args: str | Path) -> int:
    before = len(server.exchanges)
    succeed(*args)
    return len(server.exchanges) - before


def allow_filters(upstream: Upstream) -> None:
    upstream.git("config", "uploadpack.allowFilter", "true")
    upstream.git("config", "uploadpack.allowAnySHA1InWant", "true")


def objects_in(repository: Path) -> set[str]:
    return set(
        git(
            "cat-file", "--batch-all-objects", "--batch-check=%(objectname)", cwd=repository
        ).split()
    )


def assert_same_checkout(ours: Path = OURS, gits: Path = GITS) -> None:
    assert working_files(ours) == working_files(gits)
    for command in (("ls-files", "--stage", "-t"), ("rev-parse", "HEAD")):
        assert git(*command, cwd=ours) == git(*command, cwd=gits)
    assert git("status", "--porcelain", cwd=ours) == ""
    fsck(ours)
