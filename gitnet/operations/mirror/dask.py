"""Hands each mirror to a Dask worker. No credentials travel with it: workers use their own."""

import os
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import aclosing, asynccontextmanager, suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

import anyio
import sniffio

from gitnet.config.user_setup import UserSetup
from gitnet.errors import GitnetError, NetworkError, Unsupported, kind_of
from gitnet.operations.mirror.credentials import (
    is_secret_setting,
    refuse_shared_credentials,
    session_for_targets,
)
from gitnet.operations.mirror.options import MirrorOptions
from gitnet.operations.mirror.scheduler import SchedulerMonitor
from gitnet.operations.mirror.sources import Listed, MirrorSource, plan_fleet
from gitnet.operations.mirror.sync import sync_mirror
from gitnet.operations.results import MirrorResult
from gitnet.operations.sessions import CallSettings, SessionFactory
from gitnet.remote.session import Session
from gitnet.runtime.tasks import task_group
from gitnet.sanitize import printable, without_credentials, without_secrets
from gitnet.transport.network.rate_limit import Quota, RateLimitBackoff

_SECONDS_TO_CLOSE = 5


@asynccontextmanager
async def on_cluster(
    session: Session, into: str, options: MirrorOptions, origin_count: int
) -> AsyncIterator[Callable[[MirrorSource], Awaitable[MirrorResult]]]:
    """Connect to the scheduler, and give a function that syncs one mirror on a worker."""
    if session.context.ssh:
        raise Unsupported("ssh= is not sent to Dask workers; they use their own `ssh` and keys")
    cluster = await _connect(session, options.scheduler)
    monitor = SchedulerMonitor(cluster, str(options.scheduler), session)
    plain = replace(options, on_result=None, on_start=None, from_list=None, scheduler=None)
    plain = replace(plain, to=options.to and without_secrets(options.to), to_auth=None)
    overrides = _shareable_overrides(session)
    defaults = CallSettings(
        limits=session.limits,
        policy=session.context.policy,
        deadline=session.deadline,
        lock_timeout=session.lock_timeout,
    )
    settings = {"timeout": session.timeout, "retries": session.retries, "defaults": defaults}
    settings["protocols"] = session.context.protocols

    async def sync(source: MirrorSource) -> MirrorResult:
        url, path = without_secrets(source.url), os.path.join(into, source.name)
        if options.on_start:
            options.on_start(url)
        task = (Listed(url, source.name), os.path.abspath(into), plain, origin_count)
        try:
            result: MirrorResult = await monitor.run(_work, *task, settings, overrides)
        except GitnetError as error:
            message, kind = str(error), kind_of(error)
        except Exception as error:  # Dask has given up on it, or the worker lacks gitnet.
            message, kind = printable(repr(error)), type(error).__name__
        else:
            return replace(result, path=path)
        return MirrorResult(
            url, path, "failed", error=f"on the cluster: {message}", error_kind=kind
        )

    try:
        async with task_group() as group:
            group.start_soon(monitor.watch)
            yield sync
            group.cancel_scope.cancel()
    finally:
        with anyio.move_on_after(_SECONDS_TO_CLOSE, shield=True), suppress(OSError):
            await cluster.close()


def _shareable_overrides(session: Session) -> list[tuple[str, str | None]]:
    """The settings of `-c` that go to the workers."""
    kept = []
    for key, value in session.setup.overrides:
        if is_secret_setting(key, value):
            shown = without_credentials(key)
            session.reporter.warn(f"{shown} may hold a secret, so it is not sent to the workers")
        else:
            kept.append((key, value))
    return kept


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


class _SharedBackoff(RateLimitBackoff):
    """A back-off that is kept on the scheduler, so that a 429 holds back every worker.

    Its calls block, but only the event loop of one repository.
    """

    def __init__(self) -> None:
        distributed = import_module("distributed")
        self._worker, self._cluster = distributed.get_worker(), distributed.get_client()

    def hold(self, quota: Quota, seconds: float) -> None:
        if seconds > self.seconds_left(quota):
            self._cluster.set_metadata(self._key(quota), self._now() + seconds)

    def seconds_left(self, quota: Quota) -> float:
        return float(self._cluster.get_metadata(self._key(quota), 0)) - self._now()

    def _key(self, quota: Quota) -> list[str]:
        return ["gitnet-held-until", f"{quota.origin.scheme}://{quota.origin.authority}"]

    def _now(self) -> float:
        return time.time() + float(self._worker.scheduler_delay)


def _work(
    listed: Listed,
    into: str,
    options: MirrorOptions,
    origin_count: int,
    settings: dict[str, Any],
    overrides: list[tuple[str, str | None]],
) -> MirrorResult:
    """Sync one mirror on a worker, with the worker's own config and credentials."""
    load_setup = partial(UserSetup.current, overrides)
    sessions = SessionFactory(load_setup, rate_limits=_SharedBackoff(), **settings)

    async def run() -> MirrorResult:
        async with aclosing(sessions), sessions.open(None, None) as session:
            run = session.workers.run
            (source,) = plan_fleet(
                [listed],
                into,
                await run(session.setup.config),
                options.to,
                session.context.protocols,
            )
            await run(refuse_shared_credentials, session, origin_count)
            for_targets = session_for_targets(session, None)
            return await sync_mirror(session, for_targets, source, into, options)

    return anyio.run(run)
