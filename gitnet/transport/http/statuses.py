"""The errors for HTTP statuses, and for responses that are not git's."""

import os
from collections.abc import Mapping
from contextlib import suppress

from gitnet.errors import AuthenticationError, GitnetError, ProtocolError, RepositoryNotFound
from gitnet.transport.http.messages import Reply
from gitnet.transport.retries import Unavailable, parse_retry_after
from gitnet.transport.url import Url

_QUOTABLE = ("text/plain", "application/vnd.git-lfs+json")


class BadRequest(ProtocolError):
    """An HTTP status that blames the request itself, such as 400 or 413."""


async def status_error(reply: Reply, url: Url) -> GitnetError:
    """Return the error for a response that is no success, with the HTTP status as `status`."""
    status, headers = reply.status, reply.headers
    explanation = ""
    with suppress(GitnetError):
        # Reading a short body to its end keeps the connection for the next request.
        text = os.fsdecode(await reply.body.read_at_most(4096))
        if headers.get("content-type", "").lower().startswith(_QUOTABLE):
            explanation = " ".join(text.split())[:500]
    error = _error_for(status, headers, explanation, url)
    error.status, error.url = status, str(url)
    return error


def _error_for(status: int, headers: Mapping[str, str], explanation: str, url: Url) -> GitnetError:
    detail = f"(HTTP {status})" + (f"; the server says: {explanation}" if explanation else "")
    if status == 401:
        return AuthenticationError(f"authentication failed for {url} {detail}")
    if status == 403:
        return AuthenticationError(f"access to {url} is denied {detail}")
    if status == 407:
        return AuthenticationError(f"the proxy needs credentials, or refused those given {detail}")
    if status in (404, 410):
        return RepositoryNotFound(f"the repository {url} was not found {detail}")
    if status in (408, 429) or (status >= 500 and status not in (501, 505)):
        seconds = parse_retry_after(headers.get("retry-after", ""))
        when = f"now, and asks for a wait of {seconds:.0f} s" if seconds else "now"
        unavailable = Unavailable(f"{url} is not available {when} {detail}")
        unavailable.retry_after = seconds or None
        return unavailable
    if status < 400:
        return BadRequest(f"{url} redirects where http.followRedirects forbids it {detail}")
    return BadRequest(f"{url} refused the request {detail}")


def not_git(media_type: str, url: Url) -> ProtocolError:
    """Return the error for a successful response whose content type is not git's."""
    if media_type in ("text/html", "application/xhtml+xml"):
        error = ProtocolError(f"{url} answers with a web page, not a repository")
        return error.with_hint("check the URL. Credentials may be needed")
    return ProtocolError(f"{url} does not speak smart HTTP; the dumb protocol is not supported")
