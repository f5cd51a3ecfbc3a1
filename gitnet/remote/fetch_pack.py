"""The rounds of a fetch: requests that are answered with acknowledgments, and then with a pack."""

from collections.abc import Awaitable, Callable, Sequence
from typing import TypeAlias

from gitnet.errors import ProtocolError
from gitnet.protocol.fetch.negotiation import Negotiator
from gitnet.protocol.fetch.request import FetchRequest
from gitnet.protocol.fetch.response import FetchResponse
from gitnet.remote.session import Session
from gitnet.remote.smart import SmartRemote
from gitnet.transport.http.body import Body

# Takes over a response at the start of its pack.
Receiver: TypeAlias = Callable[[Body, FetchResponse], Awaitable[None]]

_HAVES_WITHOUT_ROUNDS = 256


class Rounds:
    def __init__(self, session: Session, server: SmartRemote, receive: Receiver) -> None:
        self._session = session
        self._server = server
        self._receive = receive

    async def negotiate(self, request: FetchRequest, negotiator: Negotiator) -> None:
        server, run = self._server.capabilities, self._session.workers.run
        has_rounds = server.version == 2 or server.supports("multi_ack_detailed")
        ready = False
        while True:
            haves = await run(negotiator.next_haves)
            while (
                not has_rounds and len(haves) < _HAVES_WITHOUT_ROUNDS and not negotiator.exhausted
            ):
                haves += await run(negotiator.next_haves)
            done = ready or negotiator.exhausted or not has_rounds
            response = await self.ask(request, haves, done=done)
            if response.has_pack:
                return
            negotiator.acknowledge(response.common)
            ready = response.ready

    async def ask(
        self, request: FetchRequest, haves: Sequence[str], *, done: bool
    ) -> FetchResponse:
        server = self._server.capabilities
        response = FetchResponse(server, request, self._session.limits, done=done)
        content = await self._session.workers.run(request.encode, server, haves, done=done)
        async with self._server.post(content) as body:
            while not response.has_pack and (chunk := await body.read()) and not response.finished:
                response.feed(chunk)
            if response.has_pack:
                await self._receive(body, response)
                return response
        may_select_nothing = request.deepen.since is not None or request.deepen.exclude
        if may_select_nothing and not (response.finished or response.shallow):
            # git's server gives up here without a word.
            raise ProtocolError(
                "the server sent no history; perhaps no commit is as new as --shallow-since, "
                "or --shallow-exclude names no ref or leaves nothing"
            )
        response.close()
        if done:
            raise ProtocolError("the server ended the negotiation without sending a pack")
        return response
