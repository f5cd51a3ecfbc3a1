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


async def test_brief_jobs_that_share_a_thread_keep_their_own_results_and_errors():
    workers, outcomes = Workers(), {}

    async def divide(by):
        try:
            outcomes[by] = await workers.run_brief(lambda: 6 // by)
        except ZeroDivisionError:
            outcomes[by] = "failed"

    async with anyio.create_task_group() as group:
        for by in (1, 2, 0, 3):
            group.start_soon(divide, by)
    assert outcomes == {1: 6, 2: 3, 0: "failed", 3: 2}


async def test_a_brief_job_that_is_cancelled_in_the_queue_never_runs():
    workers, ran, may_end = Workers(), [], threading.Event()
    async with anyio.create_task_group() as group:
        group.start_soon(workers.run_brief, lambda: may_end.wait(PATIENCE))
        await anyio.wait_all_tasks_blocked()
        with anyio.CancelScope() as scope:
            scope.cancel()
            await workers.run_brief(lambda: ran.append("cancelled"))
        may_end.set()
        await workers.run_brief(lambda: ran.append("later"))
    assert ran == ["later"]


async def test_tasks_that_share_the_cores_leave_threads_to_other_calls():
    workers, release, started = Workers(), threading.Event(), []
    workers.cores = 2

    def block():
        started.append(None)
        release.wait(PATIENCE)

    async with anyio.create_task_group() as group:
        with workers.sharing_cores():
            for _ in range(20):
                group.start_soon(workers.run, block)
        with anyio.fail_after(PATIENCE):
            while len(started) < 4:
                await anyio.sleep(0.01)
        await anyio.wait_all_tasks_blocked()
        running = await workers.run(len, started)
        release.set()
    assert (running, len(started)) == (4, 20)
