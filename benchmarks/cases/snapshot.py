"""Reading one file without a clone, with 50 ms added to each request, against a shallow clone."""

import argparse
import asyncio
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.processes import git, measure
from benchmarks.server import Conditions, serve
from gitnet import Client

_LATENCY = 0.05
_NAME = "repository.git"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("repository", type=Path)
    parser.add_argument("path", nargs="?", default="README.md", help="the file to read")
    parser.add_argument("--runs", type=int, default=5)


async def _read(url: str, path: str, cache: Path | None) -> tuple[float, bytes]:
    start = time.perf_counter()
    async with Client(use_git_config=False) as client, client.snapshot(url, cache=cache) as at:
        content = await at.read_file(path)
    return time.perf_counter() - start, content


def run(options: argparse.Namespace) -> dict[str, dict[str, float]]:
    times: dict[str, list[float]] = {"git": [], "cold": [], "warm": []}
    figures: dict[str, dict[str, float]] = {}
    with (
        serve(options.work, {_NAME: options.repository}) as server,
        tempfile.TemporaryDirectory(dir=options.work) as top,
    ):
        server.configure(Conditions(latency=_LATENCY))
        url, caches = server.url(_NAME), {"cold": None, "warm": Path(top, "cache")}
        # The first turn is not timed: it records the answers, fills the cache and does the imports.
        for turn in range(options.runs + 1):
            clone = Path(top, str(turn))
            for name, runs in times.items():
                if name == "git":
                    seconds = measure(["git", "clone", "-q", "--depth=1", url, str(clone)], {}).wall
                else:
                    seconds, content = asyncio.run(_read(url, options.path, caches[name]))
                    if content != (clone / options.path).read_bytes():
                        raise SystemExit(f"{options.path} differs from git's")
                counters = server.take_counters()
                if turn and counters.recorded:
                    raise SystemExit(f"{name} was timed on an answer not yet recorded; run again")
                if turn:
                    runs.append(seconds)
                    figures[name] = {"requests": counters.requests, "bytes": counters.bytes}
    print(
        f"{options.path}: {git(options.repository, 'cat-file', '-s', f'HEAD:{options.path}')} bytes"
    )
    for name, row in figures.items():
        row |= {"wall": median(times[name]), "ratio": median(times[name]) / median(times["git"])}
        print(
            f"{name:6}{row['requests']:3} requests{row['bytes']:11} bytes"
            f"{row['wall']:7.2f} s{row['ratio']:6.2f} x git"
        )
    return figures
