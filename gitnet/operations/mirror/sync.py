"""Brings one mirror up to date."""

import os
import time
from contextlib import aclosing, closing, suppress
from dataclasses import replace
from typing import NamedTuple

from gitnet.errors import Conflict, CorruptData, GitnetError
from gitnet.operations.clone.command import clone
from gitnet.operations.clone.options import CloneOptions
from gitnet.operations.fetch.report import FetchReport
from gitnet.operations.lfs.scan import mirror_lfs
from gitnet.operations.locking import lock_repository
from gitnet.operations.mirror.options import MirrorOptions
from gitnet.operations.mirror.refs import (
    PREFIXES,
    fetch_into_mirror,
    mirrored,
    mirrored_remote,
    spare_replaced,
    upstream_head,
)
from gitnet.operations.mirror.sources import MirrorSource, is_same_url
from gitnet.operations.mirror.state import FILE_NAME, MirrorState, lfs_digest_of
from gitnet.operations.results import MirrorResult, MirrorStatus, RefUpdate
from gitnet.protocol.advertisement import RefListing
from gitnet.protocol.capabilities import Capabilities
from gitnet.remote.connect import new_remote
from gitnet.remote.session import Session, TransferStats
from gitnet.sanitize import without_credentials
from gitnet.store.discovery import location_at, open_git_dir
from gitnet.store.files import list_if_present
from gitnet.store.git_dir import GitDir
from gitnet.store.repack import pack_refs
from gitnet.store.scratch import STATE_DIRECTORY

# So few are compared sooner than a thread would start on them.
_FEW_REFS = 500


class _Found(NamedTuple):
    """A mirror, as it stood before the server was asked. Its refs are raw."""

    git_dir: GitDir
    state: MirrorState
    head: str | None
    refs: dict[str, str]


class Outcome(NamedTuple):
    """What a sync did to one mirror."""

    status: MirrorStatus
    updates: tuple[RefUpdate, ...] = ()


async def sync_mirror(
    shared: Session, source: MirrorSource, into: str, options: MirrorOptions
) -> MirrorResult:
    """Clone or update one mirror, in a session of its own. A failure is in the result."""
    url = without_credentials(source.url)
    result = MirrorResult(url, os.path.join(into, source.name), "failed")
    # A helper's credentials are for a host. Those from a URL or a callback are for one repository.
    accepted = {} if shared.context.auth or source.url != url else shared.context.accepted
    context = replace(shared.context, credential_origins={source.origin}, accepted=accepted)
    async with shared.workers.operation_slots, shared.with_own_remotes() as session:
        started = time.monotonic()
        reporter = shared.reporter.child(url, options.on_start(url) if options.on_start else None)
        session = replace(session, context=context, reporter=reporter, received=TransferStats())
        sync = _Sync(session, source, into, options)
        try:
            status, updates = await sync.run()
            result = replace(result, status=status, updates=updates)
        except GitnetError as error:
            result = replace(result, updates=sync.updates, error=context.secrets.hide(str(error)))
    await session.reporter.flush()
    seconds = round(time.monotonic() - started, 3)
    return replace(result, bytes=session.received.pack_bytes, seconds=seconds)


class _Sync:
    """Clones or updates one mirror. `updates` has the refs that moved, even if `run` failed."""

    def __init__(
        self, session: Session, source: MirrorSource, into: str, options: MirrorOptions
    ) -> None:
        self._session = session
        self._url = source.url
        self._into = into
        self._path = os.path.join(into, source.name)
        self._options = options
        self.updates: tuple[RefUpdate, ...] = ()

    async def run(self) -> Outcome:
        found = await self._session.workers.run_brief(self._inspect)
        if found is None:
            options = CloneOptions(
                mirror=True,
                keep_partial=self._options.keep_partial,
                excluded=self._options.excluded,
                warn_of_unsaved_credentials=False,
            )
            await clone(self._session, self._url, self._path, options)
        elif await self._is_unchanged(found):
            return Outcome("unchanged")
        async with lock_repository(self._session, self._path) as locked:
            if self._options.keep_replaced:
                await self._session.workers.run(spare_replaced, locked)
            outcome = Outcome("cloned") if found is None else await self._update(locked)
            if self._options.lfs:
                remote = mirrored_remote(locked, self._url, self._options)
                has_new_objects = await mirror_lfs(self._session, locked, remote)
                if has_new_objects and outcome.status == "unchanged":
                    outcome = Outcome("updated")
            await self._session.workers.run(self._save_state, locked)
        return outcome

    def _inspect(self) -> _Found | None:
        """The mirror as it stands, or None if it has to be cloned."""
        top = os.path.realpath(self._into)
        if not (real := os.path.realpath(self._path)).startswith(top.rstrip(os.sep) + os.sep):
            raise Conflict(f"'{self._path}' leads outside '{self._into}'")
        above = real
        while len(above := os.path.dirname(above)) > len(top):
            if location_at(above):
                raise Conflict(f"'{self._path}' would lie inside the repository '{above}'")
        own_files = list_if_present(f"{real}/{STATE_DIRECTORY}")
        if not os.path.isfile(f"{real}/HEAD") or "clone" in own_files:
            # Made here, because a failed clone would remove them from under its neighbours.
            os.makedirs(os.path.dirname(real), exist_ok=True)
            return None
        if FILE_NAME in own_files and not os.path.isdir(f"{real}/refs"):
            # A cache or an archive may have dropped it for being empty.
            os.makedirs(f"{real}/refs", exist_ok=True)
        with closing(open_git_dir(real, self._session.setup, self._session.limits)) as git_dir:
            config = git_dir.own_config
            is_mirror = git_dir.work_tree is None and config.get_bool("remote.origin.mirror")
            url = config.get("remote.origin.url") or ""
            if not is_mirror or not is_same_url(url, self._url):
                hint = "move it away"
                if is_mirror:
                    hint = (
                        f"change its remote.origin.url from {without_credentials(url)}, or {hint}"
                    )
                wanted = without_credentials(self._url)
                raise Conflict(f"'{self._path}' is not a mirror of {wanted}").with_hint(hint)
            if (tip := git_dir.refs.get("HEAD")) and tip not in git_dir.objects:
                raise CorruptData(
                    f"'{self._path}' has lost its objects; remove it to mirror afresh"
                )
        # Anything else in there is what a killed run has left, and wants clearing up.
        state = MirrorState.load(git_dir) if own_files == [FILE_NAME] else MirrorState()
        return _Found(git_dir, state, git_dir.refs.raw("HEAD"), git_dir.refs.raw_all())

    async def _is_unchanged(self, found: _Found) -> bool:
        """Whether one request, made without a lock, shows for certain that nothing has changed."""
        options, git_dir, state = self._options, found.git_dir, found.state
        if not state.capabilities or (options.lfs and not state.has_lfs):
            return False
        remote = mirrored_remote(git_dir, self._url, options)

        def matches(listing: RefListing) -> bool:
            theirs = mirrored({ref.name: ref.id for ref in listing.refs}, remote.refspecs)
            if options.lfs and state.lfs_digest != lfs_digest_of(git_dir, found.refs):
                return False
            head = upstream_head(listing, found.head, git_dir.config, remote.refspecs)
            return theirs == mirrored(found.refs, remote.refspecs) and head in (None, found.head)

        with suppress(GitnetError):
            known = Capabilities(2, state.capabilities)
            async with aclosing(new_remote(self._session, remote, git_dir.config)) as server:
                listing = await server.ls_refs_without_handshake(known, PREFIXES)
            if len(listing.refs) + len(found.refs) <= _FEW_REFS:
                return matches(listing)
            return await self._session.workers.run(matches, listing)
        return False

    async def _update(self, git_dir: GitDir) -> Outcome:
        run = self._session.workers.run
        await run(MirrorState().save, git_dir)
        session, report = self._session, FetchReport()
        has_new_head = await fetch_into_mirror(session, git_dir, self._url, self._options, report)
        result = report.result(session.received)
        self.updates = result.updates
        if result.rejected:
            update = result.rejected[0]
            raise Conflict(f"'{update.name}' could not be updated: {update.reason}")
        await run(pack_refs, git_dir)
        return Outcome("updated" if result.updates or has_new_head else "unchanged", result.updates)

    def _save_state(self, git_dir: GitDir) -> None:
        opened = self._session.remotes.items()
        server = next((remote for key, remote in opened if key[1:] == (self._url, False)), None)
        is_direct = server and server.capabilities.version == 2 and not server.was_redirected
        known = dict(server.capabilities.values) if server and is_direct else None
        digest = lfs_digest_of(git_dir, git_dir.refs.raw_all()) if self._options.lfs else None
        MirrorState(known, self._options.lfs, digest).save(git_dir)
