"""A fetch asks for little, receives little, and stores it as git would."""

import re
from pathlib import Path

import pytest

import gitnet
from tests.support import cli, quirks
from tests.support.compare import assert_sound_packs
from tests.support.git import git
from tests.support.pair import Pair
from tests.support.sample import noise

pytestmark = pytest.mark.engine


def add_commits(repository: Path, branch: str, parent: str, count: int, date: int) -> None:
    commits = [
        f"commit refs/heads/{branch}\ncommitter A <a@example.com> {date + n} +0000\ndata 0\n"
        for n in range(count)
    ]
    commits[0] += f"from {parent}^0\n"
    git("fast-import", "--quiet", cwd=repository, stdin="\n".join(commits).encode())


def rounds(server) -> list[list[bytes]]:
    """The haves of each request for objects."""
    return [re.findall(rb"have (\w+)", r.body) for r in server.requests if r.wants_objects]


def packs(repository: Path) -> set[Path]:
    return set(repository.glob(".git/objects/pack/*.pack"))


async def test_nothing_new_means_no_pack_request(server, protocol, url):
    pair = Pair.clone(url)
    server.exchanges.clear()
    result = await gitnet.fetch(pair.ours)
    assert (list(result.updates), result.objects, rounds(server)) == ([], 0, [])


def test_a_new_branch_on_a_commit_that_is_here_needs_no_pack(server, protocol, sample, url):
    pair = Pair.clone(url)
    sample.branch("old", "main~1")
    server.exchanges.clear()
    assert cli.gitnet("-C", pair.ours, "fetch").code == 0
    assert git("rev-parse", "origin/old", cwd=pair.ours) == sample.resolve("old")
    assert rounds(server) == []


@pytest.mark.parametrize("message", [None, "Annotated"])
def test_a_new_tag_on_a_commit_that_is_here_arrives(protocol, sample, url, message):
    pair = Pair.clone(url)
    tag = sample.tag("late", "main~1", message=message)
    pair.fetch()
    assert git("rev-parse", "late", cwd=pair.ours) == tag


def test_tags_are_followed_without_the_servers_help(server, sample, url):
    server.protocol = 0
    server.use(quirks.without_words(b"include-tag"))
    pair = Pair.clone(url)
    sample.commit({"one": "1\n"})
    sample.tag("v3.0", message="Version 3.0")
    sample.commit({"two": "2\n"})
    pair.fetch()
    pair.assert_sound()


@pytest.mark.parametrize(
    ("options", "allowed"),
    [
        ({}, {b"refs/heads/", b"refs/tags/", b"HEAD"}),
        ({"no_tags": True, "refspecs": ["refs/pull/*:refs/pr/*"]}, {b"refs/pull/"}),
    ],
)
async def test_only_the_prefixes_that_matter_are_asked_for(server, url, options, allowed):
    pair = Pair.clone(url)
    server.exchanges.clear()
    await gitnet.fetch(pair.ours, "origin", **options)
    [listing] = [request for request in server.requests if request.lists_refs]
    asked = set(re.findall(rb"ref-prefix (\S+)\n", listing.body))
    asked = {prefix for prefix in asked if b"refs/heads/main" not in prefix}  # the branch to merge
    assert asked
    assert asked <= allowed


async def test_a_long_shared_history_is_not_offered(server, protocol, sample, url):
    add_commits(sample.path, "long", "main", 500, 1_710_000_000)
    pair = Pair.clone(url)
    sample.commit({"one": "1\n"}, "long")
    server.exchanges.clear()
    result = await gitnet.fetch(pair.ours)
    assert result.objects == 3
    assert len(rounds(server)) <= 2
    assert max(map(len, rounds(server))) <= 16


async def test_thousands_of_local_commits_end_in_few_rounds_and_the_smallest_pack(
    server, protocol, sample, url
):
    ours = Pair.clone(url).ours
    add_commits(ours, "local", "main", 3000, 1_710_000_000)
    sample.commit({"one": "1\n"})
    server.exchanges.clear()
    result = await gitnet.fetch(ours)
    offered = rounds(server)
    assert result.objects == 3
    assert len(offered) <= 9
    assert offered[0][0].decode() == git("rev-parse", "local", cwd=ours)
    assert len(offered[1]) > len(offered[0])


async def test_a_shallow_clone_gets_only_the_new_commits(protocol, sample, url):
    ours = Pair.clone(url, "--depth=1").ours
    boundary = (ours / ".git/shallow").read_text()
    sample.commit({"one": "1\n"})
    sample.commit({"two": "2\n"})
    assert (await gitnet.fetch(ours)).objects == 6
    assert (ours / ".git/shallow").read_text() == boundary
    assert git("rev-list", "--count", "origin/main", cwd=ours) == "3"


@pytest.mark.parametrize(
    ("setting", "options", "new_packs"),
    [
        ("fetch.unpackLimit 4", {}, 1),
        ("fetch.unpackLimit 5", {}, 0),
        ("transfer.unpackLimit 1", {}, 1),
        ("fetch.unpackLimit 1", {"unpack": True}, 0),
    ],
)
async def test_a_thin_pack_of_four_objects_is_completed_and_stored(
    sample, url, setting, options, new_packs
):
    pair = Pair.clone(url)
    git("config", *setting.split(), cwd=pair.ours)
    sample.git("config", "pack.useBitmaps", "false")  # or the server seeks no new thin deltas
    before = packs(pair.ours)
    sample.commit({"assets/noise.bin": noise(20_000) + b"more"})
    result = await gitnet.fetch(pair.ours, **options)
    assert result.objects == 4
    assert result.bytes < 5000
    assert len(packs(pair.ours) - before) == new_packs
    assert_sound_packs(pair.ours)
    pair.assert_sound()
