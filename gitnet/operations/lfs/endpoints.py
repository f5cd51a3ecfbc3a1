"""Finds the LFS servers of a repository, as git-lfs's `docs/api/server-discovery.md` does."""

import os
from contextlib import suppress
from functools import partial

from gitnet.config.remotes import RemoteConfig, all_remotes, find_remote
from gitnet.config.urls import alias_of
from gitnet.config.values import Config
from gitnet.errors import NotFound, UnsafeContent, UsageError
from gitnet.lazy_regex import lazy_regex
from gitnet.remote.connect import allowed_url
from gitnet.remote.retry import Retrier
from gitnet.remote.session import Session
from gitnet.store.files import read_if_present
from gitnet.store.git_dir import GitDir
from gitnet.transport.http.lfs import LfsClient, Operation
from gitnet.transport.remote_url import LOCAL, remote_url
from gitnet.transport.url import Url

_FETCH_HEAD_URL = lazy_regex(r"\w+\t[\w-]*\t(?:.*' of )?(.+)")


def remotes_to_ask(
    git_dir: GitDir, config: Config, commit: str, branch: str | None, given: RemoteConfig | None
) -> list[RemoteConfig]:
    """The remotes that may have the LFS objects of `commit`, in the order to ask them."""
    remotes = [given]
    if config.get_bool("lfs.remote.autodetect"):
        remotes.append(_remote_with(git_dir, commit))
    remotes.append(default_remote(git_dir, branch))
    if config.get_bool("lfs.remote.searchall"):
        remotes += all_remotes(git_dir.config)
    if found := [remote for remote in remotes if remote]:
        return found
    if url := config.get("lfs.url") or last_fetched_url(git_dir):
        # A URL from `.lfsconfig` must not pass for one that the user named.
        return [RemoteConfig(None, "" if "lfs.url" in config else url)]
    raise NotFound("there is no remote to get LFS objects from; add one, or set lfs.url")


def endpoint_of(config: Config, remote: RemoteConfig, operation: Operation = "download") -> Url:
    """The URL that `objects/batch` lies below, unless an SSH host names another."""
    return _configured_endpoint(config, remote, operation) or _derived_endpoint(config, remote)


def _configured_endpoint(config: Config, remote: RemoteConfig, operation: Operation) -> Url | None:
    names = ["pushurl", "url"] if operation == "upload" else ["url"]
    keys = [f"lfs.{name}" for name in names]
    if remote.name:
        keys += [f"remote.{remote.name}.lfs{name}" for name in names]
    for key in keys:
        if url := config.get(key):
            alias = alias_of(config, url, "pushInsteadOf") if operation == "upload" else None
            try:
                return Url.parse(alias) if alias else Url.rewritten(url, config)
            except UsageError as error:
                raise UnsafeContent(f"{key} cannot be used: {error}") from None
    return None


def _derived_endpoint(config: Config, remote: RemoteConfig) -> Url:
    """The endpoint that follows from the remote's URL alone."""
    base = Url.over_http(remote.url, config)
    return base.with_path(base.path.rstrip("/").removesuffix(".git") + ".git/info/lfs")


async def server_for(
    session: Session,
    config: Config,
    remote: RemoteConfig,
    operation: Operation,
    ref: str | None,
    *,
    own_endpoint: bool = False,
) -> LfsClient | Url:
    """A client of the remote's LFS server, or its URL if it is a repository on this machine.

    With `own_endpoint`, no configured LFS URL applies.
    """
    endpoint = None if own_endpoint else _configured_endpoint(config, remote, operation)
    url = None
    if endpoint is None:
        with suppress(UsageError):  # git:// has an LFS server over https too.
            url = remote_url(remote.url, config)
    if url and url.origin == LOCAL:
        return allowed_url(session, remote.url, config)
    endpoint = endpoint or _derived_endpoint(config, remote)
    if url and url.origin.scheme == "ssh" and "ssh" in session.context.protocols:
        await session.workers.load("transport.ssh.lfs")
        from gitnet.transport.ssh.lfs import authenticate_for_lfs

        allowed_url(session, remote.url, config)
        ask = partial(
            authenticate_for_lfs, session.context, config, url, operation, endpoint, session.timeout
        )
        authenticate = partial(Retrier(session.retries, session.reporter).run, ask)
        if access := await authenticate():
            client = _client_for(session, config, remote, access.url, operation, ref)
            client.use_headers(access, authenticate)
            return client
    return _client_for(session, config, remote, endpoint, operation, ref)


def _client_for(
    session: Session,
    config: Config,
    remote: RemoteConfig,
    endpoint: Url,
    operation: Operation,
    ref: str | None,
) -> LfsClient:
    """A client of `endpoint`, with the remote's proxy and, on its origin, its credentials."""
    repository = None
    with suppress(UsageError):
        repository = Url.over_http(remote.url, config)
    proxy = config.get(f"remote.{remote.name}.proxy") if remote.name else None
    return LfsClient(session.context, config, endpoint, proxy, repository, operation, ref)


def default_remote(git_dir: GitDir, branch: str | None) -> RemoteConfig | None:
    """The remote of `branch`, or that of `remote.lfsDefault`, or origin."""
    config = git_dir.config
    tracked = config.get(f"branch.{branch}.remote") if branch else None
    for name in (tracked, config.get("remote.lfsDefault")):
        if name and name != ".":
            with suppress(NotFound):
                return find_remote(config, name)
    with suppress(NotFound):
        return find_remote(config, None)
    return None


def _remote_with(git_dir: GitDir, commit: str) -> RemoteConfig | None:
    """The first remote with a remote-tracking branch that contains `commit`."""
    history, refs = git_dir.history(), git_dir.refs.all()
    for remote in all_remotes(git_dir.config):
        tips = (history.commit_of(tip) for name, tip in refs.items() if remote.tracked_ref(name))
        if any(tip and history.is_ancestor(commit, tip) for tip in tips):
            return remote
    return None


def last_fetched_url(git_dir: GitDir) -> str | None:
    """The URL in the first line of FETCH_HEAD."""
    text = os.fsdecode(read_if_present(f"{git_dir.path}/FETCH_HEAD") or b"")
    match = _FETCH_HEAD_URL.match(text)
    return match[1] if match else None
