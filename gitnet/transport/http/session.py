"""Sends a request, following redirects and answering 401s. Credentials never cross origins."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace
from functools import partial

import anyio
import httpx

from gitnet.config.values import Config
from gitnet.errors import AuthenticationError, GitnetError, ProtocolError, UsageError
from gitnet.limits import check_limit
from gitnet.transport.auth_schemes import Challenges
from gitnet.transport.context import TransportContext
from gitnet.transport.credentials.authenticator import Account
from gitnet.transport.credentials.sources import Source
from gitnet.transport.http import trace
from gitnet.transport.http.body import Body
from gitnet.transport.http.errors import translating_http_errors
from gitnet.transport.http.low_speed import SpeedCheck
from gitnet.transport.http.messages import Reply, Request, Upload
from gitnet.transport.http.origin import OriginConfig, encode_header
from gitnet.transport.http.routing import RemoteProxy
from gitnet.transport.http.statuses import status_error
from gitnet.transport.network.handshake import ProxyRefusal
from gitnet.transport.network.rate_limit import Quota
from gitnet.transport.network.tls import WrongKeyPassword
from gitnet.transport.policy import check_protocol
from gitnet.transport.retries import LONGEST_RETRY_AFTER, Unavailable
from gitnet.transport.url import Origin, Url

__all__ = ["HttpSession", "Reply", "Request"]

_NO_AUTH = httpx.Auth()
_MIN_BACKOFF_SECONDS = 0.5


class HttpSession:
    """Sends all requests for the repository at `url`. Errors name that URL, wherever they arise.

    `account` says whose credentials go to that URL's origin, and when, if not the URL's own.
    """

    def __init__(
        self,
        context: TransportContext,
        config: Config,
        url: Url,
        proxy: RemoteProxy | str | None = None,
        account: Account | None = None,
    ) -> None:
        self._account = account or Account(url, is_git=True)
        self._context = context
        self._config = config
        self._url = url
        self._proxy = proxy if isinstance(proxy, RemoteProxy) else RemoteProxy(proxy)
        self._origins: dict[Origin, OriginConfig] = {}
        if url.has_secret:
            context.secrets.add(url.password or url.username or "")
        if url.username or url.password:
            context.cache.urls_with_credentials[url.origin, url.path] = url

    @asynccontextmanager
    async def open(self, request: Request) -> AsyncIterator[Reply]:
        """Send `request` until it succeeds, and give that reply with its body still unread."""
        redirects = 0
        while True:
            origin = self._origin_config(request.url)
            auth = await origin.authenticator.current() if request.takes_credentials else None
            speed = SpeedCheck(origin.low_speed, request.url.origin)
            response = await self._send(request, origin, auth, speed)
            try:
                await origin.routing.connected()
                if origin.cookies:
                    await origin.cookies.take_from(response.headers, request.url)
                body = Body(response, request.url.origin, speed)
                reply = Reply(request.url, response.status_code, response.headers, body)
                if response.is_success:
                    await origin.authenticator.accepted(auth)
                    yield reply
                    return
                error = await status_error(reply, self._url)
            finally:
                with anyio.CancelScope(shield=True):
                    await response.aclose()

            if response.has_redirect_location and _may_follow(origin, request, reply.status):
                redirects += 1
                check_limit(self._context.limits, "max_redirects", redirects)
                request = self._redirected(request, reply.headers["location"])
            elif await _needs_credentials_after_all(origin, request, reply.status):
                request = replace(request, is_signed=False)
            elif reply.status != 401:
                self._back_off(reply, error)
                raise error
            elif not request.takes_credentials or not await origin.authenticator.refused(
                auth, _challenges(response)
            ):
                raise error.with_hint(self._authentication_hint(origin, reply.url))

    def _origin_config(self, url: Url) -> OriginConfig:
        if url.origin not in self._origins:
            check_protocol(self._context, self._config, url.without(""), is_from_user=True)
            if url.origin == self._url.origin:
                repository, account = self._url, self._account
            else:
                repository = url.without("/info/refs")
                account = Account(repository.without("/info/lfs/objects/batch"))
            self._origins[url.origin] = OriginConfig(
                self._context, self._config, repository, self._proxy, account
            )
        return self._origins[url.origin]

    async def _send(
        self, request: Request, origin: OriginConfig, auth: httpx.Auth | None, speed: SpeedCheck
    ) -> httpx.Response:
        """Send `request` once, and return when the headers of the response have arrived."""
        pool = self._context.pool
        headers = await _headers_for(request, origin)
        content = request.content
        stream = (
            content if content is None or isinstance(content, bytes) else Upload(content, speed)
        )
        build = httpx.Request
        if pool.borrowed and origin.gets_unscoped_secrets:
            # The borrowed client's own headers and auth count as the caller's credentials.
            build = pool.borrowed.build_request  # type: ignore[assignment]
            if request.takes_credentials:
                auth = auth or pool.borrowed.auth
        route = await origin.routing.route()
        await pool.rate_limits.wait(self._quota(request.url))
        try:
            with translating_http_errors(request.url.origin, route.proxy):
                built = build(request.method, request.url.target, headers=headers, content=stream)
                trace.request(built)
                log = trace.packets(">", self._context.secrets) if request.is_pkt_lines else None
                if log and content is not None:
                    log(content if isinstance(content, bytes) else content.prefix)
                send = partial(
                    pool.send,
                    built,
                    route,
                    auth or _NO_AUTH,
                    request.least_read_timeout,
                    self._context.policy,
                )
                response = await speed.wait(send)
        except ProxyRefusal as error:
            if error.challenges.allows_basic:
                await origin.routing.proxy_refused()
            public = AuthenticationError(str(error))
            public.status = error.status
            raise public from None
        except WrongKeyPassword as error:
            await origin.routing.key_refused(error.path)
            raise
        trace.response(response, sent_credentials=auth is not None)
        # An `httpx.Auth` or a borrowed client may have added credentials that we have not seen.
        self._context.secrets.add_header(response.request.headers.get("authorization", ""))
        return response

    def _redirected(self, request: Request, location: str) -> Request:
        try:
            url = request.url.join(location)
        except UsageError:
            raise ProtocolError(f"{self._url} redirects to something that is no HTTP URL") from None
        if request.url.origin.scheme == "https" and url.origin.scheme != "https":
            raise ProtocolError(
                f"{self._url} redirects from https to {url.origin}, which is refused"
            )
        check_protocol(self._context, self._config, url, is_from_user=not self._account.is_git)
        if url.origin == request.url.origin:
            return replace(request, url=url)
        return replace(request, url=url, private_headers={})

    def _back_off(self, reply: Reply, error: GitnetError) -> None:
        """After a 429, make all requests of this user to that origin wait."""
        if reply.status != 429 or not isinstance(error, Unavailable):
            return
        if (asked := error.retry_after or 0) <= LONGEST_RETRY_AFTER:
            seconds = max(asked, _MIN_BACKOFF_SECONDS)
            self._context.pool.rate_limits.hold(self._quota(reply.url), seconds)

    def _quota(self, url: Url) -> Quota:
        auth = self._context.auth
        given = auth if isinstance(auth, tuple) else id(auth)
        return Quota(url.origin, hash((given, self._url.username, self._url.password)))

    def _authentication_hint(self, origin: OriginConfig, url: Url) -> str:
        authenticator = origin.authenticator
        token = f"{self._context.variable_prefix}TOKEN"
        if source := authenticator.refused_source:
            name = token if source is Source.TOKEN else source.value
            return (
                f"the credentials were refused (from {name}); "
                "check that they are right and have not expired"
            )
        if not authenticator.challenges.takes_password:
            schemes = self._context.secrets.hide(" or ".join(authenticator.challenges.schemes))
            return (
                f"the server asks for {schemes[:200]} in a form that gitnet cannot answer with a "
                "password; use http.extraHeader, or a credential helper that gives an authtype"
            )
        if not origin.is_credential_origin:
            return f"set credentials for {url.origin} with a credential helper or in .netrc"
        ways = f"a credential helper, .netrc or {token} (https only)"
        if self._context.prompt is None:
            ways = f"{'to_auth' if self._context.is_target else 'auth'}=, {ways}"
        return f"give credentials with {ways}"


async def _headers_for(request: Request, origin: OriginConfig) -> httpx.Headers:
    headers = httpx.Headers({"Accept-Encoding": "gzip", **request.headers})
    headers.update(origin.headers)
    headers.update([encode_header(*pair, "the server") for pair in request.private_headers.items()])
    if (content := request.content) is not None:
        # Without it httpx would send a file in chunked encoding, which some servers refuse.
        size = len(content) if isinstance(content, bytes) else content.length
        headers["Content-Length"] = str(size)
    if origin.cookies:
        headers = await origin.cookies.add_to(headers, request.url)
    return headers


def _challenges(response: httpx.Response) -> Challenges:
    names = ("lfs-authenticate", "www-authenticate")
    return Challenges(value for name in names for value in response.headers.get_list(name))


async def _needs_credentials_after_all(origin: OriginConfig, request: Request, status: int) -> bool:
    """Whether a URL that was said to need no credentials is worth another try with them."""
    if not request.is_signed or request.has_authorization:
        return False
    return status == 401 or (status == 403 and await origin.authenticator.current() is not None)


def _may_follow(origin: OriginConfig, request: Request, status: int) -> bool:
    """Whether `http.followRedirects` lets this request be redirected."""
    if request.method == "GET" or request.may_redirect_post:
        return origin.follow_redirects != "false"
    return origin.follow_redirects == "true" and status != 303
