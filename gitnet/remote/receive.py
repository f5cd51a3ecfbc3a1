"""The pack of one download while it is in quarantine, and its shallow boundary."""

from gitnet.errors import Unsupported
from gitnet.pack.incoming import IncomingPack
from gitnet.protocol.fetch.request import FetchRequest
from gitnet.remote.base import FetchPackArgs, Remote, ShallowUpdate
from gitnet.remote.pipeline import PackPipeline
from gitnet.remote.session import Session
from gitnet.store.git_dir import GitDir
from gitnet.store.interrupted_pack import InterruptedPack, ResumeState
from gitnet.transport.base import ByteStream


class PackReceiver:
    """The `PackSink` of a download. It keeps the pack where a later run can find it."""

    def __init__(
        self,
        session: Session,
        remote: Remote,
        git_dir: GitDir,
        args: FetchPackArgs,
        request: FetchRequest,
    ) -> None:
        self.partial_files = InterruptedPack(git_dir)
        self.state = ResumeState(_request_hash(remote, git_dir, request), request.wants)
        # A shallow server may leave tips incomplete, unless we take on its boundary.
        self.may_lack_history = False
        self._session = session
        self._remote = remote
        self._git_dir = git_dir
        self._args = args
        self._request = request
        self._pack: IncomingPack | None = None

    @property
    def pack(self) -> IncomingPack:
        assert self._pack is not None
        return self._pack

    def open(self, interrupted: ResumeState | None = None) -> None:
        """Start an empty pack, or open the one that an `interrupted` run has left."""
        self.close()
        if interrupted is None:
            self.partial_files.discard()
        git_dir = self._git_dir
        self._pack = IncomingPack(
            self.partial_files.pack_path,
            git_dir.format,
            git_dir.limits,
            adopt=interrupted is not None,
        )
        if interrupted:
            self._set_state(interrupted)

    def close(self) -> None:
        if self._pack:
            self._pack.close()

    async def receive(self, stream: ByteStream, update: ShallowUpdate) -> None:
        accepted = self._accepted(update)
        self._set_state(ResumeState(self.state.terms, self._request.wants, *accepted))
        await self._session.workers.run(self.partial_files.save, self.state)
        await PackPipeline(self._session, self.pack).receive(stream, update)

    def _accepted(self, update: ShallowUpdate) -> ShallowUpdate:
        """How our boundary changes: as asked for, or in a clone to where the server's is."""
        args = self._args
        servers_own = self._remote.shallow if args.deepen else self._remote.shallow | update.shallow
        if servers_own and args.reject_shallow:
            raise Unsupported("the server's repository is shallow, and clone.rejectShallow is set")
        if args.deepen:
            return update
        if args.update_shallow:
            return ShallowUpdate(servers_own)
        self.may_lack_history = bool(servers_own)
        return ShallowUpdate()

    def _set_state(self, state: ResumeState) -> None:
        self.state = state
        boundary = {*self._request.shallow, *state.shallow}.difference(state.unshallow)
        self.pack.indexer.mark_shallow([bytes.fromhex(commit) for commit in boundary])


def _request_hash(remote: Remote, git_dir: GitDir, request: FetchRequest) -> str:
    """A hash of all that must be the same for the objects of an earlier run to be of use."""
    parts = [str(remote.url), str(request.filter)]
    if request.deepen:  # A boundary is right only for the tips that it was drawn from.
        parts += [*request.deepen.lines(), *sorted(request.shallow), *request.wants]
    return git_dir.format.id_of("blob", " ".join(parts).encode(errors="replace"))
