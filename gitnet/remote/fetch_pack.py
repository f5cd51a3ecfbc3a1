"""git's fetch-pack: rounds of haves and acknowledgments, and then the pack.

    > want A, have X, have Y    < ACK Y                            the server has Y too
    > want A, have Y, have W    < ACK Y, ACK W, ready, the pack    it knows enough

If the haves run out first, the client says `done`, and the pack follows. A clone has no haves, so
it says that in the first round. `protocol.fetch` has the messages.
"""

from gitnet.errors import NetworkError, ProtocolError
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.fetch.negotiation import HaveSource
from gitnet.protocol.fetch.request import FetchRequest
from gitnet.protocol.fetch.response import FetchResponse
from gitnet.remote.base import PackSink, ShallowUpdate
from gitnet.remote.session import Session
from gitnet.runtime.reporter import Reporter
from gitnet.transport.base import ByteStream, Connection

_HAVES_WITHOUT_ROUNDS = 256


async def fetch_pack(
    session: Session,
    connection: Connection,
    server: Capabilities,
    request: FetchRequest,
    haves: HaveSource,
    sink: PackSink,
) -> None:
    """Negotiate with the server until it sends a pack, and hand that to `sink`."""
    run = session.workers.run
    # Version 2 forgets each request on any transport.
    stateless = connection.stateless or server.version == 2
    has_rounds = server.version == 2 or server.supports("multi_ack_detailed")
    update, is_first_round, ready = ShallowUpdate(), True, False
    while True:
        offered = await run(_next_haves, haves, stateless, has_rounds)
        done = ready or haves.exhausted or not has_rounds
        this_round = {"done": done, "stateless": stateless, "is_first_round": is_first_round}
        body = await run(request.encode, server, offered, **this_round)
        response = FetchResponse(server, request, session.limits, **this_round)
        async with connection.request(body) as stream:
            while not (response.has_pack or response.finished) and (chunk := await stream.read()):
                response.feed(chunk)
            if stateless or is_first_round:
                update = ShallowUpdate(frozenset(response.shallow), frozenset(response.unshallow))
            if response.has_pack:
                await sink.receive(_PackData(stream, response, session.reporter), update)
            else:
                _check_round_without_pack(request, response, done)
        connection.unread(response.surplus)
        if response.has_pack:
            return
        haves.acknowledge(response.common)
        is_first_round, ready = False, response.ready


def _next_haves(haves: HaveSource, stateless: bool, has_rounds: bool) -> list[str]:
    offered = haves.next_haves(stateless=stateless)
    while not has_rounds and len(offered) < _HAVES_WITHOUT_ROUNDS and not haves.exhausted:
        offered += haves.next_haves(stateless=stateless)
    return offered


def _check_round_without_pack(request: FetchRequest, response: FetchResponse, done: bool) -> None:
    may_select_nothing = request.deepen.since is not None or request.deepen.exclude
    if may_select_nothing and not (response.finished or response.shallow):
        # git's server hangs up here without a word.
        raise ProtocolError(
            "the server sent no history; perhaps no commit is as new as --shallow-since, "
            "or --shallow-exclude names no ref or leaves nothing"
        )
    response.close()
    if done:
        raise ProtocolError("the server ended the negotiation without sending a pack")


class _PackData:
    """The pack in a response, as a `ByteStream`. The server's messages go to the reporter."""

    def __init__(self, stream: ByteStream, response: FetchResponse, reporter: Reporter) -> None:
        self._stream = stream
        self._response = response
        self._reporter = reporter
        self._failure: NetworkError | None = None

    async def read(self) -> bytes:
        while True:
            data, messages = self._response.take()
            for message in messages:
                await self._reporter.message(message)
            if pack := b"".join(data):
                return pack
            if self._failure:
                raise self._failure
            try:
                if self._response.finished or not (chunk := await self._stream.read()):
                    self._response.close()
                    return b""
                self._response.feed(chunk)
            except NetworkError as error:
                # What came before the break is of use to a resumed transfer, so that goes first.
                self._response.salvage_partial_packet()
                self._failure = error
