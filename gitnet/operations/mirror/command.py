"""Works through a fleet: so many at once, so many for each host, and no failure stops another."""

import os
import re
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import replace
from typing import TypeAlias

import anyio

from gitnet.errors import GitnetError, UsageError
from gitnet.operations.mirror.options import MirrorOptions, MirrorResult
from gitnet.operations.mirror.sources import Listed, MirrorSource, in_shard, parse_list, plan_fleet
from gitnet.operations.mirror.sync import Sync
from gitnet.operations.options import StrPath
from gitnet.progress import Progress
from gitnet.remote.session import Session, TransferStats
from gitnet.runtime.tasks import for_each, task_group
from gitnet.sanitize import without_credentials

Sources: TypeAlias = str | Iterable[str | tuple[str, StrPath]]
SyncOne: TypeAlias = Callable[[MirrorSource], Awaitable[MirrorResult]]


async def mirror(
    session: Session, urls: Sources, into: str, options: MirrorOptions
) -> list[MirrorResult]:
    members, origin_count = await session.workers.run(_plan, session, urls, into, options)
    options = replace(options, origin_count=origin_count)
    by_host: dict[str, list[MirrorSource]] = defaultdict(list)
    for member in members:
        by_host[member.origin.authority].append(member)
    results: dict[MirrorSource, MirrorResult] = {}
    jobs = anyio.Semaphore(options.jobs)

    async def work(member: MirrorSource) -> None:
        async with jobs:
            results[member] = await sync(member)
        if options.on_result and isinstance(told := options.on_result(results[member]), Awaitable):
            await told
        await session.reporter.progress(
            Progress("mirrors", len(results), len(members)), final=len(results) == len(members)
        )

    if members:
        await session.reporter.progress(Progress("mirrors", 0, len(members)))
    async with _executor(session, into, options) as sync, task_group() as group:
        for hosted in by_host.values():
            group.start_soon(for_each, hosted, work, min(options.per_host, len(hosted)))
    return [results[member] for member in members]


async def sync_one(
    fleet: Session, member: MirrorSource, into: str, options: MirrorOptions
) -> MirrorResult:
    # A helper's login is for its host. One from a URL or a callback is for one repository.
    is_own = fleet.context.auth or member.url != without_credentials(member.url)
    access = replace(
        fleet.context, credential_origins=set(), accepted={} if is_own else fleet.context.accepted
    )
    result = MirrorResult(
        without_credentials(member.url), os.path.join(into, member.name), "failed"
    )
    async with fleet.workers.turns:
        started = time.monotonic()
        reporter = fleet.reporter.child(
            result.url, options.on_start(result.url) if options.on_start else None
        )
        session = replace(
            fleet, context=access, reporter=reporter, received=TransferStats(), servers={}
        )
        sync = Sync(session, member, into, options)
        try:
            status, updates = await sync.run()
            result = replace(result, status=status, updates=updates)
        except GitnetError as error:
            result = replace(result, updates=sync.updates, error=access.secrets.hide(str(error)))
    await session.reporter.flush()
    return replace(
        result, bytes=session.received.pack_bytes, seconds=round(time.monotonic() - started, 3)
    )


def _executor(
    session: Session, into: str, options: MirrorOptions
) -> AbstractAsyncContextManager[SyncOne]:
    if options.scheduler:
        from gitnet.operations.mirror.dask import on_cluster

        return on_cluster(session, into, options)

    @asynccontextmanager
    async def here() -> AsyncIterator[SyncOne]:
        yield lambda member: sync_one(session, member, into, options)

    return here()


def _plan(
    session: Session, urls: Sources, into: str, options: MirrorOptions
) -> tuple[list[MirrorSource], int]:
    """The members of this shard, and the number of origins in all shards."""
    if not into or "\0" in into:
        raise UsageError(f"'{into}' cannot be the name of a directory")
    listed = [
        Listed(one, None) if isinstance(one, str) else Listed(one[0], os.fspath(one[1]))
        for one in ([urls] if isinstance(urls, str) else urls)
    ]
    if (source := options.from_list) is not None:
        is_stdin = source == "-"
        with open(0 if is_stdin else source, "rb", closefd=not is_stdin) as file:
            listed += parse_list(
                file.read(), "the standard input" if is_stdin else os.fspath(source)
            )
        if not listed:  # A failed export must not pass for a finished backup.
            raise UsageError("there is nothing to mirror; the list has no URL")
    members = plan_fleet(listed, into, session.setup.config())
    origin_count = options.origin_count or len({member.origin for member in members})
    if not options.scheduler:  # Otherwise each worker does it, with its own logins.
        _refuse_one_login_for_many(session, origin_count)
    index, count = options.share
    return [member for member in members if in_shard(member, index, count)], origin_count


def _refuse_one_login_for_many(session: Session, origin_count: int) -> None:
    access, borrowed = session.context, session.context.pool.borrowed
    headers = session.setup.config().get_all("http.extraHeader")
    logins = {
        "GITNET_TOKEN": session.setup.environ.get("GITNET_TOKEN"),
        "auth=": access.auth and not callable(access.auth),
        "the borrowed client's login": borrowed
        and (borrowed.auth or "authorization" in borrowed.headers),
        "http.extraHeader": any(
            re.match("(?i)[^:]*(auth|token|cookie|key)", line) for line in headers
        ),
    }
    for name, is_given in logins.items():
        if is_given and origin_count > 1:
            raise UsageError(
                f"{name} is for one host, and the list has {origin_count}; use per-host logins: "
                "a credential helper, .netrc, http.<url>.extraHeader or an auth= callback"
            )
