"""A passing failure is retried, and silence is one."""

import os
import threading
import time
from email.utils import formatdate
from pathlib import Path

import pytest

import gitnet
from gitnet.transport import retries
from tests.support import cli, quirks, wire
from tests.support.attempts import assert_clones, failure_of
from tests.support.compare import assert_same_repository
from tests.support.git import fsck, git
from tests.support.messages import Hangup


def hang_up(request, forward):
    raise Hangup


def always(request):
    return True


@pytest.mark.parametrize(
    "quirk",
    [
        quirks.when(always, quirks.reply(502), times=2),
        quirks.when(always, hang_up, times=2),
        quirks.when(lambda request: request.lists_refs, quirks.cut_at(-10), times=2),
        quirks.on_pack(quirks.reply(503), times=2),
        quirks.on_pack(quirks.cut_at(-100), times=2),
    ],
    ids=["502", "a dropped connection", "cut refs", "503 for the pack", "a cut pack"],
)
def test_a_passing_failure_is_retried_aloud(server, url, quirk):
    git("clone", "--template=", url, "gits")
    server.use(quirk)
    outcome = cli.gitnet("clone", "-q", url, "ours")
    assert outcome.code == 0, outcome.stderr
    assert outcome.stderr.count("retrying") == 2
    assert "2 of 3" in outcome.stderr
    assert_same_repository(Path("ours"), Path("gits"))


async def test_an_interrupted_fetch_is_retried(protocol, server, sample, url):
    git("clone", url, "app")
    tip = sample.commit({"new": "new\n"})
    server.use(quirks.on_pack(quirks.cut_at(-30), times=1))
    assert [update.new for update in (await gitnet.fetch("app")).updates] == [tip]
    assert fsck(Path("app")) == ""
    assert list(Path("app").glob(".git/gitnet/*")) == []


@pytest.mark.parametrize(("flags", "requests"), [("", 4), ("--retries 0", 1), ("--retries 1", 2)])
def test_retries_come_to_an_end(server, url, flags, requests):
    server.use(quirks.reply(502, "Try later."))
    cli.assert_failed(cli.gitnet("ls-remote", *flags.split(), url), 4, "502", "Try later.")
    assert len(server.requests) == requests


@pytest.mark.parametrize("status", [429, 503])
async def test_retry_after_is_obeyed(server, url, status):
    arrivals = []

    def note(request, forward):
        arrivals.append(time.monotonic())
        return forward(request)

    server.use(note, quirks.when(always, quirks.reply(status, "", {"Retry-After": "1"}), times=1))
    assert await gitnet.ls_remote(url)
    assert arrivals[1] - arrivals[0] >= 1


@pytest.mark.parametrize("when", ["61", formatdate(4e9, usegmt=True)], ids=["seconds", "a date"])
async def test_a_retry_after_beyond_the_bound_fails_at_once(server, url, when):
    server.use(quirks.reply(429, "", {"Retry-After": when}))
    assert "asks for a wait of" in await failure_of(url, gitnet.NetworkError)


@pytest.mark.parametrize("value", ["", "soon", "-5", "1.5", "²", formatdate(0, usegmt=True)])
def test_a_retry_after_that_is_senseless_or_past_asks_for_nothing(value):
    assert retries.parse_retry_after(value) == 0


@pytest.mark.parametrize(("failures", "longest"), [(0, 0.001), (1, 0.002), (3, 0.008), (9999, 30)])
def test_the_back_off_doubles_with_jitter_up_to_a_bound(failures, longest):
    delays = {retries.delay_before_retry(gitnet.NetworkError(), failures) for _ in range(20)}
    assert len(delays) > 1
    assert all(longest / 2 <= delay <= longest for delay in delays)


def test_silence_in_mid_pack_times_out(server, url):
    stalled = threading.Event()
    server.use(quirks.on_pack(quirks.stall_at(-100, stalled)))
    outcome = cli.gitnet("clone", "--timeout=1", "--retries=0", url, "app")
    cli.assert_failed(outcome, 4, "timed out", "--timeout")
    assert stalled.is_set()
    assert os.listdir() == []


async def test_a_slow_but_steady_transfer_outlasts_the_timeout(server, sample, url):
    def trickle(body):
        for piece in wire.pieces(body, len(body) // 13):
            time.sleep(0.1)
            yield piece

    server.use(quirks.on_pack(quirks.rewrite_body(trickle)))
    await assert_clones(url, sample, timeout=1, retries=0)


@pytest.mark.parametrize("flag", ["--timeout=0", "--timeout=nan", "--retries=-1"])
def test_a_senseless_setting_is_wrong_usage(url, flag):
    cli.assert_failed(cli.gitnet("ls-remote", flag, url), 2)
