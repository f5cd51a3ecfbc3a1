"""Sends commands with their pack, and finds out what became of them even if the answer is lost."""

from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from typing import NamedTuple, Self

from gitnet.config.remotes import RemoteConfig
from gitnet.config.values import Config
from gitnet.errors import GitnetError, NetworkError, ProtocolError, Unsupported
from gitnet.formatting import some_of
from gitnet.limits import MIB
from gitnet.operations.lfs.upload import upload_lfs
from gitnet.operations.options import listed
from gitnet.operations.push.options import PushOptions
from gitnet.operations.push.packs import PackMaker, SpooledPack
from gitnet.operations.push.updates import Update
from gitnet.protocol.push.report import ReportStatus
from gitnet.protocol.push.request import Command, UpdateRequest
from gitnet.remote.base import Remote
from gitnet.remote.session import Session
from gitnet.store.git_dir import GitDir
from gitnet.store.selection import Selection

MOVED_MEANWHILE = "the answer was lost, and the ref has since been moved by someone else"

# A push to these starts a review and leaves no ref of that name, so no listing can confirm it.
_REVIEW_REFS = ("refs/for/", "refs/for-review/", "refs/drafts/", "refs/publish/")
_NOT_PROCESSED = (401, 403, 404, 405, 407, 410, 411, 429)
# How hosts and proxies give up on a large body. None is a connection that broke.
_MAY_MEAN_TOO_LARGE = (None, 408, 500, 502, 504)


class TooLarge(NamedTuple):
    """A refusal of `size` bytes of pack. `reason` has the server's words."""

    size: int
    reason: str


class Sender:
    """The requests of one push to one URL. `refs` is what the server is known to have."""

    def __init__(
        self,
        session: Session,
        git_dir: GitDir,
        target: RemoteConfig,
        remote: Remote,
        options: PushOptions,
    ) -> None:
        self.session = session
        self.git_dir = git_dir
        self.remote = remote
        self.options = options
        self.refs: dict[str, str] = {}
        self._target = target
        self._packs = PackMaker(session, git_dir, remote)
        self._other_haves: frozenset[str] = frozenset()
        self._refused: TooLarge | None = None
        self._large_failures = 0
        # The size of the last pack that arrived.
        self.last_size = 0

    @classmethod
    async def start(
        cls,
        session: Session,
        git_dir: GitDir,
        target: RemoteConfig,
        remote: Remote,
        options: PushOptions,
    ) -> Self:
        """A sender that has listed the server's refs. Raises if the server cannot take the push."""
        ours, theirs = git_dir.format, remote.capabilities.object_format
        if ours != theirs:
            raise Unsupported(f"this repository uses {ours.name}, and the server {theirs.name}")
        sender = cls(session, git_dir, target, remote, options)
        sender._request([], ()).check(remote.capabilities)
        await sender._list_refs()
        return sender

    @property
    def haves(self) -> frozenset[str]:
        """The ids that the server has, with all that they reach."""
        return self._other_haves.union(self.refs.values())

    @property
    def refused_size(self) -> int:
        """The size of the smallest pack that was too large, or 0."""
        return self._refused.size if self._refused else 0

    def assume_present(self, commits: Iterable[str]) -> None:
        """Count these among what the server has, even if it does not list them."""
        self._other_haves = self._other_haves.union(commits)

    async def list_again(self) -> None:
        await self.remote.handshake()
        await self._list_refs()

    async def select(self, commands: Sequence[Command]) -> Selection:
        """The objects that `commands` need and the server lacks."""
        return await self._packs.select(commands, self.haves)

    async def upload_lfs(
        self,
        updates: Sequence[Update],
        *,
        own_endpoint: bool = False,
        haves: frozenset[str] | None = None,
        lfsconfig: Config | None = None,
    ) -> int:
        """Upload the LFS objects of the commits that are new, or that `haves` do not reach.

        Returns how many the server lacked.
        """
        pushed = [update for update in updates if update.new]
        if not pushed or self.options.lfs is False:
            return 0
        commands = [update.command for update in pushed]
        selection = await self._packs.select(commands, self.haves if haves is None else haves)
        return await upload_lfs(
            self.session,
            self.git_dir,
            self._target,
            await self.session.workers.run(selection.small_blobs),
            pushed[0].name,
            tips=[update.new for update in pushed if update.new],
            own_endpoint=own_endpoint,
            lfsconfig=lfsconfig,
            before_upload=self._create_repository,
        )

    async def _create_repository(self) -> None:
        """A host with push-to-create has no LFS server for a repository until a push begins."""
        if not self.refs:
            await self.remote.retrier.run(lambda: self.remote.send_pack(UpdateRequest([]), None))

    async def send(self, updates: Sequence[Update], *, can_split: bool) -> TooLarge | None:
        """Send the updates as one request, and give each its outcome.

        If the pack is too large, they stay pending. With `can_split` that may be a guess.
        """
        has_lost_answer = False
        while pending := [update for update in updates if update.state == "pending"]:
            async with self._pack_for(pending) as pack:
                # One that is nearly as large as a refused one is not worth the upload.
                if can_split and pack and self._refused and pack.size > self._refused.size * 0.75:
                    return self._refused
                while all(update.state == "pending" for update in pending):
                    try:
                        report = await self._send_once(pending, pack)
                    except (NetworkError, ProtocolError) as error:
                        has_lost_answer = True
                        if await self._recover(pending, pack, error, can_split=can_split):
                            return self._note_refusal(pack, error.cause)
                        continue
                    if report.is_too_large:
                        return self._note_refusal(pack, report.unpack_error or "it is too large")
                    await self._apply_report(pending, pack, report, has_lost_answer)
        return None

    @asynccontextmanager
    async def _pack_for(self, updates: Sequence[Update]) -> AsyncIterator[SpooledPack | None]:
        if not any(update.new for update in updates):
            yield None
            return
        selection = await self.select([update.command for update in updates])
        async with self._packs.spool(selection) as pack:
            yield pack

    def _request(self, commands: Sequence[Command], shallow: Sequence[str]) -> UpdateRequest:
        options, wants_progress = self.options, self.session.reporter.wants_server_progress
        texts = listed(options.push_option)
        return UpdateRequest(commands, shallow, options.atomic, texts, wants_progress)

    async def _send_once(self, updates: Sequence[Update], pack: SpooledPack | None) -> ReportStatus:
        shallow = sorted(await self.session.workers.run(self.git_dir.shallow)) if pack else ()
        request = self._request([update.command for update in updates], shallow)
        return await self.remote.send_pack(request, pack.body if pack else None)

    async def _apply_report(
        self,
        updates: Sequence[Update],
        pack: SpooledPack | None,
        report: ReportStatus,
        has_lost_answer: bool,
    ) -> None:
        if report.unpack_error:
            self.session.reporter.warn(f"the server did not store the pack: {report.unpack_error}")
        unconfirmed = []
        for update in updates:
            statuses = report.refs.get(update.name, [])
            if reason := next((status.error for status in statuses if status.error), None):
                update.fail("remote rejected", self.session.reporter.secrets.hide(reason))
                if has_lost_answer:  # The earlier request may have overtaken this one.
                    unconfirmed.append(update)
            elif statuses and not report.unpack_error:
                update.statuses = statuses
                self._accept(update)
            else:
                update.fail("remote failure", "remote failed to report status")
                unconfirmed.append(update)
        if unconfirmed:
            await self._check_by_listing(unconfirmed)
        if not report.unpack_error:
            self._count(pack)

    async def _recover(
        self,
        updates: Sequence[Update],
        pack: SpooledPack | None,
        error: GitnetError,
        *,
        can_split: bool,
    ) -> bool:
        """After a request with no report: see what arrived, and wait until the rest may be resent.

        Returns True if the failure is better taken for a refusal of the pack's size.
        """
        if error.status in _NOT_PROCESSED:
            await self.remote.retrier.pause_after(error)
            return False
        before = set(self.refs.values())
        await self._check_by_listing(updates, error)
        # If a commit has turned up under another name, a hook has taken the push for a review.
        elsewhere = set(self.refs.values()) - before - {u.new for u in updates if u.state == "ok"}
        if reviews := [
            update.name
            for update in updates
            if update.state == "pending"
            and (update.name.startswith(_REVIEW_REFS) or update.new in elsewhere)
        ]:
            raise error.with_hint(f"the push to {some_of(reviews)} may have arrived")
        if any(update.state == "ok" for update in updates):
            self._count(pack)
        if not any(update.state == "pending" for update in updates):
            return False
        may_be_too_large = isinstance(error, NetworkError) and error.status in _MAY_MEAN_TOO_LARGE
        if can_split and pack and may_be_too_large:
            self._large_failures += 1
            # Once is bad luck. So is more, for a pack that few hosts would find large.
            patience = 1 if pack.size > MIB else max(self.session.retries, 1)
            if self._large_failures > patience:
                return True
        await self.remote.retrier.pause_after(error)
        return False

    async def _check_by_listing(
        self, updates: Sequence[Update], failure: GitnetError | None = None
    ) -> None:
        try:
            await self.list_again()
        except GitnetError as error:
            cause = failure.cause if failure else "the server's report was incomplete"
            raise error.with_context(
                f"{cause}, and it is not known whether the push arrived"
            ).with_hint("pushing again is safe") from None
        for update in updates:
            now = self.refs.get(update.name)
            if now == update.new != update.command.old:
                self._accept(update)
            elif now != update.command.old:
                update.fail("remote failure", MOVED_MEANWHILE)

    async def _list_refs(self) -> None:
        listing = await self.remote.list_refs()
        self.refs = {ref.name: ref.id for ref in listing.refs if ref.name != "HEAD"}
        self._other_haves |= listing.haves

    def _accept(self, update: Update) -> None:
        update.state, update.reason = "ok", None
        if update.new is None:
            self.refs.pop(update.name, None)
        elif not any(status.refname or status.new for status in update.statuses):
            self.refs[update.name] = update.new

    def _count(self, pack: SpooledPack | None) -> None:
        if pack:
            self.last_size = pack.size
            self.session.sent.pack_bytes += pack.size
            self.session.sent.objects += pack.objects

    def _note_refusal(self, pack: SpooledPack | None, reason: str) -> TooLarge:
        refusal = TooLarge(pack.size if pack else 0, reason)
        # With many commands and few objects, it is not the pack that was too large.
        if pack and pack.objects and (not self._refused or refusal.size < self._refused.size):
            self._refused = refusal
        return refusal
