"""An everyday command that is called wrongly."""

import pytest

from tests.support.cli import assert_failed, gitnet


@pytest.mark.parametrize(
    "args",
    [
        "config get a.b value",
        "config set a.b",
        "config --list a.b",
        "config --global --local a.b value",
        "commit -m One -F file",
        "commit --amend",
        "status --ignored",
        "add -A -u",
    ],
)
def test_what_makes_no_sense_or_is_lacking_is_a_usage_error(args):
    gitnet("init")
    assert_failed(gitnet(*args.split()), 2)
