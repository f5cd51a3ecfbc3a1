"""A plumbing command that is called wrongly, or in the wrong place."""

import os
from pathlib import Path

import pytest

from tests.support.cli import assert_failed, gitnet
from tests.support.pair import Pair
from tests.support.plumbing import ABSENT, each

COMPLETE_LINES = [
    *("cat-file -p main", "checkout-index -a", "commit-tree main: -m x", "diff-tree main", "fsck"),
    *("hash-object -w --stdin", "index-pack --stdin", "ls-files", "ls-tree main", "mktag"),
    *("merge-base main side", "merge-index true -a", "read-tree main", "rev-parse main"),
    *("show-ref", "unpack-objects", "update-index --refresh", "update-ref HEAD main", "write-tree"),
]


@pytest.mark.parametrize("line", COMPLETE_LINES)
def test_an_unknown_flag_is_a_usage_error(line: str) -> None:
    assert_failed(gitnet(*line.split(), "--unheard-of"), 2, "--unheard-of")


@pytest.mark.parametrize("line", COMPLETE_LINES)
def test_outside_a_repository_a_command_fails_as_in_git(line: str) -> None:
    os.environ["GIT_CEILING_DIRECTORIES"] = str(Path.cwd().parent)
    assert Pair(Path(), Path()).assert_same_output(line, fails=True) == 128


@pytest.mark.parametrize(
    "line",
    [
        *each("cat-file", "main", "-p -t main", "-p main side"),
        *each("read-tree", "main side", "-m base main side main"),
        *each("update-index --cacheinfo", "100644,nope,a", f"100644,{ABSENT}"),
        *each("update-ref", "HEAD", "-d HEAD main side"),
        *("diff-tree main side a", "index-pack", "merge-base main", "checkout-index -a a"),
    ],
)
def test_operands_that_do_not_fit_are_a_usage_error(project: Path, line: str) -> None:
    assert_failed(gitnet("-C", project, *line.split()), 2)
