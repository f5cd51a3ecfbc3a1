"""Finishes a transfer that broke, in this call or in an earlier run.

git's protocol cannot continue a pack. But the whole objects that did arrive name the ones that did
not, and most servers send any object that is asked for by its id. So the pack is truncated to its
last whole entry, and the responses to `ResumePlanner`'s requests are appended to it.
"""

from collections.abc import Awaitable, Callable
from dataclasses import replace

from gitnet.errors import CorruptData, LimitExceeded, NetworkError, ProtocolError
from gitnet.formatting import byte_size, counted
from gitnet.protocol.fetch.negotiation import FixedHaves
from gitnet.protocol.fetch.request import FetchRequest
from gitnet.protocol.pktline import RemoteError
from gitnet.remote.base import FetchPackArgs, Remote
from gitnet.remote.pipeline import PackPipeline
from gitnet.remote.receive import PackReceiver
from gitnet.remote.resume_planner import ResumePlanner, allows_wants_by_id
from gitnet.remote.session import Session
from gitnet.store.git_dir import GitDir

# An attempt that keeps this many bytes of whole objects does not use up a retry.
_REAL_PROGRESS = 32 << 10
# git's own server drops a request over 10 MiB without saying why.
_LARGEST_REQUEST = 10_400_000
_FEWEST_WANTS = 64


class Resumer:
    """Runs an ordinary fetch, and after each break gets what its pack still lacks."""

    def __init__(
        self,
        session: Session,
        remote: Remote,
        git_dir: GitDir,
        args: FetchPackArgs,
        request: FetchRequest,
        receiver: PackReceiver,
    ) -> None:
        self._session = session
        self._remote = remote
        self._git_dir = git_dir
        self._args = args
        self._request = request
        self._receiver = receiver
        self._server_can_resume = allows_wants_by_id(remote.capabilities)
        self._most_wants = _LARGEST_REQUEST // len(f"0000want {git_dir.format.zero}\n")

    async def run(self, fetch: Callable[[], Awaitable[None]]) -> None:
        """Fill the receiver's pack. `fetch` asks for all of it."""
        run, receiver = self._session.workers.run, self._receiver
        has_objects = await self._load_interrupted_pack()
        while True:
            position, count = receiver.pack.indexer.position, len(receiver.pack.indexer)
            try:
                if has_objects:
                    if await self._fetch_missing():
                        return
                    self._session.reporter.warn("the server cannot resume, so starting over")
                    await run(receiver.open)
                await fetch()
                return
            except NetworkError as error:
                failure = error
            await run(receiver.pack.truncate)
            indexer = receiver.pack.indexer
            has_objects = indexer.count > 0
            has_grown = indexer.position - position >= _REAL_PROGRESS and len(indexer) > count
            await self._pause_after(failure, has_objects and self._server_can_resume, has_grown)

    async def _pause_after(self, failure: NetworkError, resuming: bool, has_grown: bool) -> None:
        try:
            await self._remote.retrier.pause_after(
                failure, resuming=resuming, made_progress=resuming and has_grown
            )
        except NetworkError as error:
            if resuming and not self._args.is_lazy_fetch:
                size = byte_size(self._session.received.pack_bytes)
                error.with_cause(f"{error.cause}, after {size}")
                if self._args.keep_partial:
                    error.with_hint("run the same command to go on")
                else:
                    error.with_hint("with --keep-partial, a second run would go on from there")
            raise

    async def _load_interrupted_pack(self) -> bool:
        """Open the pack: what an earlier run has left, indexed afresh, or else an empty one."""
        workers, reporter, receiver = self._session.workers, self._session.reporter, self._receiver
        state = await workers.run(
            receiver.partial_files.load, receiver.state.terms, self._git_dir.format
        )
        if state:
            try:
                await workers.run(receiver.open, state)
                with workers.indexing():
                    while await workers.run(receiver.pack.advance, *workers.indexer_budget()):
                        pass
                await workers.run(receiver.pack.truncate)
            except (CorruptData, LimitExceeded) as error:
                reporter.warn(f"starting over, because the earlier download is of no use: {error}")
            else:
                if count := receiver.pack.expected:
                    reporter.warn(f"resuming with {counted(count, 'object')} from an earlier run")
                    return True
        await workers.run(receiver.open)
        return False

    async def _fetch_missing(self) -> bool:
        """Ask for objects by id until the pack is complete. False if the server refuses that."""
        run, pack, state = self._session.workers.run, self._receiver.pack, self._receiver.state
        can_filter = self._remote.capabilities.supports("filter")
        while self._server_can_resume:
            planner = await run(
                ResumePlanner,
                self._git_dir,
                self._args,
                self._request,
                state,
                can_filter=can_filter,
            )
            if (step := await run(planner.next_request, pack)) is None:
                return True
            request, haves = step
            wants = request.wants[: self._most_wants]
            try:
                await self._remote.fetch_pack(
                    replace(request, wants=wants),
                    FixedHaves(haves[: self._most_wants]),
                    PackPipeline(self._session, pack),
                )
                self._server_can_resume = await run(any, (want in pack for want in wants))
            except ProtocolError as error:
                await run(pack.truncate)
                if error.status and len(wants) > _FEWEST_WANTS:
                    self._most_wants = len(wants) // 2  # Perhaps the request was too large.
                elif isinstance(error, RemoteError) and can_filter and not self._request.filter:
                    can_filter = False  # It may allow some filters, and not the planner's.
                else:
                    self._server_can_resume = False
        return False
