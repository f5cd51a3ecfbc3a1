"""The checks that the other tests here rely on do bite."""

import sys

import pytest

from tests.hostile.capped import CAP
from tests.hostile.victim import OURS, OUTSIDE
from tests.support import cli, quirks
from tests.support.logins import script


def test_a_run_uses_the_engine_of_the_suite(victim):
    assert victim.succeeds("--version") == cli.gitnet("--version")


def test_a_run_is_under_the_cap(victim, server):
    server.use(quirks.reply(401))
    ask = "import resource; print(resource.getrlimit(resource.RLIMIT_AS))"
    helper = script("helper", f"'{sys.executable}' -S -c '{ask}' >ours/cap")
    OURS.mkdir()
    victim.run("-c", f"credential.helper={helper}", "ls-remote", server.url)
    assert (OURS / "cap").read_text() == f"({CAP}, {CAP})\n"


def test_a_write_outside_the_destination_is_noticed(victim):
    with pytest.raises(AssertionError, match="outside"):
        victim.run("init", OUTSIDE)
