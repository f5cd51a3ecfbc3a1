"""What a host's event loop feels: timer lateness, time to cancel, threads and descriptors."""

import argparse
import asyncio
import multiprocessing
import os
import tempfile
import time
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from benchmarks.generate import commit, file, generated, project
from benchmarks.peers import positive
from benchmarks.server import Conditions, serve
from gitnet import AuthenticationError, Client
from gitnet.limits import MIB
from tests.support import packs
from tests.support.messages import Middleware
from tests.support.server import GitServer

Figures = dict[str, Any]
Scene = Callable[..., Coroutine[None, None, Figures]]

_TICK = 0.005


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("repository", type=Path, help="to clone while a 5 ms timer runs")
    parser.add_argument("--engine", choices=("native", "python"), default="native")
    parser.add_argument("--clones", type=positive, default=200, metavar="N", help="default: 200")
    parser.add_argument(
        "--moments", type=positive, default=20, metavar="N", help="to cancel at; default: 20"
    )
    parser.add_argument("--no-cancel", action="store_true", help="do not time cancellations")


def run(options: argparse.Namespace) -> Figures:
    small = generated(options.work, "generated-20-files", project(20, commits=6), deltas=True)
    repositories = {"large": options.repository, "small": small}
    if not options.no_cancel:
        repositories["wide"] = generated(options.work, "generated-100000-tiny-files", _tiny_files())
    with serve(options.work, repositories) as server, GitServer(options.work) as by_hand:

        def play(scene: Scene, url: str, *args: object) -> Figures:
            """In a new process, so that what the first use imports is measured too."""
            with (
                tempfile.TemporaryDirectory(dir=options.work) as scratch,
                ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process,
            ):
                arguments = url, Path(scratch), *args
                return process.submit(_play, options.engine, scene, *arguments).result()

        server.configure(Conditions(refuse_packs=True))
        for name in repositories:
            play(_warm_up, server.url(name))
        server.configure(Conditions())
        one = play(_one_clone, server.url("large"))
        many = play(_many_clones, server.url("small"), options.clones)
        cancelled: dict[str, list[Figures]] = {}
        if not options.no_cancel:
            by_hand.middleware.append(_huge_delta())
            urls = {
                options.repository.name: server.url("large"),
                "100,000 files": server.url("wide"),
                "a delta of 600 MiB": f"{by_hand.url}/delta",
            }
            for name, url in urls.items():
                step = play(_one_clone, url)["wall"] / (options.moments + 1)
                moments = [step * (number + 1) for number in range(options.moments)]
                cancelled[name] = [play(_cancelled_clone, url, moment) for moment in moments]
    print(f"one clone, {options.engine} engine: {_timing(one)}")
    print(f"{many['succeeded']} of {options.clones} clones at once: {_timing(many)}")
    print(f"  {many['peak_threads']} threads at most, {many['descriptors_left']} descriptors left")
    for name, rows in cancelled.items():
        times = [row["return_ms"] for row in rows if row["cancelled"]]
        worst = f"back in {max(times):.0f} ms at worst" if times else "it had always finished"
        print(f"{name}, cancelled at {len(times)} moments: {worst}")
    return {"engine": options.engine, "one": one, "many": many, "cancelled": cancelled}


def _tiny_files() -> Iterator[bytes]:
    yield commit(0)
    for number in range(100_000):
        yield file(f"{number % 1000}/{number}", b"%d\n" % number)


def _huge_delta() -> Middleware:
    base, result = packs.blob(bytes(8 * MIB)), packs.blob(bytes(600 * MIB))
    delta = packs.delta(8 * MIB, 600 * MIB, packs.copy(0, 8 * MIB) * 75)
    root = packs.tree({"huge": result})
    pack = packs.PackBuilder().add(tip := packs.commit(root), root, base)
    return packs.serve_pack(pack.ofs_delta(result, base, delta).build(), {"refs/heads/main": tip})


def _timing(row: Figures) -> str:
    late = f"{row['late_p99_ms']:.1f} ms at p99 and {row['late_worst_ms']:.1f} ms at worst"
    return f"{row['wall']:.2f} s; the timer is late by {late}"


def _play(engine: str, scene: Scene, *args: object) -> Figures:
    os.environ["GITNET_ENGINE"] = engine
    return asyncio.run(scene(*args))


@dataclass
class _Watch:
    lateness: list[float] = field(default_factory=list)
    peak_threads: int = 0
    wall: float = 0

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        start, timer = time.perf_counter(), asyncio.create_task(self._tick())
        await asyncio.sleep(0)
        yield
        self.wall = time.perf_counter() - start
        await asyncio.sleep(2 * _TICK)  # A stall at the very end counts too.
        timer.cancel()

    def figures(self) -> Figures:
        ordered = sorted(self.lateness)
        return {
            "wall": self.wall,
            "late_p99_ms": 1000 * ordered[len(ordered) * 99 // 100],
            "late_worst_ms": 1000 * ordered[-1],
            "peak_threads": self.peak_threads,
        }

    async def _tick(self) -> None:
        while True:
            due = time.perf_counter() + _TICK
            # The kernel's list has the native engine's threads as well.
            self.peak_threads = max(self.peak_threads, len(os.listdir("/proc/self/task")))
            await asyncio.sleep(due - time.perf_counter())
            self.lateness.append(time.perf_counter() - due)


async def _clone(client: Client, url: str, path: Path) -> None:
    (await client.clone(url, path, progress=lambda event: None)).close()


async def _warm_up(url: str, scratch: Path) -> Figures:
    """The server records the pack, however long that takes, and then refuses it."""
    async with Client(use_git_config=False, timeout=3600) as client:
        with suppress(AuthenticationError):
            await _clone(client, url, scratch)
    return {}


async def _one_clone(url: str, scratch: Path) -> Figures:
    watch = _Watch()
    async with watch.running(), Client(use_git_config=False, retries=0) as client:
        await _clone(client, url, scratch)
    return watch.figures()


async def _many_clones(url: str, scratch: Path, count: int) -> Figures:
    watch, before = _Watch(), len(os.listdir("/dev/fd"))
    async with watch.running(), Client(use_git_config=False, retries=0) as client:
        clones = (_clone(client, url, scratch / str(number)) for number in range(count))
        outcomes = await asyncio.gather(*clones, return_exceptions=True)
    left = len(os.listdir("/dev/fd")) - before
    for failure in {repr(outcome) for outcome in outcomes if outcome}:
        print(failure)
    return watch.figures() | {"succeeded": outcomes.count(None), "descriptors_left": left}


async def _cancelled_clone(url: str, scratch: Path, after: float) -> Figures:
    async with Client(use_git_config=False, retries=0) as client:
        task = asyncio.create_task(_clone(client, url, scratch))
        await asyncio.sleep(after)
        start, cancelled = time.perf_counter(), task.cancel()
        with suppress(asyncio.CancelledError):
            await task
        elapsed = time.perf_counter() - start
    return {"after": after, "cancelled": cancelled, "return_ms": 1000 * elapsed}
