"""Repositories with more than one remote: groups, failures, tokens and promisors."""

import json
import os
from pathlib import Path

import pytest

from tests.support import quirks
from tests.support.checkouts import OURS, allow_filters, objects_in, succeed
from tests.support.cli import assert_failed, gitnet
from tests.support.git import Upstream, fsck, git
from tests.support.logins import logins_seen
from tests.support.pair import Pair
from tests.support.server import GitServer

TOKEN = "a-token-for-origin"


@pytest.fixture
def other_server(tmp_path):
    with GitServer(tmp_path) as running:
        yield running


@pytest.fixture
def fork(other_server, sample):
    return sample.copy(other_server.root / "fork.git")


@pytest.fixture
def pair(url, other_server, fork):
    pair = Pair.clone(url)
    pair.git("remote", "add", "fork", other_server.url_of(fork))
    return pair


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"fetch.all": "true"}, []),
        ({"fetch.all": "true"}, ["--no-all"]),
        ({"fetch.all": "true"}, ["origin"]),
        ({"remotes.both": "origin fork"}, ["both"]),
        ({"remote.fork.skipDefaultUpdate": "true"}, ["--all"]),
    ],
)
def test_settings_choose_the_remotes_as_in_git(pair, sample, settings, words):
    sample.commit({"new": "new\n"})
    for key, value in settings.items():
        pair.git("config", key, value)
    pair.fetch(*words)


@pytest.mark.parametrize("default", ["skipped", "not HTTP", "absent"])
def test_a_token_does_not_go_to_another_remotes_host(pair, other_server, default):
    change = {
        "skipped": ["config", "remote.origin.skipFetchAll", "true"],
        "not HTTP": ["config", "remote.origin.url", "ftp://127.0.0.1/app.git"],
        "absent": ["remote", "rename", "origin", "zzz"],
    }
    pair.git(*change[default])
    pair.git("checkout", "--detach")
    os.environ["GITNET_TOKEN"] = TOKEN
    gitnet("-C", OURS, "fetch", "--all")
    assert set(logins_seen(other_server)) == {None}


def test_a_token_goes_to_the_default_remote_in_a_fetch_of_all(pair, server):
    server.use(quirks.require_login("x-access-token", TOKEN))
    os.environ["GITNET_TOKEN"] = TOKEN
    succeed("-C", OURS, "fetch", "--all")


def test_what_changed_is_reported_before_a_remote_that_failed(pair, sample, other_server):
    other_server.use(quirks.reply(503))
    tip = sample.commit({"new": "new\n"})
    outcome = gitnet("-C", OURS, "fetch", "--all", "--retries=0")
    assert_failed(outcome, 4, "could not fetch fork")
    assert outcome.stderr.count("HTTP 503") == 1
    assert outcome.stderr.index("-> origin/main") < outcome.stderr.index("error: ")
    newer = sample.commit({"new": "newer\n"})
    outcome = gitnet("-C", OURS, "fetch", "--all", "--retries=0", "--json")
    [update] = json.loads(outcome.stdout)["updates"]
    assert (outcome.code, update["old"], update["new"]) == (4, tip, newer)


def test_a_pull_that_cannot_fast_forward_reports_its_fetch(pair, sample):
    pair.git("commit", "--allow-empty", "-m", "Mine")
    sample.commit({"new": "new\n"})
    assert_failed(gitnet("-C", OURS, "pull"), 1, "-> origin/main", "diverged")
    tip = sample.commit({"new": "newer\n"})
    outcome = gitnet("-C", OURS, "pull", "--json")
    assert [update["new"] for update in json.loads(outcome.stdout)["updates"]] == [tip]
    assert (outcome.code, outcome.stderr.count("diverged")) == (1, 1)


@pytest.fixture
def partial(url, sample, other_server, fork):
    allow_filters(sample)
    allow_filters(fork)
    succeed("clone", "--filter=blob:none", "--no-checkout", url, OURS)
    git("remote", "add", "fork", other_server.url_of(fork), cwd=OURS)


def test_objects_that_are_spread_over_two_promisors_are_fetched(partial, sample, fork):
    sample.commit({"ours": "only on origin\n"}, "ours", parent="main")
    fork.commit({"theirs": "only on the fork\n"}, "theirs", parent="main")
    git("fetch", "--filter=blob:none", "fork", cwd=OURS)
    succeed("-C", OURS, "fetch")
    os.environ["GIT_NO_LAZY_FETCH"] = "1"
    sides = (git("ls-tree", name, cwd=OURS) for name in ("origin/ours", "fork/theirs"))
    entries = {line for side in sides for line in side.split("\n")}
    tree = git("mktree", "--missing", stdin="\n".join(entries).encode(), cwd=OURS)
    both = git("commit-tree", "-m", "Both", tree, cwd=OURS)
    assert_failed(gitnet("-C", OURS, "checkout", both), 1, "GIT_NO_LAZY_FETCH")
    del os.environ["GIT_NO_LAZY_FETCH"]
    succeed("-C", OURS, "checkout", both)
    assert (OURS / "ours").read_text() + (OURS / "theirs").read_text() == (
        "only on origin\nonly on the fork\n"
    )


def test_a_promisor_that_is_down_does_not_stop_the_next(partial, server):
    git("config", "remote.fork.promisor", "true", cwd=OURS)
    server.use(quirks.reply(503))
    succeed("-C", OURS, "checkout", "--retries=0", "main")
    assert (OURS / "README.md").exists()


def test_a_remote_with_bitmaps_may_leave_out_what_is_promised(partial, fork: Upstream):
    old = fork.resolve("v0.1:old.txt")
    tip = fork.commit({"again.txt": "old\n"})
    fork.git("repack", "-adb")
    succeed("-C", OURS, "fetch", "fork")
    assert old not in objects_in(OURS)
    assert git("rev-parse", "fork/main", cwd=OURS) == tip
    succeed("-C", OURS, "checkout", "fork/main")
    assert Path(OURS, "again.txt").read_text() == "old\n"
    fsck(OURS)
