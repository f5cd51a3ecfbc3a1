"""Asks an SSH host for the way to its LFS server. See docs/api/server-discovery.md in git-lfs.

$ ssh git@host git-lfs-authenticate team/app.git download
{"href": "https://host/team/app.git/info/lfs", "header": {"Authorization": "..."}, "expires_in": 60}
"""

import json

from gitnet.config.values import Config
from gitnet.errors import AuthenticationError, GitnetError, ProtocolError
from gitnet.lazy_regex import lazy_regex
from gitnet.transport.context import TransportContext
from gitnet.transport.http.lfs import MALFORMED, Action, Operation, parse_action
from gitnet.transport.ssh.base import SSH_FAILED
from gitnet.transport.ssh.errors import failure_to_start
from gitnet.transport.ssh.run import run_on_host
from gitnet.transport.url import Url

_COMMAND = "git-lfs-authenticate"
_NOT_FOUND_BY_SHELL = 127
# What git-shell, gitolite and the like say of a command that they do not know.
_UNKNOWN = lazy_regex(r"(?i)(unrecognized|unknown|invalid)[\w/ ]* command|command not found")


async def authenticate_for_lfs(
    context: TransportContext,
    config: Config,
    url: Url,
    operation: Operation,
    default: Url,
    timeout: float,
) -> Action | None:
    """The endpoint and its headers, or None if the host lacks the command.

    `default` is the endpoint for an answer that names none.
    """
    arguments = [_COMMAND, url.path, operation]
    status, output, message = await run_on_host(context, config, url, arguments, timeout)
    if status == SSH_FAILED:
        raise failure_to_start(url, status, message)
    if status == _NOT_FOUND_BY_SHELL or (status and _UNKNOWN.search(message)):
        return None
    if status:
        raise AuthenticationError(f"{_COMMAND} failed for {url}: {message or status}")
    try:
        fields = json.loads(output)
        return parse_action(context, fields, Url.parse(fields.get("href") or default.target))
    except (GitnetError, *MALFORMED):
        raise ProtocolError(f"the answer of {_COMMAND} for {url} cannot be used") from None
