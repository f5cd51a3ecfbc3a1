"""Help pages, hints after a slip, and shell completion."""

import argparse
import subprocess
import sys

import pytest

from gitnet.cli.catalog import SUMMARIES
from gitnet.cli.parsers import command_parser
from tests.support.cli import assert_failed, gitnet, gitnet_process


@pytest.mark.parametrize("name", SUMMARIES)
def test_every_argument_is_explained(name):
    assert gitnet("help", name).stdout.startswith(f"usage: gitnet {name}")
    actions = command_parser(name)._actions
    assert [one.dest for one in actions if one.help in (None, argparse.SUPPRESS)] == []


@pytest.mark.parametrize(
    ("args", "hint"),
    [
        (["clnoe"], "did you mean 'clone'"),
        (["stash"], "git can do that"),
        (["-v", "clone", "URL"], "options go after its name"),
        (["clone", "--max-refs=many", "URL"], "like 5000, 64M or 2G"),
    ],
)
def test_a_slip_gets_a_hint(args, hint):
    assert_failed(gitnet(*args), 2, hint)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("ls-r", "ls-remote"), ("clone --dis", "--dissociate"), ("mirror --into wh", "where")],
)
def test_bash_completes_commands_flags_and_directories(typed, offered):
    script = f"""{gitnet("completion", "bash").stdout}
        mkdir where; touch what
        COMP_WORDS=(gitnet {typed}); COMP_CWORD={len(typed.split())}
        $(complete -p gitnet | sed 's/.*-F \\([^ ]*\\).*/\\1/'); echo "${{COMPREPLY[@]}}"
    """
    done = subprocess.run(["bash"], input=script, capture_output=True, text=True, check=True)
    assert done.stdout.split() == [offered]


def test_completion_costs_other_commands_nothing():
    outcome = gitnet_process("clone", "-h", command=[sys.executable, "-Ximporttime", "-mgitnet"])
    assert "gitnet.cli.parsers" in outcome.stderr
    assert "shtab" not in outcome.stderr
