"""Makes the session of each call, out of the resources that calls share."""

import asyncio
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import asynccontextmanager
from dataclasses import replace

import anyio
import sniffio

from gitnet.config.user_setup import UserSetup
from gitnet.errors import UsageError
from gitnet.limits import Limits
from gitnet.operations.calls import call, reporting
from gitnet.progress import ProgressCallback
from gitnet.records import field, record
from gitnet.remote.connect import transport_by_scheme
from gitnet.remote.session import Session, TransportFactory
from gitnet.runtime.reporter import Reporter
from gitnet.runtime.slots import Slot
from gitnet.runtime.workers import Workers
from gitnet.transport.context import (
    ALL_PROTOCOLS,
    DEFAULT_PROTOCOLS,
    Auth,
    Prompt,
    TransportContext,
)
from gitnet.transport.credentials.authenticator import check_auth
from gitnet.transport.network.allowed_hosts import NetworkPolicy
from gitnet.transport.network.pool import ClientPool, HttpClient
from gitnet.transport.network.rate_limit import RateLimitBackoff
from gitnet.transport.ssh_options import SshOptions
from gitnet.transport.ssh_pool import SshPool

DEFAULT_TIMEOUT = 60
DEFAULT_RETRIES = 3


@record(frozen=True, kw_only=True, repr=False)
class CallSettings:
    """The settings in which the calls of one client may differ."""

    limits: Limits = field(default_factory=Limits)
    auth: Auth | None = None
    policy: NetworkPolicy | None = None
    deadline: float | None = None
    lock_timeout: float | None = None

    def __post_init__(self) -> None:
        check_auth(self.auth)
        if not isinstance(self.limits, Limits):
            raise UsageError("limits must be a gitnet.Limits")
        if self.deadline is not None:
            _check_seconds("deadline", self.deadline)
        if self.lock_timeout is not None:
            _check_seconds("lock timeout", self.lock_timeout, may_be_zero=True)


class SessionFactory:
    """Connections, threads and settings. `Client`, the command and a Dask worker each have one."""

    def __init__(
        self,
        load_setup: Callable[[], UserSetup],
        *,
        timeout: float,
        retries: int,
        defaults: CallSettings,
        prompt: Prompt | None = None,
        http: HttpClient | None = None,
        rate_limits: RateLimitBackoff | None = None,
        protocols: Collection[str] = DEFAULT_PROTOCOLS,
        ssh: SshOptions | None = None,
        make_transport: TransportFactory = transport_by_scheme,
    ) -> None:
        _check_seconds("timeout", timeout)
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
        self.defaults = defaults
        self._prompt = prompt
        self._make_transport = make_transport
        self._pool = ClientPool(timeout, http, rate_limits)
        self._workers = Workers()
        self._loop: object = None

    async def aclose(self) -> None:
        with anyio.CancelScope(shield=True):
            await self._pool.aclose()
            await self._ssh_pool.aclose()
        await self._workers.aclose()
        self._loop = None

    async def load(self, *modules: str) -> None:
        """Import modules of gitnet without blocking the event loop."""
        self._keep_to_one_loop()
        for module in modules:
            await self._workers.load(module)

    @asynccontextmanager
    async def open(
        self,
        progress: ProgressCallback | None,
        operation: str | None = "call",
        settings: CallSettings | None = None,
        *,
        quiet: bool = False,
    ) -> AsyncIterator[Session]:
        """The session for one `operation`. With None it is for several, each in its own `call`."""
        if progress is not None and not callable(progress):
            raise UsageError("progress must be a function that takes an event")
        self._keep_to_one_loop()
        settings, reporter = settings or self.defaults, Reporter(progress, quiet=quiet)
        context = TransportContext(
            self._pool,
            replace(self._load_setup(), warn=reporter.warn_once),
            settings.limits,
            reporter.warn,
            reporter.secrets,
            settings.auth,
            self._prompt,
            protocols=self._protocols,
            ssh=self._ssh,
            ssh_pool=self._ssh_pool,
            policy=settings.policy,
        )
        session = Session(
            context,
            self._workers,
            self._timeout,
            self._retries,
            reporter,
            self._make_transport,
            Slot(self._workers.operation_slots),
            self._timeout if settings.lock_timeout is None else settings.lock_timeout,
            settings.deadline,
        )
        around = call(session, operation) if operation else reporting(session)
        async with around, session.with_own_remotes() as session:
            yield session

    def _keep_to_one_loop(self) -> None:
        """Connections belong to the event loop that made them."""
        loop = asyncio.get_running_loop() if sniffio.current_async_library() == "asyncio" else None
        if self._loop not in (None, loop):
            raise UsageError("this Client is in use on another event loop; make one for each loop")
        self._loop = loop


def _check_seconds(name: str, seconds: object, *, may_be_zero: bool = False) -> None:
    if may_be_zero and seconds == 0:
        return
    if not (isinstance(seconds, int | float) and 0 < seconds < 1e9):
        raise UsageError(f"the {name} must be a number of seconds above 0, not {seconds!r}")
