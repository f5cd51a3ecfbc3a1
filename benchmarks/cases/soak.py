"""One `Client` with many tenants for a long time: with slow and failing servers, and without."""

import argparse
import asyncio
import os
import random
import shutil
import socket
import tempfile
import time
from collections import Counter
from collections.abc import Awaitable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from benchmarks.generate import generated, project
from benchmarks.peers import positive
from benchmarks.processes import git
from benchmarks.server import Conditions, serve
from gitnet import Client, GitnetError

_DEADLINE = 20
_SAMPLES = 10
# A third of the tenants are bad: for each kind, how its server behaves.
_BAD_SERVERS = {
    "slow": Conditions(latency=3, rate_mbit=1),
    "cutting": Conditions(cut_after=2000),
    "refusing": Conditions(refuse_packs=True),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--tenants", type=positive, default=200, metavar="N", help="default: 200")
    add("--seconds", type=positive, default=600, metavar="N", help="default: 600")
    add("--baseline", type=positive, default=100, metavar="N", help="seconds without bad tenants")
    add("--pause", type=positive, default=40, metavar="N", help="longest between a tenant's calls")


def run(options: argparse.Namespace) -> dict[str, object]:
    upstream = generated(options.work, "generated-20-files", project(20, commits=6), deltas=True)
    with ExitStack() as stack:
        urls = {}
        for kind, conditions in {"healthy": Conditions(), **_BAD_SERVERS}.items():
            server = stack.enter_context(serve(options.work, {"app.git": upstream}))
            server.configure(conditions)
            urls[kind] = server.url("app.git")
        silent = stack.enter_context(socket.create_server(("127.0.0.1", 0), backlog=4096))
        urls["silent"] = f"http://127.0.0.1:{silent.getsockname()[1]}/app.git"
        urls["cancelling"] = urls["healthy"]
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=options.work)))

        bad = [kind for kind in urls if kind != "healthy"]
        kinds = ["healthy" if n % 3 else bad[n // 3 % len(bad)] for n in range(options.tenants)]
        healthy = [kind for kind in kinds if kind == "healthy"]
        calm, soak = _Run(urls, scratch / "calm", options), _Run(urls, scratch / "soak", options)
        asyncio.run(calm.play(healthy, options.baseline))
        asyncio.run(soak.play(kinds, options.seconds))
        repositories = [path.parent for path in scratch.glob("*/*/app/.git")]
        repositories += scratch.glob("*/*/mirrors/*/app.git")
        for repository in repositories:
            git(repository, "fsck", "--no-progress")  # A failure ends the benchmark.
        leftovers = [*scratch.glob("*/*/.gitnet-*"), *scratch.glob("*/*/once*")]

    ratio = soak.p99 / calm.p99
    print(f"a healthy tenant's p99: {soak.p99:.3f} s; without the bad ones {calm.p99:.3f} s")
    print(f"{ratio:.2f} x, over {len(soak.latencies)} and {len(calm.latencies)} calls")
    print(f"outcomes: {dict(sorted(soak.outcomes.items()))}")
    print(f"git fsck passes in {len(repositories)} repositories; {len(leftovers)} leftovers")
    for name, values in soak.samples.items():
        print(f"{name:12}{' '.join(f'{value:5}' for value in values)}")
    return {"p99_ratio": ratio, "outcomes": dict(soak.outcomes), "samples": soak.samples}


class _Run:
    """Tenants that each make one call after another, with pauses between."""

    def __init__(self, urls: dict[str, str], directory: Path, options: argparse.Namespace) -> None:
        self._urls = urls
        self._directory = directory
        self._pause = options.pause
        self.latencies: list[float] = []
        self.outcomes: Counter[str] = Counter()
        self.samples: dict[str, list[int]] = {"MB": [], "threads": [], "descriptors": []}

    @property
    def p99(self) -> float:
        return sorted(self.latencies)[len(self.latencies) * 99 // 100]

    async def play(self, kinds: list[str], seconds: float) -> None:
        end = time.monotonic() + seconds
        async with Client(use_git_config=False, timeout=10) as client, asyncio.TaskGroup() as group:
            for number, kind in enumerate(kinds):
                group.create_task(self._tenant(client, number, kind, end))
            for _ in range(_SAMPLES):
                await asyncio.sleep(seconds / (_SAMPLES + 0.1))
                pages = int(Path("/proc/self/statm").read_text().split()[1])
                self.samples["MB"].append(pages * os.sysconf("SC_PAGESIZE") >> 20)
                self.samples["threads"].append(len(os.listdir("/proc/self/task")))
                self.samples["descriptors"].append(len(os.listdir("/proc/self/fd")))

    async def _tenant(self, client: Client, number: int, kind: str, end: float) -> None:
        chance, home = random.Random(number), self._directory / str(number)
        home.mkdir(parents=True)
        while time.monotonic() + (pause := chance.uniform(0, self._pause)) < end:
            await asyncio.sleep(pause)
            started, outcome = time.monotonic(), "ok"
            try:
                async with asyncio.timeout(
                    chance.uniform(0, 0.2) if kind == "cancelling" else None
                ):
                    await self._call(client, chance, self._urls[kind], home, number)
            except (GitnetError, TimeoutError) as error:
                outcome = type(error).__name__
            self.outcomes[f"{kind} {outcome}"] += 1
            if kind == "healthy":
                self.latencies.append(time.monotonic() - started)
            with suppress(FileNotFoundError):
                await asyncio.to_thread(shutil.rmtree, home / "once")

    def _call(
        self, client: Client, chance: random.Random, url: str, home: Path, number: int
    ) -> Awaitable[object]:
        own: dict[str, Any] = {"auth": (f"tenant-{number}", "password"), "deadline": _DEADLINE}

        async def clone() -> None:
            (await client.clone(url, home / "once", **own)).close()

        async def read() -> None:
            async with client.snapshot(url, **own) as snapshot:
                await snapshot.read_file((await snapshot.files())[0])

        async def mirror() -> None:
            (result,) = await client.mirror(url, home / "mirrors", **own)
            if result.error:
                raise GitnetError(result.error)

        calls = [
            clone,
            read,
            lambda: client.clone_or_update(url, home / "app", **own),
            mirror,
            lambda: client.ls_remote(url, **own),
        ]
        return chance.choice(calls)()  # type: ignore[no-any-return]
