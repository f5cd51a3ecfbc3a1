"""Each flag of clone leaves what git leaves."""

from pathlib import Path

import pytest

from tests.support.cli import gitnet
from tests.support.compare import assert_same_repository
from tests.support.git import git, run_git
from tests.support.pair import assert_clones_like_git


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "-b release/1.x",
        "--branch v1.0",
        "--branch v0.1",
        "-o upstream",
        "--depth 1",
        "--depth 2",
        "--depth 100",
        "--depth 1 --no-single-branch",
        "--depth 1 -b release/1.x",
        "--depth 1 -b v1.0",
        "--single-branch",
        "--single-branch --origin upstream -b topic",
        "--single-branch -b v1.1",
        "--no-tags",
        "--no-tags --single-branch",
        "--no-tags -b v1.0 --single-branch",
        "--bare",
        "--bare -b topic",
        "--bare --single-branch",
        "--bare --depth 1",
        "--bare --no-tags",
        "--mirror",
        "--mirror --depth 1",
        "--no-checkout",
        "-n -b v1.0",
    ],
)
@pytest.mark.engine
def test_a_clone_matches_git(protocol, url, flags):
    assert_clones_like_git(url, *flags.split())


@pytest.mark.parametrize("flags", ["", "--depth 1", "--mirror"])
@pytest.mark.engine
def test_a_sha256_clone_matches_git(protocol, server, sha256_sample, flags):
    assert_clones_like_git(server.url_of(sha256_sample), *flags.split())


def test_a_branch_wins_over_a_tag_of_the_same_name(sample, url):
    sample.tag("topic", "v0.1")
    assert_clones_like_git(url, "-b", "topic")


@pytest.mark.engine
def test_unpack_writes_loose_objects_and_no_pack(url):
    git("clone", "--template=", url, "gits")
    assert gitnet("clone", "--unpack", url, "ours").code == 0
    assert_same_repository(Path("ours"), Path("gits"))
    assert not list(Path("ours/.git/objects").glob("pack/*"))


def test_a_clone_keeps_one_pack_and_no_loose_objects(url):
    assert gitnet("clone", url, "ours").code == 0
    assert len(list(Path("ours/.git/objects").glob("pack/*.pack"))) == 1
    assert not list(Path("ours/.git/objects").glob("??/*"))


def test_a_single_branch_clone_downloads_no_other_branch(protocol, sample, url):
    assert gitnet("clone", "--single-branch", url, "ours").code == 0
    assert run_git("-C", "ours", "cat-file", "-e", sample.resolve("release/1.x")).returncode == 1


def test_the_server_decides_the_protocol_version(protocol, server, url):
    assert gitnet("clone", url, "ours").code == 0
    discovery, *posts = server.requests
    assert discovery.is_v2
    assert [b"command=" in post.body for post in posts] == ([True, True] if protocol else [False])


def test_git_can_pull_and_commit_in_a_clone(sample, url):
    assert gitnet("clone", url, "ours").code == 0
    tip = sample.commit({"README.md": "# News\n"})
    git("-C", "ours", "pull", "--ff-only")
    Path("ours/empty").write_text("no longer\n")
    git("-C", "ours", "commit", "-am", "Fill it")
    assert git("-C", "ours", "rev-parse", "HEAD^") == tip
    assert git("-C", "ours", "diff", "--name-only", "HEAD^", "HEAD") == "empty"
