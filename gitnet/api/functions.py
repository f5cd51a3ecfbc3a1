"""Each operation as a function that makes a `Client` for one call, and takes its settings too."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypedDict, Unpack

from gitnet.api.client import Client
from gitnet.api.keywords import (
    CheckoutKeywords,
    CloneKeywords,
    FetchKeywords,
    LsRemoteKeywords,
    MirrorKeywords,
    PullKeywords,
    PushKeywords,
)
from gitnet.operations.options import Sources, StrPath
from gitnet.operations.results import FetchResult, MirrorResult, PushResult
from gitnet.protocol.advertisement import RemoteRef
from gitnet.repository.repository import Repository
from gitnet.transport.network.pool import HttpClient
from gitnet.transport.ssh_options import SshOptions


class _Settings(TypedDict, total=False):
    timeout: float
    retries: int
    config: Mapping[str, str] | None
    use_git_config: bool
    http: HttpClient | None
    protocols: Collection[str]
    ssh: SshOptions | None


class _Clone(CloneKeywords, _Settings): ...


class _Fetch(FetchKeywords, _Settings): ...


class _Pull(PullKeywords, _Settings): ...


class _Push(PushKeywords, _Settings): ...


class _Checkout(CheckoutKeywords, _Settings): ...


class _Mirror(MirrorKeywords, _Settings): ...


class _LsRemote(LsRemoteKeywords, _Settings): ...


async def clone(
    url: StrPath, path: StrPath | None = None, **keywords: Unpack[_Clone]
) -> Repository:
    """Clone `url` into `path`, which by default is named after it."""
    client, options = _split(keywords)
    async with client:
        return await client.clone(url, path, **options)


async def fetch(
    repository: Repository | StrPath,
    remote: str | None = None,
    refspecs: str | Sequence[str] = (),
    **keywords: Unpack[_Fetch],
) -> FetchResult:
    """Fetch from a remote or a URL. A rejected ref is in the result, and raises nothing."""
    client, options = _split(keywords)
    async with client:
        return await client.fetch(repository, remote, refspecs, **options)


async def pull(
    repository: Repository | StrPath,
    remote: str | None = None,
    refspecs: str | Sequence[str] = (),
    **keywords: Unpack[_Pull],
) -> FetchResult:
    """Fetch, and fast-forward the branch and its files. The branch is the last update."""
    client, options = _split(keywords)
    async with client:
        return await client.pull(repository, remote, refspecs, **options)


async def push(
    repository: Repository | StrPath,
    remote: str | None = None,
    refspecs: str | Sequence[str] = (),
    **keywords: Unpack[_Push],
) -> PushResult:
    """Push to a remote or a URL. A rejected ref is in the result, and raises nothing."""
    client, options = _split(keywords)
    async with client:
        return await client.push(repository, remote, refspecs, **options)


async def checkout(
    repository: Repository | StrPath, revision: str = "HEAD", **keywords: Unpack[_Checkout]
) -> str:
    """Move HEAD, the index and the files to a branch or commit, and return its id."""
    client, options = _split(keywords)
    async with client:
        return await client.checkout(repository, revision, **options)


async def mirror(
    urls: Sources = (), into: StrPath = ".", **keywords: Unpack[_Mirror]
) -> list[MirrorResult]:
    """Clone or update a bare mirror of each URL. A failure is a result, not an error."""
    client, options = _split(keywords)
    async with client:
        return await client.mirror(urls, into, **options)


async def ls_remote(url: StrPath, *patterns: str, **keywords: Unpack[_LsRemote]) -> list[RemoteRef]:
    """The refs at `url` whose names end in one of `patterns`, or all of them."""
    client, options = _split(keywords)
    async with client:
        return await client.ls_remote(url, *patterns, **options)


def _split(keywords: Mapping[str, Any]) -> tuple[Client, dict[str, Any]]:
    options = dict(keywords)
    settings = {name: options.pop(name) for name in _Settings.__annotations__ if name in options}
    return Client(**settings), options
