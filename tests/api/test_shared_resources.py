"""Operations share threads and connections with each other and with their host."""

import threading

import anyio
import httpx
import pytest

import gitnet
from gitnet.runtime.workers import Workers
from tests.support import quirks
from tests.support.cli import PATIENCE
from tests.support.leaks import connections_to, open_files


@pytest.mark.parametrize(("backend", "count"), [("asyncio", 200), ("trio", 20)])
@pytest.mark.engine
@pytest.mark.slow
def test_many_clones_share_few_threads_and_leave_nothing_open(server, upstream, backend, count):
    tip, url = upstream.commit({"file": "content\n"}), server.url_of(upstream)
    server.use(quirks.replaying())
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


async def test_a_borrowed_client_lends_its_connection(server, url):
    async with httpx.AsyncClient(headers={"X-Tenant": "blue"}) as http:
        (await gitnet.clone(url, "app", http=http)).close()
        assert await gitnet.ls_remote(url, http=http)
    assert server.connection_count == 1
    assert {request.headers["x-tenant"] for request in server.requests} == {"blue"}


async def test_brief_jobs_do_not_stay_behind_one_that_a_slow_disk_holds_up():
    workers, all_there = Workers(), threading.Barrier(3, timeout=PATIENCE)
    async with anyio.create_task_group() as group:
        for _ in range(all_there.parties):
            group.start_soon(workers.run_brief, all_there.wait)
    assert not all_there.broken
