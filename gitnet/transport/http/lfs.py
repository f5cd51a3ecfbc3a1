"""The batch API of Git LFS, and its basic downloads. See docs/api/batch.md in git-lfs.

> POST ENDPOINT/objects/batch
> {"operation": "download", "objects": [{"oid": OID, "size": 123}]}
< {"objects": [{"oid": OID, "actions": {"download": {"href": URL, "header": {...}}}}]}
> GET URL
"""

import json
import time
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from datetime import datetime
from typing import Any, NamedTuple

from gitnet.config.urls import most_specific, rewrite_url
from gitnet.config.values import Config
from gitnet.errors import (
    AuthenticationError,
    GitnetError,
    NetworkError,
    NotFound,
    ProtocolError,
    RepositoryNotFound,
    Unsupported,
)
from gitnet.formatting import byte_size
from gitnet.limits import MIB, check_limit
from gitnet.objects.lfs_pointer import Pointer
from gitnet.transport.context import TransportContext
from gitnet.transport.credentials.authenticator import Account
from gitnet.transport.http.body import Body
from gitnet.transport.http.origin import encode_header
from gitnet.transport.http.session import HttpSession, Request
from gitnet.transport.url import Url

_MEDIA = "application/vnd.git-lfs+json"
_LARGEST_ANSWER = 16 * MIB
# An action that expires this soon may not outlast the request.
_EXPIRY_MARGIN_SECONDS = 5
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


class LostDownload(NotFound):
    """There is nothing at a URL that the server gave."""


class Action(NamedTuple):
    """Where to download an object. If it is `authenticated`, it needs no credentials of ours."""

    url: Url
    headers: Mapping[str, str]
    authenticated: bool = False
    # In seconds since the epoch.
    expires: float | None = None

    @property
    def has_expired(self) -> bool:
        return self.expires is not None and self.expires < time.time() + _EXPIRY_MARGIN_SECONDS


class LfsClient:
    """A client of the LFS server at `endpoint`.

    On the same origin, `repository`'s credentials apply.
    """

    def __init__(
        self,
        context: TransportContext,
        config: Config,
        endpoint: Url,
        proxy: str | None,
        repository: Url | None = None,
        ref: str | None = None,
    ) -> None:
        self._config = config
        self._ref = ref
        self._rewrites_hrefs = config.get_bool("lfs.transfer.enableHrefRewrite")
        self._context = context
        self._endpoint = endpoint
        account = _account(context, config, endpoint, repository or endpoint.without("/info/lfs"))
        self._session = HttpSession(context, config, endpoint, proxy, account)

    async def batch(self, pointers: Sequence[Pointer]) -> dict[str, Action | GitnetError]:
        """Return a download action, or an error, for each oid that the server answers for."""
        fields: dict[str, object] = {
            "operation": "download",
            "transfers": ["basic"],
            "objects": [pointer._asdict() for pointer in pointers],
            "hash_algo": "sha256",
        }
        if self._ref:
            fields["ref"] = {"name": self._ref}
        headers = {"Accept": _MEDIA, "Content-Type": _MEDIA}
        url = self._endpoint.below("objects/batch")
        request = Request("POST", url, headers, json.dumps(fields).encode(), may_redirect_post=True)
        try:
            async with self._session.open(request) as reply:
                data = await reply.body.read_at_most(_LARGEST_ANSWER)
        except RepositoryNotFound as error:
            raise NotFound(f"the server seems to have no LFS: {error}") from None
        check_limit(self._context.limits, "max_response_bytes", len(data))
        if len(data) == _LARGEST_ANSWER:
            raise ProtocolError(f"{self._endpoint} sends over {byte_size(len(data))} for one batch")
        try:
            answer = json.loads(data)
            self._check_choices(answer)
            return {item["oid"]: self._outcome(item, reply.url) for item in answer["objects"]}
        except _MALFORMED:
            raise ProtocolError(f"{self._endpoint} does not answer like an LFS server") from None

    @asynccontextmanager
    async def download(self, action: Action, start: int) -> AsyncIterator[tuple[Body, int]]:
        """Give the object's body and its offset: `start`, or 0 if the server ignores ranges."""
        headers = {"Accept-Encoding": "identity"}
        if start:
            headers["Range"] = f"bytes={start}-"
        request = Request(
            "GET", action.url, headers, None, action.headers, is_signed=action.authenticated
        )
        try:
            async with self._session.open(request) as reply:
                is_partial, span = reply.status == 206, reply.headers.get("content-range", "")
                if is_partial and not span.startswith(f"bytes {start}-"):
                    raise NetworkError("the LFS server sent another range than was asked for")
                yield reply.body, start if is_partial else 0
        except RepositoryNotFound:
            raise LostDownload(f"it was not found at {action.url.origin}") from None

    def _check_choices(self, answer: Any) -> None:
        for key, offered in (("transfer", "basic"), ("hash_algo", "sha256")):
            if (chosen := answer.get(key) or offered) != offered:
                raise Unsupported(
                    f"{self._endpoint} answers with the {key} '{str(chosen)[:50]}', "
                    f"and gitnet has only '{offered}'"
                )

    def _outcome(self, item: Any, base: Url) -> Action | GitnetError:
        try:
            if error := item.get("error"):
                return _object_error(error)
            download = (item.get("actions") or item.get("_links") or {}).get("download")
            if not download:
                return NotFound("the LFS server offers no download")
            return self._action(download, base, item.get("authenticated") is True)
        except (GitnetError, *_MALFORMED):
            return ProtocolError(f"{self._endpoint} gives a download that cannot be used")

    def _action(self, download: Any, base: Url, authenticated: bool) -> Action:
        headers = dict(download.get("header") or {})
        for name, value in headers.items():
            encode_header(name, value, "the LFS server")
            self._context.secrets.add_header(value)
        href = download["href"]
        if self._rewrites_hrefs:
            href = rewrite_url(self._config, href)
        return Action(base.join(href), headers, authenticated, _expiry(download))


def _object_error(error: Any) -> GitnetError:
    code = error.get("code")
    message = f"the LFS server says: {str(error.get('message'))[:200]} ({str(code)[:10]})"
    if code in (401, 403):
        return AuthenticationError(message)
    return NotFound(message) if code in (None, 404, 410) else ProtocolError(message)


def _expiry(download: Any) -> float | None:
    """Return when an action expires.

    A time that cannot be read counts as none: a refused URL is asked for again anyway.
    """
    with suppress(ValueError, TypeError, OverflowError):
        if seconds := download.get("expires_in"):
            return time.time() + float(seconds)
        moment = datetime.fromisoformat(download.get("expires_at"))
        # Servers written in Go send the year 1 for "never".
        return moment.timestamp() if moment.year > 1 else None
    return None


def _account(context: TransportContext, config: Config, endpoint: Url, repository: Url) -> Account:
    """Choose whose credentials go to `endpoint`, as git-lfs does.

    A secret in a URL goes out at once, because some servers never send 401.
    """
    url = endpoint
    if repository.origin == endpoint.origin and not endpoint.has_secret:
        url = repository
        if not url.username and not url.password:
            url = context.cache.urls_with_credentials.get((url.origin, url.path), url)
        if endpoint.username and endpoint.username != url.username:
            url = endpoint
    context.secrets.add(url.password or "")
    lfs = Config(setting for _, setting in most_specific(config, "lfs", endpoint.subject))
    is_private = (lfs.get("lfs.access") or "").lower() in ("basic", "private")
    return Account(url, is_proactive=is_private or url.has_secret)
