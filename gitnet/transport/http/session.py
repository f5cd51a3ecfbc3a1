"""Sends a request to its end: through redirects and logins, but with no secret astray."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import anyio
import httpx

from gitnet.config.values import Config
from gitnet.errors import AuthenticationError, GitnetError, ProtocolError, UsageError
from gitnet.limits import check_limit
from gitnet.transport.auth_schemes import Challenges
from gitnet.transport.context import TransportContext
from gitnet.transport.credentials.authenticator import Account
from gitnet.transport.http import trace
from gitnet.transport.http.body import Body
from gitnet.transport.http.errors import translating_http_errors
from gitnet.transport.http.low_speed import SpeedCheck
from gitnet.transport.http.origin import OriginConfig, header
from gitnet.transport.http.routing import RemoteProxy
from gitnet.transport.http.statuses import refusal
from gitnet.transport.network.pool import ProxyRefusal
from gitnet.transport.network.tls import WrongKeyPassword
from gitnet.transport.policy import check_protocol
from gitnet.transport.retries import LONGEST_RETRY_AFTER, Unavailable
from gitnet.transport.url import Origin, Url

_NO_AUTH = httpx.Auth()
_LEAST_HOLD_SECONDS = 0.5


@dataclass(frozen=True)
class Request:
    """An HTTP request: a POST if it has content, and else a GET."""

    url: Url
    headers: Mapping[str, str]
    content: bytes | None = None
    # Headers that do not follow a redirect to another origin.
    private: Mapping[str, str] = field(default_factory=dict, repr=False)
    # Whether it may be redirected under the default of `http.followRedirects`, even as a POST.
    is_initial: bool = False
    # Whether its URL is said to need no login. It gets one only if it is refused without.
    is_signed: bool = False


class Reply(NamedTuple):
    """A response, with the URL that gave it after any redirects."""

    url: Url
    status: int
    headers: Mapping[str, str]
    body: Body

    @property
    def media_type(self) -> str:
        return self.headers.get("content-type", "").partition(";")[0].strip().lower()


class HttpSession:
    """All requests for the repository at `url`. Errors speak of that URL, wherever they arise.

    `account` says whose login goes to that URL's origin, and when, if not the URL's own.
    """

    def __init__(
        self,
        access: TransportContext,
        config: Config,
        url: Url,
        proxy: RemoteProxy | str | None = None,
        account: Account | None = None,
    ) -> None:
        self._account = account or Account(url, is_git=True)
        self._access = access
        self._config = config
        self._url = url
        self._proxy = proxy if isinstance(proxy, RemoteProxy) else RemoteProxy(proxy)
        self._sites: dict[Origin, OriginConfig] = {}
        if url.has_secret:
            access.secrets.add(url.password or url.username or "")
        if url.username or url.password:
            access.written[url.origin, url.path] = url

    @asynccontextmanager
    async def open(self, request: Request) -> AsyncIterator[Reply]:
        """Gives the first reply that is a success, or raises."""
        redirects = 0
        while True:
            site = self._site(request.url)
            has_header = any(name.lower() == "authorization" for name in request.private)
            has_own_login = has_header or request.is_signed
            auth = None if has_own_login else await site.login.current()
            speed = SpeedCheck(site.low_speed, request.url.origin)
            response = await self._send(request, site, auth, has_own_login, speed)
            try:
                await site.routing.connected()
                if site.cookies:
                    await site.cookies.take_from(response.headers, request.url)
                body = Body(response, request.url.origin, speed)
                reply = Reply(request.url, response.status_code, response.headers, body)
                if response.is_success:
                    await site.login.accepted(auth)
                    yield reply
                    return
                error = await refusal(reply.status, reply.headers, body, self._url)
            finally:
                with anyio.CancelScope(shield=True):
                    await response.aclose()
            if response.has_redirect_location and _may_follow(site, request, reply.status):
                check_limit(self._access.limits, "max_redirects", redirects := redirects + 1)
                request = self._redirected(request, reply.headers["location"])
            elif request.is_signed and not has_header and await _has_login_for(site, reply.status):
                request = replace(request, is_signed=False)
            elif (
                reply.status != 401
                or has_own_login
                or not await site.login.refused(auth, _challenges(response))
            ):
                raise self._explained(error, reply, site)

    def _site(self, url: Url) -> OriginConfig:
        if url.origin not in self._sites:
            check_protocol(self._access, self._config, url.without(""), is_from_user=True)
            if url.origin == self._url.origin:
                subject, account = self._url, self._account
            else:
                subject = url.without("/info/refs")
                account = Account(subject.without("/info/lfs/objects/batch"))
            self._sites[url.origin] = OriginConfig(
                self._access, self._config, subject, self._proxy, account
            )
        return self._sites[url.origin]

    async def _send(
        self,
        request: Request,
        site: OriginConfig,
        auth: httpx.Auth | None,
        has_own_login: bool,
        speed: SpeedCheck,
    ) -> httpx.Response:
        pool, origin = self._access.pool, request.url.origin
        headers = httpx.Headers({"Accept-Encoding": "gzip", **request.headers})
        headers.update(site.headers)
        headers.update([header(*pair, "the server") for pair in request.private.items()])
        if site.cookies:
            headers = await site.cookies.add_to(headers, request.url)
        build = httpx.Request
        if pool.borrowed and site.is_named:
            build = pool.borrowed.build_request  # type: ignore[assignment]
            auth = auth or (None if has_own_login else pool.borrowed.auth)
        method = "GET" if request.content is None else "POST"
        route = await site.routing.route()
        await pool.rate_limits.wait(origin)
        try:
            with translating_http_errors(origin, route.proxy):
                built = build(method, request.url.target, headers=headers, content=request.content)
                trace.request(built)
                response = await speed.wait(lambda: pool.send(built, route, auth or _NO_AUTH))
        except ProxyRefusal as error:
            if error.challenges.allows_basic:
                await site.routing.proxy_refused()
            public = AuthenticationError(str(error))
            public.status = error.status
            raise public from None
        except WrongKeyPassword as error:
            await site.routing.key_refused(error.path)
            raise
        trace.response(response, is_logged_in=auth is not None)
        # An `httpx.Auth` or a borrowed client may have added a login that we have not seen.
        self._access.secrets.add(*response.request.headers.get("authorization", "").split()[-1:])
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
        check_protocol(self._access, self._config, url, is_from_user=not self._account.is_git)
        is_same = url.origin == request.url.origin
        return replace(request, url=url, private=request.private if is_same else {})

    def _explained(self, error: GitnetError, reply: Reply, site: OriginConfig) -> GitnetError:
        if isinstance(error, Unavailable) and reply.status == 429:
            if error.retry_after <= LONGEST_RETRY_AFTER:
                seconds = max(error.retry_after, _LEAST_HOLD_SECONDS)
                self._access.pool.rate_limits.hold(reply.url.origin, seconds)
        elif reply.status == 401:
            if not site.login.refused_from and not site.login.challenges.takes_password:
                schemes = " or ".join(site.login.challenges.schemes)[:200]
                advice = (
                    f"The server asks for {schemes} in a form that gitnet cannot answer with a "
                    "password; use http.extraHeader, or a credential helper that gives an authtype"
                )
            elif site.login.refused_from:
                advice = (
                    f"The login was refused (from {site.login.refused_from}); "
                    "check that it is right and has not expired"
                )
            elif site.is_named:
                ways = "" if self._access.prompt else "auth=, "
                ways += "a credential helper, .netrc or GITNET_TOKEN (https only)"
                advice = f"Give a login with {ways}"
            else:
                advice = f"Set a login for {reply.url.origin} with a credential helper or in .netrc"
            cause = error.args[0]
            error.args = (f"{cause}{'' if cause[-1] in '.?!' else '.'} {advice}",)
        return error


def _challenges(response: httpx.Response) -> Challenges:
    names = ("lfs-authenticate", "www-authenticate")
    return Challenges(value for name in names for value in response.headers.get_list(name))


async def _has_login_for(site: OriginConfig, status: int) -> bool:
    return status == 401 or (status == 403 and await site.login.current() is not None)


def _may_follow(site: OriginConfig, request: Request, status: int) -> bool:
    if request.content is None or request.is_initial:
        return site.follow_redirects != "false"
    return site.follow_redirects == "true" and status != 303
