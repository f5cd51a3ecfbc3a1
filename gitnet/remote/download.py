"""Gets objects into a repository: negotiate, transfer, resume if need be, prove, store."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import TypeVar

from gitnet.config.remotes import promisor_remote
from gitnet.errors import (
    CorruptData,
    LimitExceeded,
    NetworkError,
    ProtocolError,
    Unsupported,
    UsageError,
)
from gitnet.formatting import byte_size, counted
from gitnet.pack.incoming import IncomingPack
from gitnet.progress import Progress
from gitnet.protocol.fetch.negotiation import Negotiator
from gitnet.protocol.fetch.request import FetchRequest
from gitnet.protocol.fetch.response import FetchResponse
from gitnet.protocol.pktline import RemoteError
from gitnet.remote.base import FetchPackArgs
from gitnet.remote.fetch_pack import Rounds
from gitnet.remote.haves import start_negotiation
from gitnet.remote.receive import PackReceiver
from gitnet.remote.resume_planner import ResumePlanner, allows_wants_by_id
from gitnet.remote.session import Session
from gitnet.remote.smart import SmartRemote
from gitnet.store.connectivity import connected_among
from gitnet.store.git_dir import GitDir
from gitnet.store.interrupted_pack import InterruptedPack, ResumeState
from gitnet.store.quarantine import PackRequirements, check_and_install_pack
from gitnet.transport.http.body import Body
from gitnet.transport.http.statuses import BadRequest

T = TypeVar("T")

# An attempt that keeps this many bytes of whole objects does not use up a retry.
_REAL_PROGRESS = 32 << 10
# git's own server drops a request over 10 MiB without saying why.
_LARGEST_REQUEST = 10_400_000
_FEWEST_WANTS = 64


async def download(
    session: Session, server: SmartRemote, git_dir: GitDir, order: FetchPackArgs
) -> set[str]:
    """Returns those of the wants and tags that are now here, with all that they reach."""
    job = _Download(session, server, git_dir, order)
    try:
        return await job.run()
    except NetworkError as error:
        if job.has_salvage and not order.by_id:
            kept = "run the same command to go on" if order.keep_partial else None
            advice = kept or "with --keep-partial, a second run would go on from there"
            error.args = (f"{error}, after {byte_size(session.received.pack_bytes)}; {advice}",)
        raise
    finally:
        await session.workers.clean_up(job.close)


async def with_current_refs(server: SmartRemote, attempt: Callable[[], Awaitable[T]]) -> T:
    """By the time that a broken transfer starts over, its refs may be gone from the server."""
    while True:
        failures = server.retrier.interruptions
        try:
            return await attempt()
        except RemoteError:
            if server.retrier.interruptions == failures:
                raise
        await server.greet()


class _Download:
    _request: FetchRequest
    _note: ResumeState

    def __init__(
        self, session: Session, server: SmartRemote, git_dir: GitDir, order: FetchPackArgs
    ) -> None:
        self.has_salvage = False
        self._session = session
        self._server = server
        self._git_dir = git_dir
        self._order = order
        self._partial = InterruptedPack(git_dir)
        self._rounds = Rounds(session, server, self._receive)
        self._pack: IncomingPack | None = None
        self._can_resume = allows_wants_by_id(server.capabilities)
        self._is_resuming = self._is_cut_off = False
        self._may_keep = order.keep_partial
        self._most_wants = _LARGEST_REQUEST // len(f"0000want {git_dir.format.zero}\n")

    @property
    def pack(self) -> IncomingPack:
        assert self._pack is not None
        return self._pack

    async def run(self) -> set[str]:
        workers, order = self._session.workers, self._order
        held = await workers.run(self._prepare)
        if self._request.wants:
            await self._adopt()
            try:
                await self._fill_pack(held)
            except (CorruptData, LimitExceeded):
                self._may_keep = False
                raise
            count, size = self.pack.expected, self._session.received.pack_bytes
            self._session.received.objects += count
            for phase in ("receiving", "resolving") if count else ():
                await self._session.reporter.progress(
                    Progress(phase, count, count, size), final=True
                )
            expectation = PackRequirements(
                self._request.wants,
                [tag for tag in order.tags if tag not in held],
                self._note.shallow,
                self._note.unshallow,
                allow_incomplete_tips=order.by_id or self._is_cut_off,
                unpack_below=order.unpack_below,
                promisor=order.promisor,
            )
            held |= await workers.run(check_and_install_pack, self._git_dir, self.pack, expectation)
        self._may_keep = False
        return held

    def close(self) -> None:
        if self._pack:
            self._pack.close()
        if not self._may_keep:
            self._partial.discard()

    def _prepare(self) -> set[str]:
        """Returns what is complete already."""
        git_dir, order = self._git_dir, self._order
        for want in order.wants:
            if not git_dir.format.is_id(want):
                raise UsageError(f"'{want}' is not a {git_dir.format.name} object id")
        held = connected_among(git_dir, [*order.wants, *order.tags])
        can_filter = self._server.capabilities.supports("filter")
        self._request = request = FetchRequest(
            [one for one in dict.fromkeys(order.wants) if order.deepen or one not in held],
            git_dir.shallow(),
            order.deepen,
            order.filter if can_filter else None,
            include_tags=bool(order.tags),
            # A delta could be on an object that is only promised.
            thin=not order.promisor and promisor_remote(git_dir.config) is None,
            progress=self._session.reporter.has_callback,
        )
        if request.wants and order.filter and not can_filter and not order.by_id:
            self._session.reporter.warn("the server has no filters, so everything is downloaded")
        # A boundary holds only for the tips that it was drawn from.
        cut = (
            [*order.deepen.lines(), *sorted(request.shallow), *request.wants]
            if order.deepen
            else []
        )
        terms = " ".join([str(self._server.url), str(request.filter), *cut])
        self._note = ResumeState(
            git_dir.format.id_of("blob", terms.encode(errors="replace")), request.wants
        )
        return held

    async def _adopt(self) -> None:
        """Go on with what an earlier run has left, after indexing it afresh."""
        workers, reporter = self._session.workers, self._session.reporter
        if note := await workers.run(self._partial.load, self._note.terms, self._git_dir.format):
            try:
                await workers.run(self._open_pack, note)
                with workers.indexing():
                    while await workers.run(self.pack.advance, *workers.share()):
                        pass
                await workers.run(self.pack.truncate)
            except (CorruptData, LimitExceeded) as error:
                reporter.warn(f"starting over, because the earlier download is of no use: {error}")
            else:
                if self.pack.expected:
                    self._note, self._is_resuming, self.has_salvage = note, True, True
                    reporter.warn(
                        f"resuming with {counted(self.pack.expected, 'object')} from an earlier run"
                    )
                    return
        await workers.run(self._open_pack, None)

    def _open_pack(self, adopted: ResumeState | None) -> None:
        if self._pack:
            self._pack.close()
        if adopted is None:
            self._partial.discard()
            self._is_resuming = False
        path, git_dir = self._partial.pack_path, self._git_dir
        self._pack = IncomingPack(path, git_dir.format, git_dir.limits, adopt=bool(adopted))
        if adopted:
            self._mark_boundary(adopted)

    async def _fill_pack(self, held: set[str]) -> None:
        workers, retrier = self._session.workers, self._server.retrier
        while True:
            before = self.pack.indexer.position, len(self.pack.indexer)
            try:
                if self._is_resuming and await self._close_gaps():
                    return
                if self._is_resuming:
                    self._session.reporter.warn("the server cannot resume, so starting over")
                    await workers.run(self._open_pack, None)
                await self._rounds.negotiate(
                    self._request, await workers.run(self._negotiator, held)
                )
                return
            except NetworkError as error:
                failure = error
            await workers.run(self.pack.truncate)
            indexer = self.pack.indexer
            self._is_resuming = indexer.count > 0
            self.has_salvage = self._is_resuming and self._can_resume
            gained = indexer.position - before[0] >= _REAL_PROGRESS and len(indexer) > before[1]
            await retrier.pause_after(
                failure, resuming=self.has_salvage, is_free=self.has_salvage and gained
            )

    def _negotiator(self, held: set[str]) -> Negotiator:
        if self._order.by_id:
            return Negotiator(lambda commit: None, (), ())
        # When deepening, what lies below a common commit is the very thing that is wanted.
        common = () if self._order.deepen else self._order.advertised
        return start_negotiation(self._git_dir, held, common)

    async def _close_gaps(self) -> bool:
        """Returns False if the server will not play along."""
        run, can_filter = self._session.workers.run, self._server.capabilities.supports("filter")
        while self._can_resume:
            gaps = await run(
                ResumePlanner,
                self._git_dir,
                self._order,
                self._request,
                self._note,
                can_filter=can_filter,
            )
            if (step := await run(gaps.next_request, self.pack)) is None:
                return True
            request, haves = step
            wants = request.wants[: self._most_wants]
            try:
                await self._rounds.ask(
                    replace(request, wants=wants), haves[: self._most_wants], done=True
                )
                self._can_resume = await run(any, (want in self.pack for want in wants))
            except ProtocolError as error:
                await run(self.pack.truncate)
                if isinstance(error, BadRequest) and len(wants) > _FEWEST_WANTS:
                    self._most_wants = len(wants) // 2
                elif can_filter and "filter" in str(error) and not self._request.filter:
                    can_filter = False  # It may allow some filters, and not this one.
                else:
                    self._can_resume = False
        return False

    async def _receive(self, body: Body, response: FetchResponse) -> None:
        if not self._is_resuming:
            order, remote = self._order, response.shallow | self._server.shallow
            if order.reject_shallow and (self._server.shallow if order.deepen else remote):
                raise Unsupported(
                    "the server's repository is shallow, and clone.rejectShallow is set"
                )
            shallow = response.shallow if order.deepen else remote if order.accept_boundary else ()
            unshallow = response.unshallow if order.deepen else ()
            self._note = ResumeState(self._note.terms, self._request.wants, shallow, unshallow)
            self._is_cut_off = bool(remote) and not order.deepen and not order.accept_boundary
            self._mark_boundary(self._note)
            await self._session.workers.run(self._partial.save, self._note)
        await PackReceiver(self._session, self.pack).run(body, response)

    def _mark_boundary(self, note: ResumeState) -> None:
        boundary = {*self._request.shallow, *note.shallow}.difference(note.unshallow)
        self.pack.indexer.mark_shallow([bytes.fromhex(commit) for commit in boundary])
