"""gitnet as a guest in somebody else's event loop."""

import asyncio
import itertools
import os
import shutil
import socket
import stat
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import anyio
import httpx
import pytest

import gitnet
from gitnet.operations.workers import Workers
from gitnet.pack.incoming import IncomingPack
from gitnet.stopping import checkpoint
from tests.support import cli, quirks, wire
from tests.support.git import git
from tests.support.messages import Response
from tests.support.network import Proxy
from tests.support.sample import noise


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


def descriptors(is_kind):
    for name in os.listdir("/dev/fd"):
        with suppress(OSError):
            if is_kind(os.fstat(int(name)).st_mode):
                yield int(name)


def open_files():
    return set(descriptors(stat.S_ISREG))


def connections_to(url):
    count = 0
    for descriptor in descriptors(stat.S_ISSOCK):
        with suppress(OSError), socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as s:
            count += s.getpeername() == ("127.0.0.1", urlsplit(url).port)
    return count


def assert_valid(repository):
    assert git("-C", repository, "fsck", "--no-dangling") == ""
    assert [*Path(repository).rglob("*.lock"), *Path(repository).glob(".git/gitnet/*")] == []


# Cancellation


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


# Progress


@pytest.mark.parametrize("backend", ["asyncio", "trio"])
@pytest.mark.parametrize("is_async", [False, True], ids=["plain", "async"])
def test_typed_events_reach_a_callback_on_the_loops_thread(url, backend, is_async):
    events, threads = [], set()

    def note(event):
        events.append(event)
        threads.add(threading.current_thread())

    async def note_later(event):
        await anyio.sleep(0.001)
        note(event)

    clone = partial(gitnet.clone, url, "app", progress=note_later if is_async else note)
    anyio.run(clone, backend=backend).close()
    assert threads == {threading.current_thread()}
    assert {type(event) for event in events} == {gitnet.Progress, gitnet.RemoteMessage}
    last = {event.phase: event for event in events if isinstance(event, gitnet.Progress)}
    assert list(last) == ["receiving", "resolving", "checkout"]
    assert all(event.done == event.total > 0 for event in last.values())


async def test_a_flood_of_messages_is_thinned_out(server, url):
    flood = [b"\x02line %d\n" % number for number in range(20_000)]
    server.use(quirks.rewrite_pack(lambda pack: [*flood, *wire.pack_packets(pack)]))
    events = []
    (await gitnet.clone(url, "app", progress=events.append)).close()
    assert gitnet.RemoteMessage("line 0") in events
    assert len(events) < 1000


async def test_an_error_in_the_callback_comes_out_as_it_is(url):
    def fail(event):
        if isinstance(event, gitnet.Progress):
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        await gitnet.clone(url, "app", progress=fail)
    assert os.listdir() == []


# Limits


def test_max_pack_bytes_stops_a_transfer_before_its_end(protocol, server, upstream):
    upstream.commit({"large": noise(300_000)})
    server.use(quirks.on_pack(quirks.stall_at(200_000)))
    outcome = cli.gitnet("clone", "--max-pack-bytes=100K", server.url_of(upstream), "app")
    cli.assert_failed(outcome, 1, "--max-pack-bytes", "102,400")
    assert os.listdir() == []


async def test_max_pack_bytes_is_exact_and_spares_the_repository(sample, url):
    git("clone", url, "app")
    sample.commit({"large": noise(50_000)})
    size = (await gitnet.fetch(shutil.copytree("app", "twin", symlinks=True))).bytes
    with pytest.raises(gitnet.LimitExceeded):
        await gitnet.fetch("app", limits=gitnet.Limits(max_pack_bytes=size - 1))
    assert_valid("app")
    assert (await gitnet.fetch("app", limits=gitnet.Limits(max_pack_bytes=size))).updates


# Many at once


def replaying():
    """Spares the server a git process for each request."""
    answers, lock = {}, threading.Lock()

    def middleware(request, forward):
        with lock:
            if request.body not in answers:
                response = forward(request)
                answers[request.body] = Response(response.status, response.headers, response.read())
        return answers[request.body]

    return middleware


@pytest.mark.parametrize(("backend", "count"), [("asyncio", 200), ("trio", 20)])
def test_many_clones_share_few_threads_and_leave_nothing_open(server, upstream, backend, count):
    tip, url = upstream.commit({"file": "content\n"}), server.url_of(upstream)
    server.use(replaying())
    heads, threads, before = [], set(), open_files()

    def note_threads(_):
        threads.update(one for one in threading.enumerate() if "_serve" not in one.name)

    async def clone(client, path):
        with await client.clone(url, path, progress=note_threads) as repo:
            heads.append(repo.resolve("HEAD"))

    async def clone_all():
        async with gitnet.Client(retries=0) as client, anyio.create_task_group() as group:
            for number in range(count):
                group.start_soon(clone, client, f"app{number}")
        assert connections_to(url) == 0

    anyio.run(clone_all, backend=backend)
    assert heads == [tip] * count
    assert 1 < len(threads) <= 64
    assert open_files() == before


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


async def test_a_borrowed_client_lends_its_connection(server, url):
    async with httpx.AsyncClient(headers={"X-Tenant": "blue"}) as http:
        (await gitnet.clone(url, "app", http=http)).close()
        assert await gitnet.ls_remote(url, http=http)
    assert server.connection_count == 1
    assert {request.headers["x-tenant"] for request in server.requests} == {"blue"}
