"""`Client`: the settings and resources that many operations share."""

import os
from collections.abc import AsyncIterator, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Self, Unpack

from gitnet.api.keywords import (
    CheckoutKeywords,
    CloneKeywords,
    CloneOrUpdateKeywords,
    CommitKeywords,
    CommonKeywords,
    FetchKeywords,
    LsRemoteKeywords,
    MirrorKeywords,
    PullKeywords,
    PushKeywords,
    SnapshotKeywords,
)
from gitnet.api.snapshot import Snapshot, close
from gitnet.config.user_setup import UserSetup
from gitnet.errors import UsageError
from gitnet.limits import Limits
from gitnet.operations.calls import call
from gitnet.operations.locking import Place
from gitnet.operations.options import Sources, StrPath, listed
from gitnet.operations.results import FetchResult, MirrorResult, PushResult
from gitnet.operations.sessions import (
    DEFAULT_RETRIES,
    DEFAULT_TIMEOUT,
    CallSettings,
    SessionFactory,
)
from gitnet.protocol.advertisement import RemoteRef
from gitnet.remote.session import Session
from gitnet.repository.repository import Repository, location_of, repository_of
from gitnet.repository.tree_editing import Change
from gitnet.transport.context import DEFAULT_PROTOCOLS, Auth
from gitnet.transport.network.allowed_hosts import network_policy
from gitnet.transport.network.pool import HttpClient
from gitnet.transport.ssh_options import SshOptions

_OF_THE_SESSION = CommonKeywords.__annotations__.keys()


class Client:
    """Runs any number of operations over shared connections and threads.

    `auth` is a user and password, an `httpx.Auth`, or an async function from a URL to either. It
    goes only to the origin of the repository that a call names. `timeout` is the idle timeout.
    `config` holds git settings that override all files. Without `use_git_config`, the user's files
    and environment are ignored. An `http` client is borrowed, and never closed. `protocols` may
    add "ssh" and "file". With `ssh`, those keys are used in place of the `ssh` program.
    `allow_hosts` and `public_only` restrict where it connects to. A call can replace those two,
    `auth`, `limits` and `lock_timeout`, and can have a `deadline`.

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
        protocols: Collection[str] = DEFAULT_PROTOCOLS,
        ssh: SshOptions | None = None,
        allow_hosts: str | Iterable[str] | None = None,
        public_only: bool = False,
        lock_timeout: float | None = None,
    ) -> None:
        if not isinstance(http, HttpClient | None):
            raise UsageError("http must be an httpx.AsyncClient")
        self._allow_hosts = tuple(allow_hosts) if isinstance(allow_hosts, Iterator) else allow_hosts
        self._public_only = public_only
        defaults = CallSettings(
            limits=Limits() if limits is None else limits,
            auth=auth,
            policy=network_policy(self._allow_hosts, public_only),
            lock_timeout=lock_timeout,
        )
        overrides = [(key, str(value)) for key, value in (config or {}).items()]
        setup = UserSetup.current if use_git_config else UserSetup
        self._sessions = SessionFactory(
            partial(setup, overrides=overrides),
            timeout=timeout,
            retries=retries,
            defaults=defaults,
            http=http,
            protocols=protocols,
            ssh=ssh,
        )

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        """Close the connections, and finish any clean-up. It can be used again afterwards."""
        await self._sessions.aclose()

    # Each operation is imported on first use, so that a clone does not pay for the others.

    async def clone(
        self, url: StrPath, path: StrPath | None = None, **keywords: Unpack[CloneKeywords]
    ) -> Repository:
        """Clone `url` into `path`, which by default is named after it."""
        await self._sessions.load("operations.clone.command")
        from gitnet.operations.clone.command import clone
        from gitnet.operations.clone.options import CloneOptions

        options = CloneOptions(**_checked(keywords, CloneKeywords))
        async with self._open("clone", keywords) as session:
            directory = None if path is None else _path(path)
            return repository_of(await clone(session, _url(url), directory, options))

    async def clone_or_update(
        self, url: StrPath, path: StrPath, **keywords: Unpack[CloneOrUpdateKeywords]
    ) -> FetchResult:
        """Clone `url` to `path`, or update the clone that is there. Any number may run at once.

        A working tree is pulled, and a bare repository fetched. After a clone, every ref is new.
        """
        await self._sessions.load("operations.clone_or_update")
        from gitnet.operations.clone.options import CloneOptions
        from gitnet.operations.clone_or_update import clone_or_update

        options = CloneOptions(**_checked(keywords, CloneOrUpdateKeywords))
        async with self._open("clone_or_update", keywords) as session:
            return await clone_or_update(session, _url(url), _path(path), options)

    async def fetch(
        self,
        repository: Repository | StrPath,
        remote: str | None = None,
        refspecs: str | Sequence[str] = (),
        **keywords: Unpack[FetchKeywords],
    ) -> FetchResult:
        """Fetch from a remote or a URL. A rejected ref is in the result, and raises nothing."""
        await self._sessions.load("operations.fetch.command")
        from gitnet.operations.fetch.command import fetch
        from gitnet.operations.fetch.options import FetchOptions
        from gitnet.operations.fetch.report import FetchReport

        options, place = FetchOptions(**_checked(keywords, FetchKeywords)), _place(repository)
        async with self._open("fetch", keywords) as session:
            return await fetch(session, place, remote, listed(refspecs), options, FetchReport())

    async def pull(
        self,
        repository: Repository | StrPath,
        remote: str | None = None,
        refspecs: str | Sequence[str] = (),
        **keywords: Unpack[PullKeywords],
    ) -> FetchResult:
        """Fetch, and fast-forward the branch and its files. The branch is the last update.

        A branch that has diverged is rebased with `rebase=True`, and merged with `rebase=False`.
        """
        await self._sessions.load("operations.pull")
        from gitnet.operations.fetch.report import FetchReport
        from gitnet.operations.pull import PullOptions, pull

        options, report = PullOptions(**_checked(keywords, PullKeywords)), FetchReport("pull")
        async with self._open("pull", keywords) as session:
            return await pull(
                session, _place(repository), remote, listed(refspecs), options, report
            )

    async def push(
        self,
        repository: Repository | StrPath,
        remote: str | None = None,
        refspecs: str | Sequence[str] = (),
        **keywords: Unpack[PushKeywords],
    ) -> PushResult:
        """Push to a remote or a URL. A rejected ref is in the result, and raises nothing."""
        await self._sessions.load("operations.push.command")
        from gitnet.operations.push.command import push
        from gitnet.operations.push.options import PushOptions
        from gitnet.operations.push.report import PushReport

        options, place = PushOptions(**_checked(keywords, PushKeywords)), _place(repository)
        async with self._open("push", keywords) as session:
            return await push(session, place, remote, listed(refspecs), options, PushReport())

    async def checkout(
        self,
        repository: Repository | StrPath,
        revision: str = "HEAD",
        **keywords: Unpack[CheckoutKeywords],
    ) -> str:
        """Move HEAD, the index and the files to a branch or commit, and return its id."""
        await self._sessions.load("operations.checkout")
        from gitnet.operations.checkout import CheckoutOptions, checkout

        options = CheckoutOptions(**_checked(keywords, CheckoutKeywords))
        async with self._open("checkout", keywords) as session:
            return await checkout(session, _place(repository), revision, options)

    async def fetch_objects(
        self,
        repository: Repository | StrPath,
        ids: Iterable[str],
        **keywords: Unpack[CommonKeywords],
    ) -> None:
        """Get objects that a partial clone has left out, all in one request."""
        await self._sessions.load("operations.fetch_objects")
        from gitnet.operations.fetch_objects import fetch_objects_into

        _checked(keywords, CommonKeywords)
        wanted = [ids] if isinstance(ids, str) else list(ids)
        async with self._open("fetch_objects", keywords) as session:
            await fetch_objects_into(session, _place(repository), wanted)

    @asynccontextmanager
    async def snapshot(
        self, url: StrPath, revision: str = "HEAD", **keywords: Unpack[SnapshotKeywords]
    ) -> AsyncIterator[Snapshot]:
        """Give one commit of `url` for the length of an `async with` block, without a clone."""
        await self._sessions.load("operations.snapshot.reader")
        from gitnet.operations.snapshot.reader import SnapshotOptions, open_snapshot

        options = SnapshotOptions(**_checked(keywords, SnapshotKeywords))
        async with AsyncExitStack() as stack:
            session = await stack.enter_async_context(self._open(None, keywords))
            async with call(session, "snapshot"):
                opening = open_snapshot(session, _url(url), revision, options)
                snapshot = Snapshot(await stack.enter_async_context(opening))
            stack.push_async_callback(close, snapshot)
            yield snapshot

    async def commit_changes(
        self,
        url: StrPath,
        branch: str,
        changes: Mapping[str, Change],
        message: str,
        **keywords: Unpack[CommitKeywords],
    ) -> str:
        """Commit `changes` to a branch of `url` without a clone, and return the commit's id.

        After a lost race it builds on the new tip. With `base`, a path that has changed since that
        commit raises `Conflict`.
        """
        await self._sessions.load("operations.snapshot.commit")
        from gitnet.operations.snapshot.commit import CommitOptions, commit_changes

        options = CommitOptions(**_checked(keywords, CommitKeywords))
        async with self._open("commit_changes", keywords) as session:
            return await commit_changes(session, _url(url), branch, changes, message, options)

    async def mirror(
        self, urls: Sources = (), into: StrPath = ".", **keywords: Unpack[MirrorKeywords]
    ) -> list[MirrorResult]:
        """Clone or update a bare mirror of each URL. A failure is a result, not an error."""
        await self._sessions.load("operations.mirror.command")
        from gitnet.operations.mirror.command import mirror
        from gitnet.operations.mirror.options import MirrorOptions

        options = MirrorOptions(**_checked(keywords, MirrorKeywords))
        async with self._open(None, keywords) as session:
            return await mirror(session, urls, _path(into), options)

    async def ls_remote(
        self, url: StrPath, *patterns: str, **keywords: Unpack[LsRemoteKeywords]
    ) -> list[RemoteRef]:
        """The refs at `url` whose names end in one of `patterns`, or all of them."""
        await self._sessions.load("operations.ls_remote")
        from gitnet.operations.ls_remote import LsRemoteOptions, ls_remote

        options = LsRemoteOptions(**_checked(keywords, LsRemoteKeywords))
        async with self._open("ls_remote", keywords) as session:
            return await ls_remote(session, _url(url), patterns, options, None)

    def _open(
        self, operation: str | None, keywords: Mapping[str, Any]
    ) -> AbstractAsyncContextManager[Session]:
        """The session of a call. None leaves a setting as it is, but for `auth` it means none."""
        given = {name: value for name, value in keywords.items() if value is not None}
        own: dict[str, Any] = {
            name: given[name] for name in ("limits", "deadline", "lock_timeout") if name in given
        }
        if "auth" in keywords:
            own["auth"] = keywords["auth"]
        if given.keys() & {"allow_hosts", "public_only"}:
            hosts = given.get("allow_hosts", self._allow_hosts)
            own["policy"] = network_policy(hosts, given.get("public_only", self._public_only))
        settings = replace(self._sessions.defaults, **own)
        return self._sessions.open(keywords.get("progress"), operation, settings)


def _checked(keywords: Mapping[str, Any], declared: type) -> dict[str, Any]:
    """The keywords that are options. One that is not declared raises, as in any other call."""
    if unknown := sorted(keywords.keys() - declared.__annotations__.keys()):
        raise TypeError(f"unexpected keyword argument '{unknown[0]}'")
    return {name: value for name, value in keywords.items() if name not in _OF_THE_SESSION}


def _url(url: StrPath) -> str:
    """A `Path` is a local path, even if it has a colon."""
    return os.path.join(".", url) if isinstance(url, os.PathLike) else url


def _path(path: StrPath) -> str:
    if "\0" in (text := os.fspath(path)):
        raise UsageError(f"the path {text!r} has a NUL in it")
    return text


def _place(repository: Repository | StrPath) -> Place:
    return location_of(repository) if isinstance(repository, Repository) else _path(repository)
