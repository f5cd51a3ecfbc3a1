"""What the command says when all goes well."""

import re
import shutil
from pathlib import Path

import pytest

from gitnet.version import VERSION
from tests.support import quirks
from tests.support.cli import Outcome, assert_failed, gitnet, gitnet_on_terminal, gitnet_process

CONTROL_CHARACTER = re.compile(r"[\x00-\x09\x0b-\x1f\x7f]")
STYLE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


def test_version_is_printed():
    outcome = gitnet("--version")
    assert outcome.code == 0
    assert outcome.stdout.startswith(f"gitnet {VERSION}")


@pytest.mark.parametrize("command", [[], ["clone"], ["ls-remote"]], ids=str)
def test_help_shows_examples(command):
    outcome = gitnet(*command, "--help")
    assert outcome.code == 0
    assert re.search(r"gitnet [a-z-]+ .*https://", outcome.stdout)


@pytest.mark.parametrize("args", [[], ["clone"], ["frobnicate"]], ids=str)
def test_a_missing_or_unknown_argument_is_wrong_usage(args):
    assert_failed(gitnet(*args), 2)


def test_a_log_gets_a_few_plain_lines(url):
    outcome = gitnet("clone", url, "app")
    assert (outcome.code, outcome.stdout) == (0, "")
    assert 1 <= len(outcome.stderr.splitlines()) <= 10
    assert not CONTROL_CHARACTER.search(outcome.stderr)


def test_forced_progress_shows_the_servers_messages_in_plain_lines(protocol, server, url):
    server.use(quirks.say(2, b"Warming \x1b[2Jup: 1%\rWarming \x1b[2Jup: done.\n"))
    outcome = gitnet("clone", "--progress", url, "app")
    assert (outcome.code, outcome.stdout) == (0, "")
    assert "up: done." in outcome.stderr
    assert not CONTROL_CHARACTER.search(outcome.stderr)


@pytest.mark.parametrize("run", [gitnet, gitnet_on_terminal], ids=["in a log", "on a terminal"])
def test_quiet_says_nothing(url, run):
    assert run("clone", "-q", url, "app") == Outcome(0, "", "")


def test_a_terminal_gets_bars_and_then_a_summary(url):
    outcome = gitnet_on_terminal("clone", url, "my-app")
    assert (outcome.code, outcome.stdout) == (0, "")
    assert STYLE.search(outcome.stderr)
    text = STYLE.sub("", outcome.stderr)
    assert re.search(r"\d [kK]i?B", text)
    assert "objects" in text
    assert "my-app" in text.strip().splitlines()[-1]


def test_a_clone_needs_no_git_on_the_path(url, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert shutil.which("git") is None
    outcome = gitnet_process("clone", url, "app")
    assert outcome.code == 0, outcome.stderr
    assert Path("app/README.md").read_text() == "# Sample\n"
