"""A remote that is a repository on this machine, which is read and written directly."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from gitnet.progress import RemoteMessage
from gitnet.protocol.advertisement import RefListing
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.fetch.negotiation import HaveSource
from gitnet.protocol.fetch.request import FetchRequest
from gitnet.remote.base import PackSink
from gitnet.remote.local.listing import refs_for_fetch, refs_for_push
from gitnet.remote.local.opening import check_object_store, open_repository
from gitnet.remote.retry import Retrier
from gitnet.remote.session import Session
from gitnet.sanitize import printable
from gitnet.store.git_dir import GitDir
from gitnet.transport.base import FileBody
from gitnet.transport.url import Url

if TYPE_CHECKING:  # A clone does not load the messages of a push.
    from gitnet.protocol.push.report import ReportStatus
    from gitnet.protocol.push.request import UpdateRequest


class LocalRemote:
    """A `Remote` that does the work of upload-pack or receive-pack itself, on worker threads.

    It has the capabilities that git's would advertise. It runs no program, whatever the config of
    the repository says. `caller` is the directory of the repository that the command runs in.
    """

    capabilities: Capabilities
    shallow: frozenset[str] = frozenset()
    was_redirected = False

    def __init__(self, session: Session, url: Url, caller: str | None, *, for_push: bool) -> None:
        self.url = url
        self.retrier = Retrier(session.retries, session.reporter)
        self._session = session
        self._caller = caller
        self._for_push = for_push
        self._git_dir: GitDir | None = None

    @property
    def git_dir(self) -> GitDir:
        """The other repository, once the handshake has opened it."""
        assert self._git_dir is not None
        return self._git_dir

    async def handshake(self) -> None:
        await self.aclose()
        await self._session.workers.run(self._open)

    async def list_refs(self, prefixes: Sequence[str] = ()) -> RefListing:
        refs_of = refs_for_push if self._for_push else refs_for_fetch
        return await self._session.workers.run(refs_of, self.git_dir, prefixes)

    async def ls_refs_without_handshake(
        self, capabilities: Capabilities, prefixes: Sequence[str]
    ) -> RefListing:
        """As `SmartRemote` has it. Here there is no request to save."""
        await self.handshake()
        return await self.list_refs(prefixes)

    async def fetch_pack(self, request: FetchRequest, haves: HaveSource, sink: PackSink) -> None:
        from gitnet.remote.local.upload import upload_pack

        await upload_pack(self._session.workers, self.git_dir, request, haves, sink)

    async def send_pack(self, request: "UpdateRequest", pack: FileBody | None) -> "ReportStatus":
        from gitnet.protocol.push.report import ReportStatus
        from gitnet.remote.local.receive import receive_pack

        request.check(self.capabilities)
        if not request.commands:
            return ReportStatus()
        session = self._session
        messages: list[str] = []
        report = await session.workers.run(
            receive_pack, self.git_dir, request, pack, messages.append
        )
        if pack and pack.on_progress and not report.is_too_large:
            await pack.on_progress(pack.size)
        for text in messages:
            await session.reporter.message(RemoteMessage(printable(text)))
        return report

    async def aclose(self) -> None:
        if self._git_dir:
            await self._session.workers.clean_up(self._git_dir.close)

    def _open(self) -> None:
        git_dir = open_repository(self.url, self._session.setup, self._session.limits)
        # The remote "." shows the caller nothing that it does not read anyway.
        if not self._caller or os.path.normpath(self._caller) != self.url.path:
            check_object_store(git_dir)
        config, words = git_dir.config, [f"object-format={git_dir.format.name}"]
        if self._for_push:
            from gitnet.remote.local.rules import refuse_hooks

            refuse_hooks(git_dir)  # Already now, since LFS objects go ahead of the pack.
            words += ["report-status", "delete-refs", "ofs-delta"]
            if config.get_bool("receive.advertiseAtomic", True):
                words.append("atomic")
            if config.get_bool("receive.advertisePushOptions"):
                words.append("push-options")
        else:
            can_filter = config.get_bool("uploadpack.allowFilter")
            words += ["ls-refs=unborn", "fetch=shallow filter" if can_filter else "fetch=shallow"]
        self.capabilities = Capabilities.parse(0 if self._for_push else 2, words)
        self._git_dir, self.shallow = git_dir, git_dir.shallow()
