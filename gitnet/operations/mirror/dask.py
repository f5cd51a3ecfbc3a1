"""Hands each mirror to a Dask worker. No login travels with it: workers use their own."""

import os
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

import anyio
import sniffio

from gitnet.errors import GitnetError, NetworkError, Unsupported
from gitnet.operations.mirror.options import MirrorOptions, MirrorResult
from gitnet.operations.mirror.scheduler import SchedulerMonitor
from gitnet.operations.mirror.sources import MirrorSource
from gitnet.remote.session import Session
from gitnet.runtime.tasks import task_group
from gitnet.sanitize import printable, without_credentials
from gitnet.transport.http.rate_limit import RateLimitBackoff
from gitnet.transport.url import Origin

_SECONDS_TO_CLOSE = 5


@asynccontextmanager
async def on_cluster(
    session: Session, into: str, options: MirrorOptions
) -> AsyncIterator[Callable[[MirrorSource], Awaitable[MirrorResult]]]:
    cluster = await _connect(session, options.scheduler)
    monitor = SchedulerMonitor(cluster, str(options.scheduler), session)
    plain = replace(
        options,
        progress=None,
        on_result=None,
        on_start=None,
        from_list=None,
        shard=None,
        scheduler=None,
    )
    settings = {"timeout": session.timeout, "retries": session.retries, "limits": session.limits}

    async def sync(member: MirrorSource) -> MirrorResult:
        url, path = without_credentials(member.url), os.path.join(into, member.name)
        if options.on_start:
            options.on_start(url)
        task = (url, member.name, os.path.abspath(into), plain, settings)
        try:
            result: MirrorResult = await monitor.run(_work, *task)
        except GitnetError as error:
            return MirrorResult(url, path, "failed", error=f"on the cluster: {error}")
        except Exception as error:  # Dask has given up on it, or the worker lacks gitnet.
            return MirrorResult(url, path, "failed", error=printable(f"on the cluster: {error!r}"))
        return replace(result, path=path)

    try:
        async with task_group() as group:
            group.start_soon(monitor.watch)
            yield sync
            group.cancel_scope.cancel()
    finally:
        with anyio.move_on_after(_SECONDS_TO_CLOSE, shield=True), suppress(OSError):
            await cluster.close()


async def _connect(session: Session, address: str | None) -> Any:
    if sniffio.current_async_library() != "asyncio":
        raise Unsupported("Dask runs only on asyncio")
    try:
        distributed = await session.workers.run(import_module, "distributed")
    except ImportError:
        raise Unsupported(
            "a scheduler needs gitnet's extra 'dask': pip install distributed"
        ) from None
    try:
        return await distributed.Client(
            address, asynchronous=True, set_as_default=False, timeout=session.timeout
        )
    except (OSError, ValueError) as error:
        raise NetworkError(f"cannot reach the Dask scheduler at {address}: {error}") from None


class _SharedHolds(RateLimitBackoff):
    """Kept on the scheduler, and by its clock, so that a 429 holds back every worker.

    Its calls block, but only the event loop of one repository.
    """

    def __init__(self) -> None:
        distributed = import_module("distributed")
        self._worker, self._cluster = distributed.get_worker(), distributed.get_client()

    def hold(self, origin: Origin, seconds: float) -> None:
        if seconds > self.seconds_left(origin):
            self._cluster.set_metadata(self._key(origin), self._now() + seconds)

    def seconds_left(self, origin: Origin) -> float:
        return float(self._cluster.get_metadata(self._key(origin), 0)) - self._now()

    def _key(self, origin: Origin) -> list[str]:
        return ["gitnet-held-until", f"{origin.scheme}://{origin.authority}"]

    def _now(self) -> float:
        return time.time() + float(self._worker.scheduler_delay)


def _work(
    url: str, name: str, into: str, options: MirrorOptions, settings: dict[str, Any]
) -> MirrorResult:
    from gitnet.api.client import Client

    async def run(holds: RateLimitBackoff) -> MirrorResult:
        async with Client(**settings) as client:
            client._pool.rate_limits = holds
            return (await client._mirror([(url, name)], into, options))[0]

    return anyio.run(run, _SharedHolds())
