"""A Dask scheduler that dies, hangs or has no worker is never waited for in silence."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import anyio
import pytest

from gitnet import Client, Notice
from tests.support.cli import PATIENCE
from tests.support.mirrors import INTO

pytestmark = pytest.mark.slow

SCHEDULER = """
import asyncio, distributed
async def main():
    async with distributed.Scheduler(
        host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0", scheduler_file="scheduler.json"
    ) as scheduler:
        await scheduler.finished()
asyncio.run(main())
"""


@contextmanager
def running(*args):
    with subprocess.Popen([sys.executable, *args]) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def scheduler():
    """A scheduler without workers: its process and its address."""
    with running("-c", SCHEDULER) as process:
        file, deadline = Path("scheduler.json"), time.monotonic() + PATIENCE
        while not (file.exists() and file.read_text().endswith("}")):
            assert process.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.05)
        yield process, json.loads(file.read_text())["address"]


@pytest.fixture(autouse=True)
def _quick_polls(monkeypatch):
    monkeypatch.setattr("gitnet.operations.mirror.scheduler._POLL_SECONDS", 0.05)
    monkeypatch.setattr("gitnet.operations.mirror.scheduler._SECONDS_BEFORE_WARNING", 0.5)


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["dies", "hangs"])
async def test_a_lost_scheduler_fails_each_repository_that_is_left(server, scheduler, fate):
    process, address = scheduler
    urls, notices = [f"{server.url}/{name}.git" for name in "abc"], []

    def progress(event):
        if isinstance(event, Notice):
            notices.append(event.text)
            if "no worker" in event.text:
                process.send_signal(fate)

    with anyio.fail_after(PATIENCE):
        async with Client(timeout=2) as client:
            results = await client.mirror(urls, INTO, scheduler=address, jobs=1, progress=progress)
    assert [result.status for result in results] == ["failed"] * 3
    assert all(f"the Dask scheduler at {address}" in result.error for result in results)
    assert "does not answer" in notices[-1]


async def test_the_wait_for_a_worker_is_announced_once_and_ends_when_one_joins(scheduler, url):
    _, address = scheduler
    notices, announced = [], anyio.Event()

    def progress(event):
        if isinstance(event, Notice) and "no worker" in event.text:
            notices.append(event.text)
            announced.set()

    async def mirror():
        async with Client() as client:
            [result] = await client.mirror([url], INTO, scheduler=address, progress=progress)
        assert result.status == "cloned"
        finished.set()

    finished = anyio.Event()
    flags = "--host=127.0.0.1 --dashboard-address=127.0.0.1:0 --no-dashboard --no-nanny"
    with anyio.fail_after(PATIENCE):
        async with anyio.create_task_group() as group:
            group.start_soon(mirror)
            await announced.wait()
            with running("-m", "distributed.cli.dask_worker", address, *flags.split()):
                await finished.wait()
    assert notices == [f"the Dask scheduler at {address} has no worker; waiting for one to join"]
