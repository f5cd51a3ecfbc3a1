"""git's send-pack: one request with the commands and the pack, and one report.

    > <old> <new> refs/heads/main, PACK...      < unpack ok, ok refs/heads/main

`protocol.push` has the messages.
"""

import re

from gitnet.errors import GitnetError, NetworkError, ProtocolError
from gitnet.lazy_regex import lazy_regex
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.push.report import PushResponse, ReportStatus
from gitnet.protocol.push.request import UpdateRequest
from gitnet.remote.session import Session
from gitnet.transport.base import Connection, FileBody

# The protocol has no code for it. These are the words of git, GitHub, GitLab, JGit and Azure.
_TOO_LARGE = lazy_regex(
    r"pack exceeds (the )?maximum allowed size|pack exceeds the limit|pack size limit"
    r"|push was rejected because its size is greater|push exceeds the maximum allowed size",
    re.IGNORECASE,
)


async def send_pack(
    session: Session,
    connection: Connection,
    server: Capabilities,
    request: UpdateRequest,
    pack: FileBody | None,
) -> ReportStatus:
    """Send the request and its pack, pass on the server's messages, and return its report."""
    commands = await session.workers.run(request.encode, server)
    if not request.commands:  # The server has nothing to report.
        async with connection.request(commands):
            return ReportStatus()
    body = pack._replace(prefix=commands) if pack else commands
    response, said_too_large = PushResponse(server, session.limits), False

    async def pass_on_messages() -> None:
        nonlocal said_too_large
        for message in response.take_messages():
            said_too_large |= bool(_TOO_LARGE.search(message.text))
            await session.reporter.message(message)

    try:
        async with connection.request(body) as stream:
            while not response.finished and (chunk := await stream.read()):
                response.feed(chunk)
                await pass_on_messages()
        report = response.close()
    except (NetworkError, ProtocolError) as error:
        await pass_on_messages()
        if response.report:  # Only messages are lost.
            report = response.report
        elif said_too_large or _is_too_large(error):
            return ReportStatus(error.cause, is_too_large=True)
        else:
            raise
    errors = [status.error for statuses in report.refs.values() for status in statuses]
    if all(errors) and (errors or report.unpack_error):
        texts = filter(None, [report.unpack_error, *errors[:1]])
        report.is_too_large = said_too_large or any(map(_TOO_LARGE.search, texts))
    return report


def _is_too_large(error: GitnetError) -> bool:
    return error.status == 413 or bool(_TOO_LARGE.search(error.cause))
