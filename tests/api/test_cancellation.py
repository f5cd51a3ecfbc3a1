"""However and whenever an operation is cancelled, it leaves nothing behind."""

import asyncio
import itertools
import os
import shutil
import threading
import time
from functools import partial

import anyio
import pytest

import gitnet
from gitnet.pack.incoming import IncomingPack
from gitnet.runtime.workers import Workers
from gitnet.stopping import checkpoint
from tests.support import cli, quirks
from tests.support.git import git
from tests.support.leaks import assert_valid, connections_to, open_files
from tests.support.network import Proxy

pytestmark = pytest.mark.engine


async def by_task_cancel(operation, is_time, times=1):
    task = asyncio.create_task(operation())
    await until(lambda: is_time() or task.done())
    for _ in range(times):
        task.cancel()
        await asyncio.sleep(0)
    with pytest.raises(asyncio.CancelledError):
        await task


async def by_asyncio_timeout(operation, is_time):
    async def expire():
        await until(is_time)
        timeout.reschedule(0)

    with pytest.raises(TimeoutError):
        async with asyncio.timeout(None) as timeout:
            trigger = asyncio.create_task(expire())
            await operation()
    await trigger


async def by_anyio_scope(operation, is_time):
    async def cancel():
        await until(is_time)
        scope.cancel()

    async with anyio.create_task_group() as group:
        with anyio.CancelScope() as scope:
            group.start_soon(cancel)
            await operation()
    assert scope.cancelled_caught


MEANS = {
    "Task.cancel": (by_task_cancel, "asyncio"),
    "Task.cancel over and over": (partial(by_task_cancel, times=50), "asyncio"),
    "asyncio.timeout": (by_asyncio_timeout, "asyncio"),
    "an anyio scope": (by_anyio_scope, "asyncio"),
    "an anyio scope on trio": (by_anyio_scope, "trio"),
}


@pytest.fixture(params=MEANS.values(), ids=list(MEANS))
def cancel(request):
    """Cancels an operation once `is_time()`, and requires that it leaves nothing open."""
    means, backend = request.param

    async def run(operation, is_time, address):
        before = open_files()
        async with gitnet.Client() as client:
            await means(partial(operation, client), is_time)
            assert open_files() == before
        await anyio.sleep(0.01)  # asyncio closes a socket in a later turn of the loop.
        assert connections_to(address) == 0

    return partial(anyio.run, run, backend=backend)


async def until(condition):
    with anyio.fail_after(cli.PATIENCE):
        while not condition():
            await anyio.sleep(0.002)


def test_a_clone_cancelled_in_mid_pack_leaves_nothing(cancel, server, url):
    stalled = threading.Event()
    server.use(quirks.on_pack(quirks.stall_at(-100, stalled)))
    cancel(lambda client: client.clone(url, "deep/app"), stalled.is_set, url)
    assert os.listdir() == []


@pytest.mark.parametrize("stage", ["TLS", "SOCKS"])
def test_a_clone_cancelled_in_a_handshake_leaves_nothing(cancel, monkeypatch, server, url, stage):
    with Proxy(server) as silent:
        silent.is_silent = True
        address = f"https://{silent.address}"
        if stage == "SOCKS":
            monkeypatch.setenv("all_proxy", f"socks5://{silent.address}")
        target = url if stage == "SOCKS" else address
        cancel(lambda client: client.clone(target, "app"), lambda: silent.greetings, address)
    assert os.listdir() == []


def test_a_clone_cancelled_between_retries_leaves_nothing(cancel, server, url):
    events = []
    server.use(quirks.reply(503, "", {"Retry-After": "60"}))
    cancel(lambda client: client.clone(url, "app", progress=events.append), lambda: events, url)
    assert len(server.requests) == 1
    assert os.listdir() == []


def test_a_cancelled_fetch_waits_for_its_worker_to_stop(cancel, monkeypatch, sample, url):
    started, stopped = threading.Event(), threading.Event()

    def index_without_end(*_):
        started.set()
        try:
            while True:
                checkpoint()
                time.sleep(0.002)
        finally:
            time.sleep(0.05)  # Lets a caller that does not wait get ahead.
            stopped.set()

    async def fetch(client):
        try:
            await client.fetch("app")
        finally:
            assert stopped.is_set()

    git("clone", url, "app")
    old, _ = sample.resolve("main"), sample.commit({"new": "new\n"})
    monkeypatch.setattr(IncomingPack, "advance", index_without_end)
    cancel(fetch, started.is_set, url)
    assert git("-C", "app", "rev-parse", "origin/main") == old
    assert_valid("app")


async def cancellations(monkeypatch, operation):
    """Runs `operation` again and again, each time cancelled as a later job for a thread begins."""
    run, loop = Workers.run, asyncio.get_running_loop()

    async def counting(workers, *args, **kwargs):
        if next(countdown) == 0:
            loop.call_soon(task.cancel)
        return await run(workers, *args, **kwargs)

    monkeypatch.setattr(Workers, "run", counting)
    for step in itertools.count():
        countdown, before = itertools.count(step, -1), open_files()
        task = asyncio.create_task(operation())
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()
            assert step > 5
            return
        assert open_files() == before
        yield


async def test_a_clone_cancelled_at_any_step_is_whole_or_gone(monkeypatch, url):
    async def clone():
        (await gitnet.clone(url, "app")).close()

    async for _ in cancellations(monkeypatch, clone):
        if os.listdir():
            assert_valid("app")
            assert git("-C", "app", "status", "--porcelain") == ""
            shutil.rmtree("app")


async def test_a_pull_cancelled_at_any_step_can_be_repeated(monkeypatch, sample, url):
    git("clone", url, "app")
    tip = sample.commit({"new": "new\n", "README.md": "changed\n"})
    async for _ in cancellations(monkeypatch, partial(gitnet.pull, "app")):
        assert_valid("app")
    assert git("-C", "app", "rev-parse", "HEAD") == tip
    assert git("-C", "app", "status", "--porcelain") == ""


async def test_a_cancelled_clone_disturbs_no_other(server, sample, upstream, url):
    upstream.commit({"file": "content\n"})
    stalled = threading.Event()
    stall = quirks.on_pack(quirks.stall_at(-30, stalled))
    server.use(quirks.when(lambda request: "upstream" in request.path, stall))
    async with gitnet.Client(retries=0) as client:
        other = asyncio.create_task(client.clone(url, "app"))
        await by_task_cancel(partial(client.clone, server.url_of(upstream), "no"), stalled.is_set)
        with await other as repo:
            assert repo.resolve("HEAD") == sample.resolve("main")
        assert await client.ls_remote(url)
    assert os.listdir() == ["app"]
