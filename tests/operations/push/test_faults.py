"""A push reports only what is true, whatever becomes of its requests, and a rerun finishes it."""

import asyncio
import json
import shutil
import threading

import pytest

import gitnet as library
from tests.support import wire
from tests.support.cli import assert_failed, gitnet
from tests.support.faults import FULL_DISK, KILL, FaultDriver
from tests.support.git import fsck, git
from tests.support.logins import with_login
from tests.support.messages import Hangup, Response
from tests.support.pushes import (
    commit,
    hang_up,
    install_hook,
    lose_answer,
    on_push,
    pushes,
    refs_of,
)
from tests.support.quirks import cut_at, reply, require_login, rewrite_body, when, without_words
from tests.support.sample import noise


def tracking(work):
    return git("rev-parse", "origin/main", cwd=work)


def report(*lines):
    body = wire.encode([b"\1" + wire.encode([*lines, 0]), 0])
    return lambda request, handler: Response(200, {}, body)


def after_processing(status):
    def quirk(request, handler):
        handler(request).read()
        return Response(status)

    return quirk


@pytest.mark.parametrize(
    "quirk",
    [
        lose_answer,
        after_processing(502),
        after_processing(499),
        rewrite_body(lambda _: b""),
        rewrite_body(lambda _: b"?!?!"),
    ],
    ids=["cut", "502", "499", "empty", "garbage"],
)
def test_a_lost_answer_is_settled_by_listing(work, server, sample, quirk):
    tip = commit(work)
    server.use(on_push(quirk))
    outcome = gitnet("-C", work, "push", "--json")
    assert outcome.code == 0, outcome.stderr
    assert [row["status"] for row in json.loads(outcome.stdout)["updates"]] == ["fast-forward"]
    assert sample.resolve("main") == tracking(work) == tip
    assert len(pushes(server)) == 1


@pytest.mark.parametrize("offset", [0, 3, 10, 25, 44])
def test_a_refusal_that_is_cut_short_is_no_success(work, server, sample, offset):
    before, _ = tracking(work), commit(work)
    install_hook(sample.path, "pre-receive", "exit 1")
    server.use(on_push(cut_at(offset)))
    assert gitnet("-C", work, "push").code == 4
    assert tracking(work) == before


@pytest.mark.parametrize(
    ("quirk", "code"),
    [
        (hang_up, 4),
        (reply(500), 4),
        (reply(429), 4),
        (reply(401), 3),
        (reply(403), 3),
        (reply(400), 1),
        (reply(200), 4),
        (report(b"unpack ok\n"), 1),
        (report(b"unpack ok\n", b"ok refs/heads/other\n"), 1),
        (report(b"unpack disk full\n", b"ok refs/heads/main\n"), 1),
        (report(b"ok refs/heads/main\n"), 1),
    ],
)
def test_a_push_that_does_not_arrive_fails_and_a_rerun_finishes(work, server, sample, quirk, code):
    before, tip = tracking(work), commit(work)
    server.use(on_push(quirk))
    outcome = gitnet("-C", work, "push")
    assert outcome.code == code, outcome.stderr
    assert sample.resolve("main") == tracking(work) == before
    server.middleware.clear()
    assert gitnet("-C", work, "push").code == 0
    assert sample.resolve("main") == tracking(work) == tip


@pytest.mark.parametrize("quirk", [hang_up, reply(503)])
def test_a_push_is_sent_again_only_after_a_listing(work, server, sample, quirk):
    tip = commit(work)
    server.exchanges.clear()
    server.use(on_push(quirk, times=1))
    assert gitnet("-C", work, "push").code == 0
    assert [request.method for request in server.requests] == ["GET", "POST", "GET", "POST"]
    assert sample.resolve("main") == tip


def test_a_server_that_dies_with_the_answer_leaves_the_outcome_unknown(work, server):
    before, _ = tracking(work), commit(work)
    server.use(when(lambda request: request.is_discovery and pushes(server), hang_up))
    server.use(on_push(lose_answer))
    assert_failed(gitnet("-C", work, "push"), 4, "not known whether")
    assert tracking(work) == before


def test_a_race_that_is_lost_with_the_answer_is_not_forced(work, server, sample):
    def overtake(request, handler):
        sample.commit({"theirs": "1"})
        raise Hangup

    tip = commit(work)
    server.use(on_push(overtake, times=1))
    assert_failed(gitnet("-C", work, "push", "-f"), 1, "moved by someone else")
    assert sample.resolve("main") != tip
    assert len(pushes(server)) == 1


def test_a_review_is_never_sent_twice(work, server):
    commit(work)
    server.use(on_push(hang_up))
    assert_failed(gitnet("-C", work, "push", "origin", "HEAD:refs/for/main"), 4, "may have arrived")
    assert len(pushes(server)) == 1


def test_a_push_that_turns_up_under_another_name_is_not_sent_twice(work, server, sample):
    def redirect(request, handler):
        handler(request).read()
        sample.set_ref("refs/pull/9/head", "refs/review/main")
        sample.delete("refs/review/main")
        raise Hangup

    commit(work)
    server.use(on_push(redirect))
    outcome = gitnet("-C", work, "push", "origin", "HEAD:refs/review/main")
    assert_failed(outcome, 4, "may have arrived")
    assert len(pushes(server)) == 1


def test_no_listing_confirms_the_delete_of_a_hidden_ref(work, server, sample):
    sample.git("config", "receive.hideRefs", "refs/pull")
    server.use(on_push(hang_up, times=1))
    assert_failed(gitnet("-C", work, "push", "origin", ":refs/pull/7/head"), 1, "hidden")


def test_a_short_outage_does_not_split_a_small_push(work, server):
    commit(work), commit(work)
    server.use(on_push(reply(502), times=2))
    assert gitnet("-C", work, "push").code == 0
    assert len({request.body for request in pushes(server)}) == 1


def test_a_hook_may_rename_the_ref(work, server):
    tip = commit(work)
    lines = b"unpack ok\n", b"ok refs/for/main\n", b"option refname refs/changes/1\n"
    server.use(on_push(report(*lines)))
    outcome = gitnet("-C", work, "push", "--json", "origin", "HEAD:refs/for/main")
    (row,) = json.loads(outcome.stdout)["updates"]
    assert (row["name"], row["new"], row["status"]) == ("refs/changes/1", tip, "new")


@pytest.mark.parametrize("word", [b"side-band", b"report-status", b"ofs-delta"])
def test_a_server_with_fewer_capabilities(work, server, sample, word):
    server.use(when(lambda request: request.is_discovery, without_words(word)))
    tip = commit(work)
    assert gitnet("-C", work, "push").code == 0
    assert sample.resolve("main") == tip
    install_hook(sample.path, "pre-receive", "exit 1")
    commit(work)
    assert gitnet("-C", work, "push").code == 1
    assert tracking(work) == tip


def test_authentication_is_settled_before_a_large_body(work, server, sample, url):
    tip = commit(work, "large", noise(2_000_000))
    server.use(when(lambda request: request.method == "POST", require_login("ann", "hunter2")))
    git("config", "credential.helper", "!echo username=ann; echo password=hunter2; :", cwd=work)
    assert gitnet("-C", work, "push").code == 0
    (request,) = pushes(server)
    assert int(request.headers["content-length"]) == len(request.body)
    assert sample.resolve("main") == tip
    outcome = gitnet("-C", work, "push", "-v", "-u", with_login(url, "ann:hunter2"), "main:other")
    assert outcome.code == 0
    assert "hunter2" not in outcome.stderr + git("config", "branch.main.remote", cwd=work)


def test_the_wait_for_the_report_outlasts_the_idle_timeout(work, server, sample):
    def slowly(request, handler):
        request.server_closing.wait(1.2)
        return handler(request)

    commit(work)
    server.use(on_push(slowly))
    outcome = gitnet("-C", work, "push", "--timeout", "0.8", "--retries", "0")
    assert outcome.code == 0, outcome.stderr


@pytest.mark.slow
@pytest.mark.parametrize("fault", [KILL, FULL_DISK])
def test_a_fault_at_each_write(work, sample, fault, tmp_path):
    before, tip = tracking(work), commit(work)
    with FaultDriver() as driver:
        for step in range(100):
            sample.set_ref("refs/heads/main", before)
            copy = shutil.copytree(work, tmp_path / str(step), symlinks=True)
            outcome = driver.run(copy, ["push"], fault, step)
            if outcome is None:
                break
            assert outcome.code != 0 or sample.resolve("main") == tip
            assert tracking(copy) in (before, sample.resolve("main"))
            assert gitnet("-C", copy, "push").code == 0
            assert sample.resolve("main") == tracking(copy) == tip
            assert not [*copy.glob(".git/**/*.lock"), *copy.glob(".git/gitnet")]
    assert 3 < step < 99
    fsck(sample.path)


async def test_the_result_progress_and_limits(work, sample):
    before, tip, events = tracking(work), commit(work), []
    with pytest.raises(library.LimitExceeded):
        await library.push(work, limits=library.Limits(max_pack_bytes=50))
    result = await library.push(work, "origin", ["main", "v0.1:topic"], progress=events.append)
    main, topic = result.updates
    assert main == library.RefUpdate("refs/heads/main", before, tip, "fast-forward", main.name)
    assert result.rejected == (topic,) and topic.reason == "non-fast-forward"
    assert result.objects == 3
    assert library.Progress("sending", 3, 3, result.bytes) in events
    assert await library.push(work) == library.PushResult((), 0, 0)


async def test_a_cancelled_push_leaves_nothing(work, server, sample):
    arrived = threading.Event()

    def stall(request, handler):
        arrived.set()
        request.server_closing.wait()
        raise Hangup

    before, _ = refs_of(work), commit(work)
    server.use(on_push(stall))
    task = asyncio.create_task(library.push(work))
    await asyncio.to_thread(arrived.wait, 60)
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert tracking(work) == before["refs/remotes/origin/main"]
    assert not (work / ".git/gitnet").exists()
