"""Whether gitnet and git should both succeed or both fail. Each comparison says which."""

import os
from subprocess import CompletedProcess

from tests.support.cli import Outcome

_GIT_USAGE_ERROR = 129


def assert_verdict(outcome: Outcome, expected: CompletedProcess[bytes], fails: bool | None) -> None:
    """Require both to succeed or, with `fails`, both to fail.

    A command line that either cannot parse is a mistake in the test, and never counts as failure.
    None takes git's verdict. It is for random tests, which must count the steps that succeeded.
    """
    said = what_both_said(outcome, expected)
    assert "Traceback" not in outcome.stderr, said
    assert not _git_cannot_parse(expected), f"git cannot parse the command line\n{said}"
    assert not _gitnet_cannot_parse(outcome), f"gitnet cannot parse the command line\n{said}"
    if fails is None:
        fails = expected.returncode != 0
    wish = "fail" if fails else "succeed (or the case needs fails=True)"
    assert (expected.returncode != 0) == fails, f"git should {wish}\n{said}"
    assert (outcome.code != 0) == fails, f"gitnet should {wish}\n{said}"


def what_both_said(outcome: Outcome, expected: CompletedProcess[bytes]) -> str:
    return (
        f"{expected.args[1:]}\ngitnet ended with {outcome.code}:\n{outcome.stderr}\n"
        f"git ended with {expected.returncode}:\n{os.fsdecode(expected.stderr)}"
    )


def _git_cannot_parse(done: CompletedProcess[bytes]) -> bool:
    signs = (b"is not a git command", b"unrecognized argument", b"invalid option")
    return done.returncode == _GIT_USAGE_ERROR or any(sign in done.stderr for sign in signs)


def _gitnet_cannot_parse(outcome: Outcome) -> bool:
    return outcome.code == 2 and outcome.stderr.endswith(" --help'.\n")
