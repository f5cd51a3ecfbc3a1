"""An HTTP request and its response, as the users of `HttpSession` see them."""

from collections.abc import AsyncIterator, Mapping
from contextlib import aclosing
from typing import Literal, NamedTuple

from gitnet.records import field, record
from gitnet.transport.base import FileBody, RequestBody
from gitnet.transport.http.body import Body
from gitnet.transport.http.low_speed import SpeedCheck
from gitnet.transport.url import Url


@record(frozen=True)
class Request:
    """An HTTP request. It is sent again, content and all, after a 401 or a redirect."""

    method: Literal["GET", "POST", "PUT"]
    url: Url
    headers: Mapping[str, str]
    content: RequestBody | None = None
    # Headers that do not follow a redirect to another origin.
    private_headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    # Whether it may be redirected under the default of `http.followRedirects`, even as a POST.
    may_redirect_post: bool = False
    # Whether its URL is said to need no credentials. It gets them only if it is refused without.
    is_signed: bool = False
    # Whether its content is pkt-lines, which `-v` shows.
    is_pkt_lines: bool = False
    # How long the response may be silent, if that is longer than the idle timeout.
    least_read_timeout: float = 0

    @property
    def has_authorization(self) -> bool:
        """Whether it brings an `Authorization` header of its own."""
        return any(name.lower() == "authorization" for name in self.private_headers)

    @property
    def takes_credentials(self) -> bool:
        """Whether the credentials for its origin are to be sent with it."""
        return not self.has_authorization and not self.is_signed


class Reply(NamedTuple):
    """A response, with the URL that gave it after any redirects."""

    url: Url
    status: int
    headers: Mapping[str, str]
    body: Body

    @property
    def media_type(self) -> str:
        return self.headers.get("content-type", "").partition(";")[0].strip().lower()


class Upload:
    """A `FileBody` as httpx takes it.

    Unlike a generator it can be iterated again, which an `httpx.Auth` may need.
    """

    def __init__(self, body: FileBody, speed: SpeedCheck) -> None:
        self._body = body
        self._speed = speed

    async def __aiter__(self) -> AsyncIterator[bytes]:
        async with aclosing(self._body.chunks()) as chunks:
            async for chunk in chunks:
                yield chunk
                self._speed.count_sent(len(chunk))
