"""Brings one mirror up to date, and then its target."""

import os
import time
from contextlib import AsyncExitStack, aclosing, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from gitnet.config.remotes import RemoteConfig
from gitnet.config.urls import DEFAULT_PORTS
from gitnet.errors import Conflict, GitnetError, NotFound, kind_of
from gitnet.operations.calls import call
from gitnet.operations.fetch.report import FetchReport
from gitnet.operations.locking import lock_repository
from gitnet.operations.mirror.credentials import session_for
from gitnet.operations.mirror.inspection import Found, inspect_mirror
from gitnet.operations.mirror.options import MirrorOptions
from gitnet.operations.mirror.refs import (
    PREFIXES,
    fetch_into_mirror,
    mirrored,
    mirrored_remote,
    spare_replaced,
    upstream_head,
)
from gitnet.operations.mirror.sources import MirrorSource
from gitnet.operations.mirror.state import MirrorState, lfs_digest_of
from gitnet.operations.results import MirrorResult, MirrorStatus, RefUpdate
from gitnet.protocol.advertisement import RefListing
from gitnet.protocol.capabilities import Capabilities
from gitnet.remote.connect import load_transport, new_remote, open_remote
from gitnet.remote.session import Session
from gitnet.sanitize import without_secrets
from gitnet.store.git_dir import GitDir

if TYPE_CHECKING:  # A run without targets does not load push.
    from gitnet.operations.mirror.target import Target

# So few are compared sooner than a thread would start on them.
_FEW_REFS = 500


async def sync_mirror(
    shared: Session, for_targets: Session, source: MirrorSource, into: str, options: MirrorOptions
) -> MirrorResult:
    """Sync one mirror and its target, each in a session of its own. A failure is in the result."""
    url = without_secrets(source.url)
    result = MirrorResult(url, os.path.join(into, source.name), "failed")
    if source.target:
        await shared.workers.load("operations.mirror.target")
    started = time.monotonic()
    reporter = shared.reporter.child(url, options.on_start(url) if options.on_start else None)
    session, target = session_for(shared, source.url, source.origin, reporter), None
    async with AsyncExitStack() as sessions:
        session = await sessions.enter_async_context(session.with_own_remotes())
        if source.target:
            from gitnet.operations.mirror.target import Target

            other = session_for(for_targets, *source.target[:2], reporter)
            other = replace(other, slot=session.slot, sent=session.sent)
            other = await sessions.enter_async_context(other.with_own_remotes())
            target = Target(other, source.target.url, options)
        sync = _Sync(session, source, target, into, options)
        try:
            async with call(session, "mirror"):
                result = replace(result, status=await sync.run())
        except GitnetError as error:
            result = replace(result, status="failed", error=str(error), error_kind=kind_of(error))
    return replace(
        result,
        updates=sync.updates,
        pushed=target.pushed if target else (),
        bytes=session.received.pack_bytes,
        seconds=round(time.monotonic() - started, 3),
    )


class _Sync:
    """Clones or updates one mirror. `updates` has the refs that moved, even if `run` failed."""

    def __init__(
        self,
        session: Session,
        source: MirrorSource,
        target: "Target | None",
        into: str,
        options: MirrorOptions,
    ) -> None:
        self._session = session
        self._url = source.url
        self._target = target
        self._into = into
        self._path = os.path.join(into, source.name)
        self._options = options
        self.updates: tuple[RefUpdate, ...] = ()

    async def run(self) -> MirrorStatus:
        workers = self._session.workers
        found = await workers.run_brief(
            partial(inspect_mirror, self._session, self._url, self._into, self._path)
        )
        is_current = False
        if found:
            remote = mirrored_remote(found.git_dir, self._url, self._options)
            is_current = await self._is_unchanged(found, remote)
            target, specs = self._target, remote.refspecs
            if is_current and (
                not target or await target.is_up_to_date(found.git_dir, found.refs, specs)
            ):
                return "unchanged"
        if not self._options.dry_run:
            return await self._sync(self._path, is_new=found is None, is_current=is_current)
        if found is None and not self._target:
            await self._check_source()
            return "cloned"

        await workers.load("operations.mirror.dry_run")
        from tempfile import TemporaryDirectory

        from gitnet.operations.mirror.dry_run import make_stand_in

        temporary = await workers.run(TemporaryDirectory, prefix="gitnet-")
        async with workers.holding(temporary) as directory:
            path = f"{directory}/mirror.git"
            if found:
                await workers.run(make_stand_in, found.git_dir, path)
            return await self._sync(path, is_new=found is None, is_current=is_current)

    async def _sync(self, path: str, *, is_new: bool, is_current: bool) -> MirrorStatus:
        session, options, run = self._session, self._options, self._session.workers.run
        if is_new:
            is_new = await self._clone(path)
        has_changed = False
        async with lock_repository(session, path) as git_dir:
            remote = mirrored_remote(git_dir, self._url, options)
            if not is_current:
                if options.keep_replaced:
                    await run(spare_replaced, git_dir)
                if not is_new:
                    has_changed = await self._update(git_dir)
                if options.lfs and not options.dry_run:
                    await session.workers.load("operations.lfs.scan")
                    from gitnet.operations.lfs.scan import mirror_lfs

                    try:
                        has_changed |= await mirror_lfs(session, git_dir, remote)
                    except NotFound:
                        if (
                            self._target
                        ):  # It may need none of the objects that the source has lost.
                            await self._target.push(git_dir, remote.refspecs)
                        raise
                await run(self._save_state, git_dir)
            if self._target:
                await self._target.push(git_dir, remote.refspecs)
                has_changed |= bool(self._target.pushed or self._target.uploads)
        return "cloned" if is_new else "updated" if has_changed else "unchanged"

    async def _clone(self, path: str) -> bool:
        """Returns False if another run has made the mirror while this one waited."""
        await self._session.workers.load("operations.clone.command")
        from gitnet.operations.clone.command import clone
        from gitnet.operations.clone.directory import DirectoryInUse
        from gitnet.operations.clone.options import CloneOptions

        # Made here, because a failed clone would remove them from under its neighbours.
        await self._session.workers.run(
            lambda: os.makedirs(os.path.dirname(os.path.realpath(path)), exist_ok=True)
        )
        options = CloneOptions(
            mirror=True,
            ref_format=self._options.ref_format,
            keep_partial=self._options.keep_partial,
            excluded=self._options.excluded,
            warn_of_unsaved_credentials=False,
        )
        try:
            await clone(self._session, self._url, path, options)
        except DirectoryInUse:
            arguments = self._session, self._url, self._into, path
            if await self._session.workers.run(inspect_mirror, *arguments) is None:
                raise
            return False
        return True

    async def _check_source(self) -> None:
        config = await self._session.workers.run(self._session.setup.config)
        await open_remote(self._session, RemoteConfig(None, self._url), config)

    async def _is_unchanged(self, found: Found, remote: RemoteConfig) -> bool:
        """Whether one request, made without a lock, shows for certain that nothing has changed."""
        options, git_dir, state = self._options, found.git_dir, found.state
        if not state.capabilities or (options.lfs and not state.has_lfs):
            return False

        def matches(listing: RefListing) -> bool:
            theirs = mirrored({ref.name: ref.id for ref in listing.refs}, remote.refspecs)
            if options.lfs and state.lfs_digest != lfs_digest_of(git_dir, found.refs):
                return False
            head = upstream_head(listing, found.head, git_dir.config, remote.refspecs)
            return theirs == mirrored(found.refs, remote.refspecs) and head in (None, found.head)

        with suppress(GitnetError):
            await load_transport(self._session, remote.url, git_dir.config, for_push=False)
            known = Capabilities(2, state.capabilities)
            async with aclosing(new_remote(self._session, remote, git_dir.config)) as server:
                listing = await server.ls_refs_without_handshake(known, PREFIXES)
            if len(listing.refs) + len(found.refs) <= _FEW_REFS:
                return matches(listing)
            return await self._session.workers.run(matches, listing)
        return False

    async def _update(self, git_dir: GitDir) -> bool:
        """Fetch, and return whether that changed a ref or HEAD."""
        run = self._session.workers.run
        await run(MirrorState().save, git_dir)
        session, report = self._session, FetchReport()
        has_new_head = await fetch_into_mirror(session, git_dir, self._url, self._options, report)
        result = report.result(session.received)
        self.updates = result.updates
        if result.rejected:
            update = result.rejected[0]
            raise Conflict(f"'{update.name}' could not be updated: {update.reason}")
        await run(git_dir.ref_writer.pack)
        return bool(result.updates or has_new_head)

    def _save_state(self, git_dir: GitDir) -> None:
        opened = self._session.remotes.items()
        server = next((remote for key, remote in opened if key[1:] == (self._url, False)), None)
        is_direct = server and server.capabilities.version == 2 and not server.was_redirected
        # Only over HTTP can a request be made before the server has spoken.
        is_direct = is_direct and server and server.url.origin.scheme in DEFAULT_PORTS
        known = dict(server.capabilities.values) if server and is_direct else None
        digest = lfs_digest_of(git_dir, git_dir.refs.raw_all()) if self._options.lfs else None
        MirrorState(known, self._options.lfs, digest).save(git_dir)
