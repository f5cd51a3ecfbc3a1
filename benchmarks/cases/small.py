"""A small clone of depth 1: inside a running process, and as a command beside Python's start-up."""

import argparse
import asyncio
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from benchmarks.peers import clone, positive
from benchmarks.processes import measure
from benchmarks.race import agrees, clear, describe
from benchmarks.server import serve
from gitnet import Client

# As in the command, httpx and httpcore do not import their optional companions.
_START_UP = """
import sys
sys.modules["httpx._main"] = sys.modules["trio"] = None
import httpx, httpcore, anyio._backends._asyncio
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("repository", type=Path)
    parser.add_argument("--runs", type=positive, default=21, metavar="N", help="default: 21")


def run(options: argparse.Namespace) -> dict[str, float]:
    with (
        serve(options.work, {"app.git": options.repository}) as server,
        tempfile.TemporaryDirectory(dir=options.work) as scratch,
    ):
        url, result = server.url("app.git"), Path(scratch, "clone")
        timers: dict[str, Callable[[], float]] = {
            "git": lambda: clone("git", url, result, depth=1).wall,
            "in a process": lambda: asyncio.run(_clone_here(url, result)),
            "as a command": lambda: clone("native", url, result, depth=1).wall,
        }
        # The first turn is not timed: it has the answers recorded, and checks the results.
        expected: dict[str, str] = {}
        for timer in timers.values():
            timer()
            expected = expected or describe(result)
            agrees("native", describe(result), expected)
            clear(result)
        timers["start-up"] = lambda: measure([sys.executable, "-c", _START_UP], {}).wall
        times: dict[str, list[float]] = {name: [] for name in timers}
        for name in [*timers] * options.runs:
            times[name].append(timers[name]())
            clear(result)
    seconds = {name: median(runs) for name, runs in times.items()}
    for name, wall in seconds.items():
        ratios = f"{wall / seconds['git']:6.2f} x git{wall / seconds['start-up']:6.2f} x start-up"
        print(f"{name:14}{wall:7.3f} s{ratios}")
    return seconds


async def _clone_here(url: str, result: Path) -> float:
    """With a new `Client`, as a call of `gitnet.clone` has."""
    start = time.perf_counter()
    async with Client(use_git_config=False) as client:
        (await client.clone(url, result, depth=1)).close()
    return time.perf_counter() - start
