"""Says what it means when a server answers with something other than git data."""

import os
from collections.abc import Mapping
from contextlib import suppress

from gitnet.errors import AuthenticationError, GitnetError, ProtocolError, RepositoryNotFound
from gitnet.transport.http.body import Body
from gitnet.transport.retries import Unavailable, parse_retry_after
from gitnet.transport.url import Url

_QUOTABLE = ("text/plain", "application/vnd.git-lfs+json")


class BadRequest(ProtocolError):
    """An HTTP status that blames the request itself, such as 400 or 413."""


async def refusal(status: int, headers: Mapping[str, str], body: Body, url: Url) -> GitnetError:
    """The error for a response that is no success. It has the HTTP status as `status`."""
    words = ""
    with suppress(GitnetError):
        # Reading a short body to its end keeps the connection for the next request.
        text = os.fsdecode(await body.read_at_most(4096))
        if headers.get("content-type", "").lower().startswith(_QUOTABLE):
            words = " ".join(text.split())[:500]
    error = _error_for(status, headers, words, url)
    error.status = status
    return error


def _error_for(status: int, headers: Mapping[str, str], words: str, url: Url) -> GitnetError:
    detail = f"(HTTP {status})" + (f"; the server says: {words}" if words else "")
    if status == 401:
        return AuthenticationError(f"{url} needs a login {detail}")
    if status == 403:
        return AuthenticationError(f"access to {url} is denied {detail}")
    if status == 407:
        return AuthenticationError(f"the proxy needs a login, or refused the one given {detail}")
    if status in (404, 410):
        return RepositoryNotFound(f"the repository {url} was not found {detail}")
    if status in (408, 429) or (status >= 500 and status not in (501, 505)):
        seconds = parse_retry_after(headers.get("retry-after", ""))
        when = f"now, and asks for a wait of {seconds:.0f} s" if seconds else "now"
        unavailable = Unavailable(f"{url} is not available {when} {detail}")
        unavailable.retry_after = seconds
        return unavailable
    what = (
        "redirects where http.followRedirects forbids it" if status < 400 else "refused the request"
    )
    return BadRequest(f"{url} {what} {detail}")


def not_git(media_type: str, url: Url) -> ProtocolError:
    if media_type in ("text/html", "application/xhtml+xml"):
        return ProtocolError(
            f"{url} answers with a web page, not a repository; check the URL. A login may be needed"
        )
    return ProtocolError(f"{url} does not speak smart HTTP; the dumb protocol is not supported")
