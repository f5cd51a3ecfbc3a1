"""A mistyped option or command is the one that the error names."""

import pytest

from gitnet.cli.catalog import SUMMARIES
from gitnet.cli.git_commands import GIT_COMMANDS
from tests.support.cli import assert_failed, gitnet
from tests.support.git import git


def error_of(line):
    outcome = gitnet(*line.split())
    assert_failed(outcome, 2)
    return outcome.stderr.splitlines()[0].removeprefix("error: ")


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("clone --depht 1 URL x", "unknown option --depht; did you mean --depth?"),
        ("clone URL x --depht=1", "unknown option --depht; did you mean --depth?"),
        ("clone --depht 1 -- URL x", "unknown option --depht; did you mean --depth?"),
        ("clone --single URL", "unknown option --single; did you mean --single-branch?"),
        ("mirror URL --itno x", "unknown option --itno; did you mean --into?"),
        ("clone --zzz=secret URL", "unknown option --zzz"),
        ("clone -Z 1 URL x", "unknown option -Z"),
        ("clone -qZ URL", "unknown option -qZ"),
        ("status -C x", "unknown option -C; -c and -C go before the command's name"),
        ("--depth 1 clone URL", "unknown option --depth; a command's options go after its name"),
        ("clone -bZ URL x y", "unrecognized arguments: y"),
        ("clone -- URL x --y", "unrecognized arguments: --y"),
        ("clone URL --depth --x", "argument --depth: expected one argument"),
    ],
)
def test_the_error_names_the_word_that_is_wrong(line, error):
    assert error_of(line) == error


@pytest.mark.parametrize("name", SUMMARIES)
def test_every_command_blames_the_unknown_option(name):
    assert error_of(f"{name} --hlep 1 a b c") == "unknown option --hlep; did you mean --help?"


@pytest.mark.parametrize("line", ["worktree add x", "help worktree"])
def test_a_command_that_only_git_has_is_not_taken_for_a_typo(line):
    error = error_of(line)
    assert "only git has" in error
    assert "'git worktree'" in error
    assert "write-tree" not in error


def test_the_main_commands_of_the_installed_git_are_known():
    listed = set(git("--list-cmds=list-mainporcelain").split()) - {"gitk", "scalar"}
    assert "worktree" in listed
    assert listed <= GIT_COMMANDS
