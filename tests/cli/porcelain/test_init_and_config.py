"""init and config, each beside git."""

from pathlib import Path

import pytest

from tests.support.cli import gitnet
from tests.support.compare import assert_same_repository
from tests.support.git import git


@pytest.mark.parametrize("flags", [[], ["--bare"], ["-b", "a/b"], ["--object-format=sha256"]])
def test_init_makes_what_git_makes_and_leaves_it_alone_the_second_time(flags):
    for _ in range(2):
        expected = git("init", "--template=", *flags, "gits/new")
        assert (
            gitnet("init", *flags, "ours/new").stdout == expected.replace("/gits/", "/ours/") + "\n"
        )
        assert_same_repository(Path("ours/new"), Path("gits/new"))


def test_init_takes_the_default_branch_from_the_config():
    assert gitnet("-c", "init.defaultBranch=trunk", "init", "-q").stdout == ""
    assert git("symbolic-ref", "HEAD") == "refs/heads/trunk"


def test_config_reads_and_writes_as_git_does(pair):
    for args in (
        ["a.b", "one"],
        ["A.B", ' two # "quoted"\\\n'],
        ["a.Sub.Section.c", "-1"],
        ["--add", "a.b", "three"],
        ["a.b"],
        ["--get-all", "a.b"],
        ["--get", "a.Sub.Section.c"],
    ):
        pair.run("config", *args, at="sub")
    for args in (["a.b", "ambiguous"], ["a.absent"], ["sectionless", "value"]):
        pair.run("config", *args, at="sub", fails=True)
    pair.run("config", "--local", "--list", at="sub")


def test_config_sets_the_users_file_outside_a_repository():
    assert gitnet("config", "set", "--global", "user.name", "Zoë").code == 0
    assert git("config", "--global", "user.name") == "Zoë"
    assert gitnet("config", "get", "user.name").stdout == "Zoë\n"
