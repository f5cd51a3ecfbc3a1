"""Says what it means when a server answers with something other than git data."""

import os
from contextlib import suppress

import httpx

from gitnet.errors import (
    AuthenticationError,
    GitnetError,
    NetworkError,
    ProtocolError,
    RepositoryNotFound,
)
from gitnet.transport.body import Body
from gitnet.transport.url import Url


def media_type(response: httpx.Response) -> str:
    return str(response.headers.get("content-type", "")).partition(";")[0].strip().lower()


async def refusal(response: httpx.Response, body: Body, url: Url) -> GitnetError:
    status = response.status_code
    words = ""
    if media_type(response) == "text/plain":
        with suppress(GitnetError):
            words = " ".join(os.fsdecode(await body.read_at_most(500)).split())
    detail = f"(HTTP {status})" + (f"; the server says: {words}" if words else "")
    if status == 401:
        return AuthenticationError(f"{url} needs a login {detail}")
    if status == 403:
        return AuthenticationError(f"access to {url} is denied {detail}")
    if status in (404, 410):
        return RepositoryNotFound(f"the repository {url} was not found {detail}")
    if status in (408, 429) or status >= 500:
        return NetworkError(f"{url} is not available now {detail}")
    if not response.is_success:
        return ProtocolError(f"{url} refused the request {detail}")
    if media_type(response) in ("text/html", "application/xhtml+xml"):
        return ProtocolError(
            f"{url} answers with a web page, not a repository; check the URL. A login may be needed"
        )
    return ProtocolError(f"{url} does not speak smart HTTP; the dumb protocol is not supported")
