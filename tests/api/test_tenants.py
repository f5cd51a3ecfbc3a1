"""Many callers on one `Client`: their own settings, deadlines, and fair waiting."""

import asyncio
import logging
import os
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import pytest

import gitnet as library
from gitnet.runtime import workers
from tests.support.checkouts import allow_filters
from tests.support.cli import COMMAND, PATIENCE, assert_failed, gitnet
from tests.support.git import fsck, git
from tests.support.logins import logins_seen, with_login
from tests.support.mirrors import sync
from tests.support.pushes import accept_pushes
from tests.support.quirks import on_pack, reply, require_login, when


@pytest.fixture
async def client(short_backoff):
    async with library.Client() as opened:
        yield opened


class Gate:
    """Middleware that holds requests back until it is opened."""

    def __init__(self):
        self._reached, self.opened = threading.Event(), threading.Event()

    def __call__(self, request, handler):
        self._reached.set()
        while not (self.opened.wait(0.01) or request.server_closing.is_set()):
            pass
        return handler(request)

    async def reached(self):
        assert await asyncio.to_thread(self._reached.wait, PATIENCE)


async def test_each_call_has_its_own_credentials_and_limits(server, url):
    server.use(require_login("ann", "hunter2"))
    async with library.Client(auth=("service", "its-own")) as client:
        assert await client.ls_remote(url, auth=("ann", "hunter2"))
        for keywords, seen in (({"auth": None}, None), ({}, "service:its-own")):
            server.exchanges.clear()
            with pytest.raises(library.AuthenticationError) as raised:
                await client.ls_remote(url, **keywords)
            assert set(logins_seen(server)) == {seen}
        assert (raised.value.url, raised.value.status, raised.value.retry_after) == (url, 401, None)
        with pytest.raises(library.LimitExceeded):
            await client.ls_remote(url, auth=("ann", "hunter2"), limits=library.Limits(max_refs=1))
    assert server.connection_count == 1


@pytest.mark.parametrize("cause", ["drip", "back-off", "helper"])
async def test_a_deadline_bounds_the_whole_call(client, server, url, cause):
    def drip(request, handler):
        def slowly(body):
            for byte in body:
                request.server_closing.wait(0.05)
                yield bytes([byte])

        response = handler(request)
        return replace(response, body=slowly(response.read()))

    quirks = {"drip": on_pack(drip), "back-off": reply(503, headers={"Retry-After": "50"})}
    server.use(quirks.get(cause, reply(401)))
    git("config", "--global", "credential.helper", "!sleep 1000 #")
    with pytest.raises(library.DeadlineExceeded) as raised:
        await client.clone(url, "app", deadline=0.5)
    assert isinstance(raised.value, library.NetworkError) and raised.value.url == url
    await client.aclose()
    assert not os.listdir()


def test_a_deadline_on_the_command_line_and_for_each_mirror(server, sample, url):
    slow = server.url_of(sample.copy(server.root / "slow.git"))
    server.use(when(lambda request: request.path.startswith("/slow"), Gate()))
    assert_failed(gitnet("ls-remote", slow, "--deadline", "0.2"), 4, "deadline")
    rows = sync(slow, url, "--deadline", "3", "--jobs", "1")
    assert [row["error_kind"] for row in rows.values()] == ["DeadlineExceeded", None]


async def test_callers_that_wait_for_a_repository_hold_no_slot(server, url, monkeypatch):
    monkeypatch.setattr(workers, "_MOST_OPERATIONS", 2)
    git("clone", "-q", url, "app")
    server.use(when(lambda request: True, gate := Gate(), times=1))
    async with library.Client() as client:
        first = asyncio.create_task(client.fetch("app"))
        await gate.reached()
        waiting = [asyncio.create_task(client.fetch("app")) for _ in range(10)]
        with pytest.raises(library.Conflict, match="still writing"):
            await client.fetch("app", lock_timeout=0.2)
        with pytest.raises(library.DeadlineExceeded):
            await client.fetch("app", deadline=0.1)
        assert await client.ls_remote(url, deadline=PATIENCE)
        assert not any(task.done() for task in waiting)
        gate.opened.set()
        await asyncio.gather(first, *waiting)


@pytest.mark.parametrize("by", ["a task", "a process"])
async def test_a_fetch_and_a_second_clone_wait_for_a_clone(client, server, url, by):
    server.use(on_pack(gate := Gate(), times=1))
    if by == "a task":
        first = asyncio.create_task(client.clone(url, "app"))
    else:
        first = asyncio.create_task(
            asyncio.to_thread(subprocess.run, [*COMMAND, "clone", "-q", url], check=True)
        )
    path = "app" if by == "a task" else "sample"
    await gate.reached()
    fetch, again = (asyncio.create_task(c) for c in (client.fetch(path), client.clone(url, path)))
    with pytest.raises(library.Conflict, match="still writing"):
        await client.fetch(path, lock_timeout=0.3)
    gate.opened.set()
    await first
    assert (await fetch).updates == ()
    with pytest.raises(library.Conflict, match="already exists"):
        await again
    fsck(Path(path))


async def test_two_mirrors_of_one_path_take_turns(client, url):
    runs = await asyncio.gather(*(client.mirror(url, "mirrors") for _ in range(3)))
    assert sorted(result.status for (result,) in runs) == ["cloned", "unchanged", "unchanged"]


@pytest.mark.parametrize("shape", [{}, {"bare": True}, {"mirror": True}, {"depth": 1}], ids=str)
async def test_clone_or_update_under_concurrency(client, server, sample, url, shape):
    server.use(require_login("ann", "hunter2"))
    given = with_login(url, "ann:hunter2")
    for _ in range(2):
        calls = [client.clone_or_update(given, "app", **shape) for _ in range(4)]
        calls.append(asyncio.to_thread(asyncio.run, in_another_client(given, shape)))
        assert sum(bool(result.updates) for result in await asyncio.gather(*calls)) == 1
        assert git("-C", "app", "rev-parse", "HEAD") == sample.resolve("main")
        sample.commit({"new": sample.resolve("main")})
    with pytest.raises(library.Conflict, match="not a clone of"):
        await client.clone_or_update(f"{server.url}/other.git", "app", **shape)


@pytest.mark.parametrize("shape", [{}, {"bare": True}, {"bare": True, "depth": 1}], ids=str)
async def test_clone_or_update_of_a_repository_that_starts_empty(client, server, upstream, shape):
    url = server.url_of(upstream)
    for _ in range(2):
        assert (await client.clone_or_update(url, "app", **shape)).updates == ()
    upstream.commit({"first": "1"})
    assert (await client.clone_or_update(url, "app", **shape)).updates
    assert git("-C", "app", "rev-parse", "HEAD") == upstream.resolve("main")


@pytest.mark.parametrize("bare", [False, True])
async def test_clone_or_update_of_a_tag_stays_as_narrow_as_it_was(client, url, bare):
    await client.clone_or_update(url, "app", branch="v1.0", depth=1, bare=bare)
    before = git("-C", "app", "rev-list", "--all")
    result = await client.clone_or_update(url, "app", branch="v1.0", depth=1, bare=bare)
    assert (result.updates, git("-C", "app", "rev-list", "--all")) == ((), before)
    for other in ("main", "v0.1", "absent"):
        with pytest.raises(library.Conflict, match=f"not on '{other}'"):
            await client.clone_or_update(url, "app", branch=other, depth=1, bare=bare)


async def test_a_429_holds_back_only_the_tenant_that_got_it(server, url):
    server.use(when(lambda request: True, reply(429, headers={"Retry-After": "50"}), times=1))
    async with library.Client(retries=0) as client:
        with pytest.raises(library.NetworkError, match="429"):
            await client.ls_remote(url, auth=("ann", "one"))
        assert await client.ls_remote(url, auth=("bob", "two"), deadline=30)
        with pytest.raises(library.DeadlineExceeded):
            await client.ls_remote(url, auth=("ann", "one"), deadline=0.5)


async def test_a_nul_in_a_path_is_a_usage_error(client, url):
    for call in (client.fetch("a\0"), client.clone(url, "a\0"), client.mirror(url, "a\0")):
        with pytest.raises(library.UsageError, match="NUL"):
            await call


async def in_another_client(url, shape):
    async with library.Client() as client:
        return await client.clone_or_update(url, "app", **shape)


@pytest.mark.parametrize("exists", [False, True])
async def test_a_large_cancelled_checkout_is_gone_when_the_client_closes(upstream, server, exists):
    upstream.commit({f"d{n % 20}/{n}": str(n) for n in range(1500)})
    if exists:
        os.makedirs("deep/app")

    async def cancel_midway(event):
        if getattr(event, "phase", None) == "checkout":
            task.cancel()
            await asyncio.sleep(PATIENCE)

    async with library.Client() as client:
        clone = client.clone(server.url_of(upstream), "deep/app", progress=cancel_midway)
        with pytest.raises(asyncio.CancelledError):
            await (task := asyncio.create_task(clone))
        assert not [*Path("deep").glob("app/*")]
    assert [str(path) for path in Path().rglob("*")] == (["deep", "deep/app"] if exists else [])


async def test_one_record_for_each_operation(client, server, url, caplog):
    server.use(on_pack(reply(503), times=1))
    with caplog.at_level(logging.INFO, "gitnet"):
        (await client.clone(with_login(url), "app")).close()
    (record,) = (r for r in caplog.records if r.name == "gitnet" and r.levelno == logging.INFO)
    assert (record.operation, record.url, record.retries, record.error) == ("clone", url, 1, None)
    assert record.bytes > 20_000 and record.objects > 20 and record.seconds > 0


async def test_errors_have_fields(client, server, sample, url):
    allow_filters(sample)
    with await client.clone(url, "app", filter="blob:none", no_checkout=True) as repository:
        with pytest.raises(library.ObjectNotFetched) as promised:
            repository.read_file("README.md")
        await client.fetch_objects(repository, [promised.value.id])
        assert repository.read_file("README.md") == b"# Sample\n"
    server.use(reply(429, headers={"Retry-After": "120"}))
    with pytest.raises(library.NetworkError) as raised:
        await client.fetch("app")
    assert (raised.value.url, raised.value.status, raised.value.retry_after) == (url, 429, 120)


@pytest.mark.parametrize(
    "path", [None, "src", "topic.txt", "old.txt", "FIXES", "absent", "src/", "topic.txt/"]
)
def test_walk_takes_ranges_and_a_path(sample, path):
    with library.Repository(sample.path) as repository:
        for revisions in ("", "v0.1..main", "topic..", "main...release/1.x", "main ^v1.0 v1.1"):
            words = revisions.split()
            expected = sample.git("log", "--format=%H", *words, "--", *filter(None, [path]))
            assert list(repository.walk(*words, path=path)) == expected.split(), revisions


@pytest.mark.parametrize("path", ["/src", "../src", "*.txt"])
def test_walk_refuses_what_is_no_path_of_the_tree(sample, path):
    with library.Repository(sample.path) as repository, pytest.raises(library.UsageError):
        list(repository.walk(path=path))


_WATCH_THE_LOOP = """
import asyncio, sys, threading
from gitnet import Client, Signature

async def main(url):
    async with Client(protocols=["http", "file"]) as client:
        await asyncio.to_thread(int)
        found = []
        def audit(event, args):
            if event in ("open", "os.listdir", "os.scandir", "os.mkdir", "os.remove", "os.rename"):
                if threading.current_thread() is threading.main_thread():
                    found.append(f"{event} {args[0]}")
        sys.addaudithook(audit)
        await client.clone(url, "app")
        await client.clone("app", "local")
        await client.pull("app")
        await client.push("app", "origin", "main:new", force=True)
        await client.checkout("app", "v1.0")
        await client.mirror(url, "mirrors")
        await client.mirror(url, "mirrors")
        async with client.snapshot(url) as snapshot:
            await snapshot.export("out")
        await client.commit_changes(url, "main", {"a.txt": b"a"}, "A", author=Signature("B", "b@c"))
        print(*found, sep="\\n", end="")

asyncio.run(main(sys.argv[1]))
"""


def test_the_event_loop_opens_no_file_and_imports_nothing(sample, url):
    accept_pushes(sample)
    command = [sys.executable, "-c", _WATCH_THE_LOOP, url]
    done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=PATIENCE)
    assert (done.stdout, done.stderr) == ("", "")
