"""`Client`: the settings and resources that many operations share."""

import asyncio
import os
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Self, Unpack

import anyio
import sniffio

from gitnet.api.keywords import (
    CheckoutKeywords,
    CloneKeywords,
    CommonKeywords,
    FetchKeywords,
    LsRemoteKeywords,
    MirrorKeywords,
    PullKeywords,
)
from gitnet.config.user_setup import UserSetup
from gitnet.errors import GitnetError, UsageError
from gitnet.limits import Limits
from gitnet.operations.checkout import checkout
from gitnet.operations.clone.command import clone
from gitnet.operations.fetch.command import fetch
from gitnet.operations.locking import lock_repository
from gitnet.operations.ls_remote import ls_remote
from gitnet.operations.mirror.command import Sources, mirror
from gitnet.operations.mirror.options import MirrorOptions, MirrorResult
from gitnet.operations.options import (
    CheckoutOptions,
    CloneOptions,
    CommonOptions,
    FetchOptions,
    LsRemoteOptions,
    StrPath,
    listed,
)
from gitnet.operations.promisor import fetch_objects
from gitnet.operations.pull import pull
from gitnet.operations.results import FetchResult
from gitnet.protocol.advertisement import RemoteRef
from gitnet.remote.session import Session
from gitnet.repository.repository import Repository
from gitnet.runtime.reporter import Reporter
from gitnet.runtime.workers import Workers
from gitnet.store.git_dir import GitDir
from gitnet.transport.context import Auth, Prompt, TransportContext
from gitnet.transport.credentials.authenticator import check_auth
from gitnet.transport.http.pool import ClientPool, HttpClient

DEFAULT_TIMEOUT = 60
DEFAULT_RETRIES = 3


class Client:
    """Runs any number of operations over shared connections and threads.

    `auth` is a user and password, an `httpx.Auth`, or an async function from a URL to either. It
    goes only to the origin of the repository that a call names. `timeout` is the longest silence.
    `config` holds git settings that beat all files, and without `use_git_config` the user's files
    and environment are ignored. An `http` client is borrowed, and never closed.

    Use it in an `async with` block, or call `aclose` when done.
    """

    def __init__(
        self,
        *,
        auth: Auth | None = None,
        timeout: float = DEFAULT_TIMEOUT,
        retries: int = DEFAULT_RETRIES,
        limits: Limits | None = None,
        config: Mapping[str, str] | None = None,
        use_git_config: bool = True,
        http: HttpClient | None = None,
    ) -> None:
        check_auth(auth)
        if not (isinstance(timeout, int | float) and 0 < timeout < 1e9):
            raise UsageError(f"the timeout must be a number of seconds above 0, not {timeout!r}")
        if not (isinstance(retries, int) and retries >= 0):
            raise UsageError(f"the retries must be a whole number from 0 up, not {retries!r}")
        if not isinstance(limits, Limits | None) or not isinstance(http, HttpClient | None):
            raise UsageError("limits must be a gitnet.Limits, and http an httpx.AsyncClient")
        overrides = [(key, str(value)) for key, value in (config or {}).items()]
        self._load_setup: Callable[[], UserSetup] = (
            partial(UserSetup.current, overrides)
            if use_git_config
            else partial(UserSetup, overrides=overrides)
        )
        self._auth = auth
        self._prompt: Prompt | None = None
        self._timeout = timeout
        self._retries = retries
        self._limits = limits or Limits()
        self._pool = ClientPool(timeout, http)
        self._workers = Workers()
        self._loop: object = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        with anyio.CancelScope(shield=True):
            await self._pool.aclose()
        self._loop = None

    async def clone(
        self, url: str, path: StrPath | None = None, **keywords: Unpack[CloneKeywords]
    ) -> Repository:
        """Clone `url` into `path`, which by default is named after it."""
        options = CloneOptions.of(CloneKeywords, keywords)
        async with self._session(options) as session:
            directory = None if path is None else os.fspath(path)
            return Repository._of(await clone(session, url, directory, options))

    async def fetch(
        self,
        repository: Repository | StrPath,
        remote: str | None = None,
        refspecs: str | Sequence[str] = (),
        **keywords: Unpack[FetchKeywords],
    ) -> FetchResult:
        """Fetch from a remote or a URL. A rejected ref is in the result, and raises nothing."""
        options = FetchOptions.of(FetchKeywords, keywords)
        async with (
            self._session(options) as session,
            lock_repository(session, repository) as git_dir,
        ):
            return await fetch(session, git_dir, remote, listed(refspecs), options)

    async def pull(
        self,
        repository: Repository | StrPath,
        remote: str | None = None,
        refspecs: str | Sequence[str] = (),
        **keywords: Unpack[PullKeywords],
    ) -> FetchResult:
        """Fetch, and fast-forward the branch and its files. The branch is the last update."""
        options = FetchOptions.of(PullKeywords, keywords)
        async with (
            self._session(options) as session,
            lock_repository(session, repository) as git_dir,
        ):
            return await pull(session, git_dir, remote, listed(refspecs), options)

    async def checkout(
        self,
        repository: Repository | StrPath,
        revision: str = "HEAD",
        **keywords: Unpack[CheckoutKeywords],
    ) -> str:
        """Move HEAD, the index and the files to a branch or commit, and return its id."""
        options = CheckoutOptions.of(CheckoutKeywords, keywords)
        async with (
            self._session(options) as session,
            lock_repository(session, repository) as git_dir,
        ):
            return await checkout(session, git_dir, revision, options)

    async def fetch_objects(
        self,
        repository: Repository | StrPath,
        ids: Iterable[str],
        **keywords: Unpack[CommonKeywords],
    ) -> None:
        """Get objects that a partial clone has left out, all in one request."""
        options = CommonOptions.of(CommonKeywords, keywords)
        async with (
            self._session(options) as session,
            lock_repository(session, repository) as git_dir,
        ):
            await fetch_objects(session, git_dir, [ids] if isinstance(ids, str) else list(ids))

    async def mirror(
        self, urls: Sources = (), into: StrPath = ".", **keywords: Unpack[MirrorKeywords]
    ) -> list[MirrorResult]:
        """Clone or update a bare mirror of each URL. A failure is a result, not an error."""
        return await self._mirror(urls, os.fspath(into), MirrorOptions.of(MirrorKeywords, keywords))

    async def ls_remote(
        self, url: str, *patterns: str, **keywords: Unpack[LsRemoteKeywords]
    ) -> list[RemoteRef]:
        """The refs at `url` whose names end in one of `patterns`, or all of them."""
        return await self._ls_remote(url, patterns, LsRemoteOptions.of(LsRemoteKeywords, keywords))

    async def _ls_remote(
        self,
        url: str,
        patterns: Sequence[str],
        options: LsRemoteOptions,
        around: GitDir | None = None,
    ) -> list[RemoteRef]:
        async with self._session(options) as session:
            return await ls_remote(session, url, patterns, options, around)

    async def _mirror(self, urls: Sources, into: str, options: MirrorOptions) -> list[MirrorResult]:
        # Each repository takes a turn of its own.
        async with self._session(options, takes_turn=False) as session:
            return await mirror(session, urls, into, options)

    def _act_for_a_person(self, setup: UserSetup, prompt: Prompt) -> None:
        """For the command line."""
        self._load_setup, self._prompt = lambda: setup, prompt

    def _keep_to_one_loop(self) -> None:
        """Its connections belong to the loop that made them."""
        loop = asyncio.get_running_loop() if sniffio.current_async_library() == "asyncio" else None
        if self._loop not in (None, loop):
            raise UsageError("this Client is in use on another event loop; make one for each loop")
        self._loop = loop

    @asynccontextmanager
    async def _session(
        self, options: CommonOptions, *, takes_turn: bool = True
    ) -> AsyncIterator[Session]:
        self._keep_to_one_loop()
        reporter, setup, limits = Reporter(options.progress), self._load_setup(), self._limits
        setup = replace(setup, warn=reporter.warn_once)
        secrets = reporter.secrets
        access = TransportContext(
            self._pool, setup, limits, reporter.warn, secrets, self._auth, self._prompt
        )
        try:
            async with self._workers.turns if takes_turn else nullcontext():
                yield Session(access, self._workers, self._timeout, self._retries, reporter)
        except GitnetError as error:
            error.args = (secrets.hide(str(error)),)
            await reporter.flush()
            raise
        await reporter.flush()
