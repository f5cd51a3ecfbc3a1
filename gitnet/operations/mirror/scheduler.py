"""Watches a Dask scheduler, so that no mirror waits for it in silence.

Dask's client waits for ever for a task that no worker takes, and for one that was submitted after
the scheduler died.
"""

from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

import anyio

from gitnet.errors import NetworkError
from gitnet.remote.session import Session
from gitnet.runtime.tasks import task_group

_POLL_SECONDS = 1.0
_SECONDS_BEFORE_WARNING = 5.0


class SchedulerMonitor:
    """Runs tasks through a Dask client, and fails them all once its scheduler is lost."""

    def __init__(self, client: Any, address: str, session: Session) -> None:
        self._client = client
        self._name = f"the Dask scheduler at {address}"
        self._session = session
        self._waiting: set[anyio.CancelScope] = set()
        self._why_lost: str | None = None

    async def run(self, function: Callable[..., Any], *args: object) -> Any:
        """Return what `function` returns on a worker. `watch` must be running."""
        if self._why_lost is None:
            with anyio.CancelScope() as scope:
                self._waiting.add(scope)
                try:
                    return await self._client.submit(function, *args, pure=False)
                except CancelledError as error:  # Dask's, not asyncio's.
                    raise NetworkError(
                        f"{self._name} was disconnected, or cancelled the task"
                    ) from error
                finally:
                    self._waiting.remove(scope)
        raise NetworkError(f"{self._name} {self._why_lost}")

    async def watch(self) -> None:
        """Poll the scheduler until it is lost, and then end the tasks that wait for it."""
        self._why_lost = await self._poll_until_lost()
        for scope in self._waiting:
            scope.cancel()

    async def _poll_until_lost(self) -> str:
        first_id, had_workers = None, True
        while identity := await self._identity():
            first_id = first_id or identity["id"]
            if identity["id"] != first_id:
                return "was restarted"
            # That is no error: a cluster may start workers only when it has tasks.
            if had_workers and not identity["workers"]:
                await self._warn(f"{self._name} has no worker; waiting for one to join")
            had_workers = bool(identity["workers"])
            await anyio.sleep(_POLL_SECONDS)
        return "has stopped answering"

    async def _identity(self) -> dict[str, Any] | None:
        """The scheduler's id and workers, or None if it does not answer within the timeout."""
        identity = None
        async with task_group() as group:
            group.start_soon(self._warn_of_silence)
            with anyio.move_on_after(self._session.timeout):
                while identity is None and self._client.status in ("running", "connecting"):
                    try:
                        identity = await self._client.scheduler.identity()
                    except (OSError, RuntimeError):  # The latter: the client is closing.
                        await anyio.sleep(_POLL_SECONDS)
            group.cancel_scope.cancel()
        return identity

    async def _warn_of_silence(self) -> None:
        await anyio.sleep(_SECONDS_BEFORE_WARNING)
        await self._warn(f"{self._name} does not answer; waiting for it until the timeout")

    async def _warn(self, text: str) -> None:
        self._session.reporter.warn(text)
        await self._session.reporter.flush()
