"""Makes the session of each call, out of the resources that calls share."""

import asyncio
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import asynccontextmanager, nullcontext
from dataclasses import replace

import anyio
import sniffio

from gitnet.config.user_setup import UserSetup
from gitnet.errors import GitnetError, UsageError
from gitnet.limits import Limits
from gitnet.progress import ProgressCallback
from gitnet.remote.connect import transport_by_scheme
from gitnet.remote.session import Session, TransportFactory
from gitnet.runtime.reporter import Reporter
from gitnet.runtime.workers import Workers
from gitnet.transport.context import (
    ALL_PROTOCOLS,
    DEFAULT_PROTOCOLS,
    Auth,
    Prompt,
    TransportContext,
)
from gitnet.transport.network.pool import ClientPool, HttpClient
from gitnet.transport.network.rate_limit import RateLimitBackoff
from gitnet.transport.ssh_options import SshOptions
from gitnet.transport.ssh_pool import SshPool

DEFAULT_TIMEOUT = 60
DEFAULT_RETRIES = 3


class SessionFactory:
    """Connections, threads and settings. `Client`, the command and a Dask worker each have one."""

    def __init__(
        self,
        load_setup: Callable[[], UserSetup],
        *,
        timeout: float,
        retries: int,
        limits: Limits,
        auth: Auth | None = None,
        prompt: Prompt | None = None,
        http: HttpClient | None = None,
        rate_limits: RateLimitBackoff | None = None,
        protocols: Collection[str] = DEFAULT_PROTOCOLS,
        ssh: SshOptions | None = None,
        make_transport: TransportFactory = transport_by_scheme,
    ) -> None:
        if not (isinstance(timeout, int | float) and 0 < timeout < 1e9):
            raise UsageError(f"the timeout must be a number of seconds above 0, not {timeout!r}")
        if not (isinstance(retries, int) and retries >= 0):
            raise UsageError(f"the retries must be a whole number from 0 up, not {retries!r}")
        if isinstance(protocols, str) or not protocols or not {*protocols} <= {*ALL_PROTOCOLS}:
            raise UsageError(f"protocols must be a list of {', '.join(ALL_PROTOCOLS)}")
        if not isinstance(ssh, SshOptions | None):
            raise UsageError("ssh must be a gitnet.SshOptions")
        self._protocols = tuple(protocols)
        self._ssh = ssh
        self._ssh_pool = SshPool()
        self._load_setup = load_setup
        self._timeout = timeout
        self._retries = retries
        self._limits = limits
        self._auth = auth
        self._prompt = prompt
        self._make_transport = make_transport
        self._pool = ClientPool(timeout, http, rate_limits)
        self._workers = Workers()
        self._loop: object = None

    async def aclose(self) -> None:
        with anyio.CancelScope(shield=True):
            await self._pool.aclose()
            await self._ssh_pool.aclose()
        self._loop = None

    @asynccontextmanager
    async def open(
        self, progress: ProgressCallback | None, *, quiet: bool = False, needs_slot: bool = True
    ) -> AsyncIterator[Session]:
        """The session for one call. A mirror run needs no slot: each of its repositories does."""
        if progress is not None and not callable(progress):
            raise UsageError("progress must be a function that takes an event")
        self._keep_to_one_loop()
        reporter = Reporter(progress, quiet=quiet)
        setup = replace(self._load_setup(), warn=reporter.warn_once)
        context = TransportContext(
            self._pool,
            setup,
            self._limits,
            reporter.warn,
            reporter.secrets,
            self._auth,
            self._prompt,
            protocols=self._protocols,
            ssh=self._ssh,
            ssh_pool=self._ssh_pool,
        )
        session = Session(
            context, self._workers, self._timeout, self._retries, reporter, self._make_transport
        )
        slot = self._workers.operation_slots if needs_slot else nullcontext()
        async with _reporting(reporter), slot, session.with_own_remotes() as session:
            yield session

    def _keep_to_one_loop(self) -> None:
        """Connections belong to the event loop that made them."""
        loop = asyncio.get_running_loop() if sniffio.current_async_library() == "asyncio" else None
        if self._loop not in (None, loop):
            raise UsageError("this Client is in use on another event loop; make one for each loop")
        self._loop = loop


@asynccontextmanager
async def further_call(session: Session) -> AsyncIterator[None]:
    """One of several calls in a session that holds no slot. Each has its own limits and retries."""
    session.received.pack_bytes = session.received.objects = 0
    for remote in session.remotes.values():
        remote.retrier.reset()
    async with _reporting(session.reporter), session.workers.operation_slots:
        yield


@asynccontextmanager
async def _reporting(reporter: Reporter) -> AsyncIterator[None]:
    """Deliver the last warnings, and keep secrets out of an error."""
    try:
        yield
    except GitnetError as error:
        error.redacted(reporter.secrets.hide)
        await reporter.flush()
        raise
    await reporter.flush()
