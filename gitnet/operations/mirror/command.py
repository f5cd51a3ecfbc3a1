"""The steps of a mirror run: many repositories at once, where no failure stops another."""

import os
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from typing import TypeAlias

import anyio

from gitnet.errors import UsageError
from gitnet.operations.mirror.credentials import refuse_shared_credentials, session_for_targets
from gitnet.operations.mirror.options import MirrorOptions
from gitnet.operations.mirror.sources import Listed, MirrorSource, in_shard, parse_list, plan_fleet
from gitnet.operations.mirror.sync import sync_mirror
from gitnet.operations.options import Sources
from gitnet.operations.results import MirrorResult
from gitnet.progress import Progress
from gitnet.remote.session import Session
from gitnet.runtime.tasks import for_each, task_group
from gitnet.transport.remote_url import LOCAL

SyncOne: TypeAlias = Callable[[MirrorSource], Awaitable[MirrorResult]]


async def mirror(
    session: Session, urls: Sources, into: str, options: MirrorOptions
) -> list[MirrorResult]:
    """Clone or update each mirror. The results are in the order of the list."""
    sources, origin_count = await session.workers.run(_plan, session, urls, into, options)
    by_host: dict[str, list[MirrorSource]] = defaultdict(list)
    for source in sources:
        by_host[source.origin.authority].append(source)
    results: dict[MirrorSource, MirrorResult] = {}
    jobs = anyio.Semaphore(options.jobs, fast_acquire=True)
    per_host: dict[str, anyio.Semaphore] = defaultdict(
        lambda: anyio.Semaphore(options.per_host, fast_acquire=True)
    )

    async def work(source: MirrorSource) -> None:
        origins = [source.origin, *([source.target.origin] if source.target else [])]
        async with AsyncExitStack() as slots:
            # Always in the same order, so that no two tasks wait for each other.
            for host in sorted({origin.authority for origin in origins}):
                await slots.enter_async_context(per_host[host])
            await slots.enter_async_context(jobs)
            results[source] = await sync(source)
        if options.on_result and isinstance(told := options.on_result(results[source]), Awaitable):
            await told
        await session.reporter.progress(
            Progress("mirrors", len(results), len(sources)), final=len(results) == len(sources)
        )

    if sources:
        await session.reporter.progress(Progress("mirrors", 0, len(sources)))
    async with _executor(session, into, options, origin_count) as sync, task_group() as group:
        for hosted in by_host.values():
            group.start_soon(for_each, hosted, work, min(options.per_host, len(hosted)))
    return [results[source] for source in sources]


def _executor(
    session: Session, into: str, options: MirrorOptions, origin_count: int
) -> AbstractAsyncContextManager[SyncOne]:
    """What runs each sync: a Dask cluster, or this process."""
    if options.scheduler:
        from gitnet.operations.mirror.dask import on_cluster

        return on_cluster(session, into, options, origin_count)

    @asynccontextmanager
    async def here() -> AsyncIterator[SyncOne]:
        for_targets = session_for_targets(session, options.to_auth)
        yield lambda source: sync_mirror(session, for_targets, source, into, options)

    return here()


def _plan(
    session: Session, urls: Sources, into: str, options: MirrorOptions
) -> tuple[list[MirrorSource], int]:
    """The sources of this shard, and the number of origins in all shards."""
    if not into or "\0" in into:
        raise UsageError(f"'{into}' cannot be the name of a directory")
    listed = [
        Listed(url, None) if isinstance(url, str) else Listed(url[0], os.fspath(url[1]))
        for url in ([urls] if isinstance(urls, str) else urls)
    ]
    if (path := options.from_list) is not None:
        is_stdin = path == "-"
        with open(0 if is_stdin else path, "rb", closefd=not is_stdin) as file:
            listed += parse_list(file.read(), "the standard input" if is_stdin else os.fspath(path))
        if not listed:  # A failed export must not pass for a finished backup.
            raise UsageError("there is nothing to mirror; the list has no URL")
    sources = plan_fleet(
        listed, into, session.setup.config(), options.to, session.context.protocols
    )
    origin_count = len({source.origin for source in sources if source.origin != LOCAL})
    if not options.scheduler:  # Otherwise each worker does it, with its own credentials.
        refuse_shared_credentials(session, origin_count)
    index, count = options.shard_range
    return [source for source in sources if in_shard(source, index, count)], origin_count
