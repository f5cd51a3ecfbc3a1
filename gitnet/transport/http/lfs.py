"""The batch API of Git LFS, and its basic transfers. See docs/api in git-lfs.

> POST ENDPOINT/objects/batch
> {"operation": "download", "objects": [{"oid": OID, "size": 123}]}
< {"objects": [{"oid": OID, "actions": {"download": {"href": URL, "header": {...}}}}]}
> GET URL

The operation "upload" gives the action "upload" (PUT) and perhaps "verify" (POST), or no action
if the server has the object.
"""

import json
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from datetime import datetime
from typing import Any, Literal, NamedTuple, TypeAlias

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
from gitnet.transport.base import FileBody, RequestBody
from gitnet.transport.context import TransportContext
from gitnet.transport.credentials.authenticator import Account
from gitnet.transport.http.body import Body
from gitnet.transport.http.origin import encode_header
from gitnet.transport.http.session import HttpSession, Reply, Request
from gitnet.transport.url import Url

Operation: TypeAlias = Literal["download", "upload"]

_MEDIA = "application/vnd.git-lfs+json"
_JSON_HEADERS = {"Accept": _MEDIA, "Content-Type": _MEDIA}
# A body always goes out with its own length, whatever an action says.
_FRAMING_HEADERS = ("content-length", "transfer-encoding")
_LARGEST_ANSWER = 16 * MIB
_MOST_LOCKS = 100_000
_MOST_PAGES_OF_LOCKS = 5000
# An action that expires this soon may not outlast the request.
_EXPIRY_MARGIN_SECONDS = 5
MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


class ActionNotFound(NotFound):
    """There is nothing at a URL that the server gave."""


class Action(NamedTuple):
    """Where to transfer an object. If it is `authenticated`, it needs no credentials of ours."""

    url: Url
    headers: Mapping[str, str]
    authenticated: bool = False
    # In seconds since the epoch.
    expires: float | None = None
    # Where to confirm an upload.
    verify: "Action | None" = None

    @property
    def has_expired(self) -> bool:
        return self.expires is not None and self.expires < time.time() + _EXPIRY_MARGIN_SECONDS


class Lock(NamedTuple):
    """A file that another user has locked."""

    path: str
    owner: str


class LfsClient:
    """A client of the LFS server at `endpoint`.

    On the same origin, `repository`'s credentials apply. `settings` has the `lfs.*` keys, with
    those of `lfs.<url>.*` that match.
    """

    def __init__(
        self,
        context: TransportContext,
        config: Config,
        endpoint: Url,
        proxy: str | None,
        repository: Url | None,
        operation: Operation,
        ref: str | None,
    ) -> None:
        self._config = config
        self._operation = operation
        self._ref = {"ref": {"name": ref}} if ref else {}
        self._rewrites_hrefs = config.get_bool("lfs.transfer.enableHrefRewrite")
        self._context = context
        self._endpoint = endpoint
        self.settings = Config(found for _, found in most_specific(config, "lfs", endpoint.subject))
        repository = repository or endpoint.without("/info/lfs")
        account = _account(context, self.settings, endpoint, repository)
        self._session = HttpSession(context, config, endpoint, proxy, account)
        self._access: Action | None = None
        self._renew: Callable[[], Awaitable[Action | None]] | None = None

    @property
    def endpoint(self) -> Url:
        return self._endpoint

    def use_headers(self, access: Action, renew: Callable[[], Awaitable[Action | None]]) -> None:
        """Send the headers of `access` to the endpoint. `renew` gives new ones when they expire."""
        self._access, self._renew = access, renew

    async def batch(self, pointers: Sequence[Pointer]) -> dict[str, Action | GitnetError | None]:
        """Return an action, an error or None for each oid that the server answers for."""
        fields = {
            "operation": self._operation,
            "transfers": ["basic"],
            "objects": [pointer._asdict() for pointer in pointers],
            "hash_algo": "sha256",
        }
        try:
            async with self._answer_to("objects/batch", fields) as (answer, base):
                self._check_choices(answer)
                return {item["oid"]: self._outcome(item, base) for item in answer["objects"]}
        except RepositoryNotFound as error:
            raise NotFound(f"the server seems to have no LFS: {error}") from None

    async def locks_of_others(self) -> list[Lock]:
        """List the locks that other users hold. A server without locking has none."""
        locks: list[Lock] = []
        fields: dict[str, object] = {}
        for _ in range(_MOST_PAGES_OF_LOCKS):
            try:
                async with self._answer_to("locks/verify", fields) as (answer, _base):
                    locks += map(_lock, answer.get("theirs") or ())
                    fields = {"cursor": answer.get("next_cursor")}
            except GitnetError as error:
                if error.status in (404, 501) and not fields:
                    return []
                raise
            if not fields["cursor"]:
                return locks
            if len(locks) > _MOST_LOCKS:
                break
        raise ProtocolError(f"{self._endpoint} lists more locks than gitnet reads")

    @asynccontextmanager
    async def download(self, action: Action, start: int) -> AsyncIterator[tuple[Body, int]]:
        """Give the object's body and its offset: `start`, or 0 if the server ignores ranges."""
        headers = {"Accept-Encoding": "identity"}
        if start:
            headers["Range"] = f"bytes={start}-"
        async with self._follow(action, "GET", headers) as reply:
            is_partial, span = reply.status == 206, reply.headers.get("content-range", "")
            if is_partial and not span.startswith(f"bytes {start}-"):
                raise NetworkError("the LFS server sent another range than was asked for")
            yield reply.body, start if is_partial else 0

    async def upload(self, action: Action, body: FileBody, media_type: str) -> None:
        """Send an object. A `Content-Type` in the action replaces `media_type`."""
        async with self._follow(action, "PUT", {"Content-Type": media_type}, body) as reply:
            await reply.body.read_at_most(4096)

    async def verify(self, action: Action, pointer: Pointer) -> None:
        """Have the server confirm that an upload has arrived."""
        content = json.dumps(pointer._asdict()).encode()
        async with self._follow(action, "POST", _JSON_HEADERS, content) as reply:
            await reply.body.read_at_most(4096)

    @asynccontextmanager
    async def _follow(
        self,
        action: Action,
        method: Literal["GET", "POST", "PUT"],
        headers: Mapping[str, str],
        content: RequestBody | None = None,
    ) -> AsyncIterator[Reply]:
        request = Request(
            method,
            action.url,
            headers,
            content,
            action.headers,
            may_redirect_post=True,
            is_signed=action.authenticated,
        )
        try:
            async with self._session.open(request) as reply:
                yield reply
        except RepositoryNotFound:
            raise ActionNotFound(f"it was not found at {action.url.origin}") from None

    @asynccontextmanager
    async def _answer_to(
        self, path: str, fields: Mapping[str, object]
    ) -> AsyncIterator[tuple[Any, Url]]:
        """Give the parsed answer and its URL. If the block cannot read it, it is malformed."""
        content = json.dumps({**fields, **self._ref}).encode()
        url = self._endpoint.below(path)
        must_renew = self._access is not None and self._access.has_expired
        while True:
            if must_renew and self._renew:
                self._access = await self._renew()
            private = self._access.headers if self._access else {}
            request = Request("POST", url, _JSON_HEADERS, content, private, may_redirect_post=True)
            try:
                async with self._session.open(request) as reply:
                    data = await reply.body.read_at_most(_LARGEST_ANSWER)
                break
            except AuthenticationError:
                if must_renew or not private:
                    raise
                must_renew = True  # Not every host says when its token expires.
        check_limit(self._context.limits, "max_response_bytes", len(data))
        if len(data) == _LARGEST_ANSWER:
            raise ProtocolError(f"{self._endpoint} sends over {byte_size(len(data))} for one batch")
        try:
            yield json.loads(data), reply.url
        except MALFORMED:
            raise ProtocolError(f"{self._endpoint} does not answer like an LFS server") from None

    def _check_choices(self, answer: Any) -> None:
        for key, offered in (("transfer", "basic"), ("hash_algo", "sha256")):
            if (chosen := answer.get(key) or offered) != offered:
                raise Unsupported(
                    f"{self._endpoint} answers with the {key} '{str(chosen)[:50]}', "
                    f"and gitnet has only '{offered}'"
                )

    def _outcome(self, item: Any, base: Url) -> Action | GitnetError | None:
        try:
            if error := item.get("error"):
                return _object_error(error)
            actions = item.get("actions") or item.get("_links") or {}
            if actions.get(self._operation) is None:
                return None
            authenticated = item.get("authenticated") is True
            action = self._action(actions[self._operation], base, authenticated)
            if self._operation == "upload" and (verify := actions.get("verify")):
                return action._replace(verify=self._action(verify, base, authenticated))
            return action
        except (GitnetError, *MALFORMED):
            what = "an upload" if self._operation == "upload" else "a download"
            return ProtocolError(f"{self._endpoint} gives {what} that cannot be used")

    def _action(self, fields: Any, base: Url, authenticated: bool) -> Action:
        href = fields["href"]
        if self._rewrites_hrefs:
            href = rewrite_url(self._config, href)
        return parse_action(self._context, fields, base.join(href), authenticated)


def parse_action(
    context: TransportContext, fields: Any, url: Url, authenticated: bool = False
) -> Action:
    """The action at `url` with the `header` and the expiry of `fields`."""
    headers = {}
    for name, value in dict(fields.get("header") or {}).items():
        encode_header(name, value, "the LFS server")
        if name.lower() not in _FRAMING_HEADERS:
            context.secrets.add_header(value)
            headers[name] = value
    return Action(url, headers, authenticated, _expiry(fields))


def _lock(fields: Any) -> Lock:
    owner = (fields.get("owner") or {}).get("name") or "another user"
    return Lock(str(fields["path"])[:4096], str(owner)[:100])


def _object_error(error: Any) -> GitnetError:
    code = error.get("code")
    message = f"the LFS server says: {str(error.get('message'))[:200]} ({str(code)[:10]})"
    if code in (401, 403):
        return AuthenticationError(message)
    return NotFound(message) if code in (None, 404, 410) else ProtocolError(message)


def _expiry(action: Any) -> float | None:
    """Return when an action expires.

    A time that cannot be read counts as none: a refused URL is asked for again anyway.
    """
    with suppress(ValueError, TypeError, OverflowError):
        if seconds := action.get("expires_in"):
            return time.time() + float(seconds)
        moment = datetime.fromisoformat(action.get("expires_at"))
        # Servers written in Go send the year 1 for "never".
        return moment.timestamp() if moment.year > 1 else None
    return None


def _account(
    context: TransportContext, settings: Config, endpoint: Url, repository: Url
) -> Account:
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
    is_private = (settings.get("lfs.access") or "").lower() in ("basic", "private")
    return Account(url, is_proactive=is_private or url.has_secret)
