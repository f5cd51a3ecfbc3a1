"""Compare gitnet's connection pool with httpx's own, by the CPU time of many calls at once."""

import argparse
import asyncio
import ssl
import statistics
import tempfile
import time
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path

import httpx

from benchmarks.generate import generated, project
from benchmarks.peers import positive
from benchmarks.server import Conditions, serve
from gitnet import Client
from gitnet.transport.network.connections import MAX_IDLE, ConnectionPool

Operation = Callable[[Client, str, Path], Awaitable[None]]

_LATENCY = 0.05
_transport = partial(httpx.AsyncHTTPTransport, ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))
_POOLS: dict[str, Callable[[], httpx.AsyncBaseTransport]] = {
    "gitnet": lambda: ConnectionPool(_transport),
    # At most 100 connections, so the other requests queue.
    "httpx, default limits": _transport,
    "httpx, gitnet's limits": partial(
        _transport, limits=httpx.Limits(max_connections=None, max_keepalive_connections=MAX_IDLE)
    ),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--calls", type=positive, default=200, metavar="N", help="default: 200")
    parser.add_argument("--runs", type=positive, default=3, metavar="N", help="default: 3")


def run(options: argparse.Namespace) -> dict[str, object]:
    repository = generated(options.work, "generated-20-files", project(20, commits=6), deltas=True)
    figures: dict[str, object] = {"calls": options.calls, "runs": options.runs}
    with serve(options.work, {"small": repository}) as server:
        server.configure(Conditions(latency=_LATENCY))
        for name, operation in (("ls-remote", _ls_remote), ("bare clone", _clone)):
            measure = partial(_cpu_seconds, operation, server.url("small"), options.work)
            asyncio.run(measure("gitnet", 1))  # Makes the imports and the server's recordings.
            times: dict[str, list[float]] = {pool: [] for pool in _POOLS}
            for _ in range(options.runs):
                for pool in _POOLS:
                    times[pool].append(asyncio.run(measure(pool, options.calls)))
            figures[name] = times
            print(f"{name}, {options.calls} at once: CPU time, median and range")
            for pool, seconds in times.items():
                spread = f"{min(seconds):.2f} to {max(seconds):.2f}"
                print(f"  {pool:24}{statistics.median(seconds):6.2f} s  ({spread})")
    return figures


async def _cpu_seconds(operation: Operation, url: str, work: Path, pool: str, calls: int) -> float:
    with tempfile.TemporaryDirectory(dir=work) as scratch:
        start = time.process_time()
        async with (
            httpx.AsyncClient(transport=_POOLS[pool](), trust_env=False) as http,
            Client(http=http, use_git_config=False, retries=0) as client,
        ):
            paths = (Path(scratch, str(number)) for number in range(calls))
            await asyncio.gather(*(operation(client, url, path) for path in paths))
        return time.process_time() - start


async def _ls_remote(client: Client, url: str, path: Path) -> None:
    await client.ls_remote(url)


async def _clone(client: Client, url: str, path: Path) -> None:
    (await client.clone(url, path, bare=True)).close()
