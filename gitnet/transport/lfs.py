"""The batch API of Git LFS, and its basic downloads."""

import json
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import Any, NamedTuple

from gitnet.config.urls import most_specific
from gitnet.config.values import Config
from gitnet.errors import GitnetError, NetworkError, NotFound, ProtocolError, RepositoryNotFound
from gitnet.limits import MIB, check_limit
from gitnet.objects.lfs_pointer import Pointer
from gitnet.text import byte_size
from gitnet.transport.access import Access
from gitnet.transport.body import Body
from gitnet.transport.channel import Channel, Request
from gitnet.transport.logins import Account
from gitnet.transport.site import header
from gitnet.transport.url import Url

_MEDIA = "application/vnd.git-lfs+json"
_LARGEST_ANSWER = 16 * MIB


class LostDownload(NotFound):
    """There is nothing at a URL that the server gave."""


class Action(NamedTuple):
    """Where to download an object. If it is `authenticated`, it needs no login of ours."""

    url: Url
    headers: Mapping[str, str]
    authenticated: bool = False


class LfsClient:
    """Talks to the LFS server at `endpoint`, with the login of `repository` if on its origin."""

    def __init__(
        self,
        access: Access,
        config: Config,
        endpoint: Url,
        proxy: str | None,
        repository: Url | None = None,
    ) -> None:
        self._access = access
        self._endpoint = endpoint
        account = _account(access, config, endpoint, repository or endpoint.without("/info/lfs"))
        self._channel = Channel(access, config, endpoint, proxy, account)

    async def batch(self, pointers: Sequence[Pointer]) -> dict[str, Action | GitnetError]:
        """For each oid that the server speaks of: how to get it, or why not."""
        objects = [pointer._asdict() for pointer in pointers]
        content = json.dumps({"operation": "download", "transfers": ["basic"], "objects": objects})
        headers = {"Accept": _MEDIA, "Content-Type": _MEDIA}
        url = self._endpoint.below("objects/batch")
        request = Request(url, headers, content.encode(), is_initial=True)
        try:
            async with self._channel.open(request) as reply:
                data = await reply.body.read_at_most(_LARGEST_ANSWER)
        except RepositoryNotFound as error:
            raise NotFound(f"the server seems to have no LFS: {error}") from None
        check_limit(self._access.limits, "max_response_bytes", len(data))
        if len(data) == _LARGEST_ANSWER:
            raise ProtocolError(f"{self._endpoint} sends over {byte_size(len(data))} for one batch")
        try:
            items = json.loads(data)["objects"]
            return {item["oid"]: self._action(item, reply.url) for item in items}
        except (GitnetError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise ProtocolError(f"{self._endpoint} does not answer like an LFS server") from None

    @asynccontextmanager
    async def download(self, action: Action, start: int) -> AsyncIterator[tuple[Body, int]]:
        """Gives the body and where it starts, which is at 0 if the server ignores ranges."""
        headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={start}-"} if start else {})
        request = Request(action.url, headers, None, action.headers, is_signed=action.authenticated)
        try:
            async with self._channel.open(request) as reply:
                is_partial, span = reply.status == 206, reply.headers.get("content-range", "")
                if is_partial and not span.startswith(f"bytes {start}-"):
                    raise NetworkError("the LFS server sent another range than was asked for")
                yield reply.body, start if is_partial else 0
        except RepositoryNotFound:
            raise LostDownload(f"it was not found at {action.url.origin}") from None

    def _action(self, item: Any, base: Url) -> Action | GitnetError:
        download = (item.get("actions") or item.get("_links") or {}).get("download")
        if error := item.get("error"):
            return NotFound(
                f"the LFS server says: {str(error.get('message'))[:200]} ({error.get('code')})"
            )
        if not download:
            return NotFound("the LFS server offers no download")
        headers = dict(download.get("header") or {})
        for name, value in headers.items():
            header(name, value, "the LFS server")
            self._access.secrets.add(*value.split()[-1:])
        return Action(base.join(download["href"]), headers, item.get("authenticated") is True)


def _account(access: Access, config: Config, endpoint: Url, repository: Url) -> Account:
    """Chooses as git-lfs does. A secret in a URL goes out at once: some servers never send 401."""
    url = endpoint
    if repository.origin == endpoint.origin and not endpoint.has_secret:
        url = repository
        if not url.username and not url.password:
            url = access.written.get((url.origin, url.path), url)
        if endpoint.username and endpoint.username != url.username:
            url = endpoint
    access.secrets.add(url.password or "")
    lfs = Config(setting for _, setting in most_specific(config, "lfs", endpoint.subject))
    is_private = (lfs.get("lfs.access") or "").lower() in ("basic", "private")
    return Account(url, is_proactive=is_private or url.has_secret)
