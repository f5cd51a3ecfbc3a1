"""Gets objects into a repository: negotiate, transfer, prove, store."""

from collections.abc import Collection
from contextlib import ExitStack, closing

from gitnet.errors import ProtocolError, UsageError
from gitnet.operations.haves import start_negotiation
from gitnet.operations.order import Order
from gitnet.operations.server import Server
from gitnet.operations.session import Session
from gitnet.operations.transfer import Transfer
from gitnet.pack.incoming import IncomingPack
from gitnet.protocol.fetch_request import FetchRequest
from gitnet.protocol.fetch_response import FetchResponse
from gitnet.protocol.negotiation import Negotiator
from gitnet.store.arrival import Expectation, admit, complete_among
from gitnet.store.git_dir import GitDir
from gitnet.store.remotes import promisor_remote
from gitnet.transport.body import Body


async def download(session: Session, server: Server, git_dir: GitDir, order: Order) -> set[str]:
    """Returns those of the wants and tags that are now here, with all that they reach."""

    async def attempt() -> set[str]:
        job = _Download(session, server, git_dir, order)
        with job.cleanup:
            return await job.run()

    return await server.retrier.run(attempt)


class _Download:
    def __init__(self, session: Session, server: Server, git_dir: GitDir, order: Order) -> None:
        self.cleanup = ExitStack()
        self._session = session
        self._server = server
        self._git_dir = git_dir
        self._order = order

    async def run(self) -> set[str]:
        workers, order = self._session.workers, self._order
        for want in order.wants:
            if not self._git_dir.format.is_id(want):
                raise UsageError(f"'{want}' is not a {self._git_dir.format.name} object id")
        held = await workers.run(complete_among, self._git_dir, [*order.wants, *order.tags])
        wants = [one for one in dict.fromkeys(order.wants) if order.deepen or one not in held]
        if not wants:
            return held
        request, negotiator, pack = await workers.run(self._prepare, wants, held)
        response = await self._negotiate(request, negotiator, pack)
        self._session.received.objects += pack.expected
        expectation = Expectation(
            wants,
            [tag for tag in order.tags if tag not in held],
            *self._boundary(response),
            excuse_incomplete_tips=order.by_id or self._is_cut_off(response),
            unpack_below=order.unpack_below,
            promisor=order.promisor,
        )
        return held | await workers.run(admit, self._git_dir, pack, expectation)

    def _prepare(
        self, wants: list[str], held: set[str]
    ) -> tuple[FetchRequest, Negotiator, IncomingPack]:
        git_dir = self._git_dir
        # When deepening, what lies below a common commit is the very thing that is wanted.
        common = () if self._order.deepen else self._order.advertised
        request = FetchRequest(
            wants,
            git_dir.shallow(),
            self._order.deepen,
            self._filter(),
            include_tags=bool(self._order.tags),
            # A delta could be on an object that is only promised.
            thin=promisor_remote(git_dir.config) is None,
            progress=self._session.reporter.is_heard,
        )
        pack = IncomingPack(git_dir.scratch.temporary_path(), git_dir.format, git_dir.limits)
        self.cleanup.enter_context(closing(pack))
        if self._order.by_id:
            return request, Negotiator(lambda commit: None, (), ()), pack
        return request, start_negotiation(git_dir, held, common), pack

    def _filter(self) -> str | None:
        if self._server.capabilities.offers("filter"):
            return self._order.filter
        if self._order.filter and not self._order.by_id:
            self._session.reporter.warn("the server has no filters, so everything is downloaded")
        return None

    async def _negotiate(
        self, request: FetchRequest, negotiator: Negotiator, pack: IncomingPack
    ) -> FetchResponse:
        server, workers = self._server.capabilities, self._session.workers
        can_negotiate = server.version == 2 or server.offers("multi_ack_detailed")
        ready = False
        while True:
            haves = await workers.run(negotiator.next_haves)
            while not can_negotiate and len(haves) < 256 and not negotiator.exhausted:
                haves += await workers.run(negotiator.next_haves)
            done = ready or negotiator.exhausted or not can_negotiate
            response = FetchResponse(server, request, self._session.limits, done=done)
            async with self._server.post(request.encode(server, haves, done=done)) as body:
                if await self._read_up_to_pack(body, response):
                    shallow, unshallow = self._boundary(response)
                    boundary = {*request.shallow, *shallow}.difference(unshallow)
                    pack.indexer.mark_shallow([bytes.fromhex(commit) for commit in boundary])
                    await Transfer(self._session, pack).run(body, response)
                    return response
            if done:
                raise ProtocolError("the server ended the negotiation without sending a pack")
            negotiator.acknowledge(response.common)
            ready = response.ready

    async def _read_up_to_pack(self, body: Body, response: FetchResponse) -> bool:
        while not response.has_pack and (chunk := await body.read()) and not response.finished:
            response.feed(chunk)
        if not response.has_pack:
            response.close()
        return response.has_pack

    def _boundary(self, response: FetchResponse) -> tuple[Collection[str], Collection[str]]:
        """The commits that become shallow, and those that cease to be."""
        if self._order.deepen:
            return response.shallow, response.unshallow
        return (response.shallow | self._server.shallow if self._order.accept_boundary else ()), ()

    def _is_cut_off(self, response: FetchResponse) -> bool:
        refused = not self._order.deepen and not self._order.accept_boundary
        return refused and bool(response.shallow or self._server.shallow)
