"""Fetch."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace

from gitnet.config.refspec import parse_operands
from gitnet.config.remotes import RemoteConfig, all_remotes, find_remote, remotes_for_fetch_all
from gitnet.config.urls import rewrite_url
from gitnet.config.values import Config
from gitnet.errors import GitnetError, Unsupported, UsageError, translating_os_errors
from gitnet.operations.clone.refs import guess_head_branch
from gitnet.operations.fetch.ref_map import RefMap, Wanted
from gitnet.operations.fetch.update_refs import (
    classify_update,
    fetch_head,
    follow_remote_head,
    refuse_checked_out,
    store,
)
from gitnet.operations.options import FetchOptions
from gitnet.operations.results import FetchResult, RefUpdate, Report, updates_in
from gitnet.protocol.advertisement import RefListing, RemoteRef
from gitnet.protocol.fetch.request import Deepen
from gitnet.remote.base import FetchPackArgs
from gitnet.remote.download import download, with_current_refs
from gitnet.remote.session import Session
from gitnet.remote.smart import SmartRemote, connect
from gitnet.repository.preflight import check_command
from gitnet.sanitize import without_credentials
from gitnet.store.git_dir import GitDir
from gitnet.store.interrupted_pack import InterruptedPack
from gitnet.store.refs import SYMBOLIC
from gitnet.store.repack import auto_repack

_DEFAULT_UNPACK_LIMIT = 100


async def fetch(
    session: Session,
    git_dir: GitDir,
    remote: str | None,
    refspecs: Sequence[str],
    options: FetchOptions,
) -> FetchResult:
    await session.workers.run(check_command, git_dir, "fetch")
    run = Fetch(session, git_dir, options)
    await run.from_remotes(remote, refspecs)
    return run.result()


class Fetch:
    def __init__(
        self, session: Session, git_dir: GitDir, options: FetchOptions, command: str = "fetch"
    ) -> None:
        self.action = session.setup.environ.get("GIT_REFLOG_ACTION", command)
        self._session = session
        self._git_dir = git_dir
        self._options = options
        self._reports: list[Report] = []
        self._fetch_head = ""

    def result(self) -> FetchResult:
        received, reports = self._session.received, tuple(self._reports)
        return FetchResult(updates_in(*reports), received.pack_bytes, received.objects, reports)

    async def from_remotes(self, name: str | None, refspecs: Sequence[str]) -> list[Wanted]:
        """Fetch from one remote, a group of them, or all. One that fails stops no other."""
        names = self._group(name, refspecs)
        if names is None:
            return await self.from_remote(name, refspecs)
        # The caller's credentials are for the remote that a plain fetch would ask, skipped or not.
        await self._session.workers.run(self._session.name_default_remote, self._git_dir)
        if not _share_a_host(self._git_dir.config):
            self._session = replace(self._session, is_direct=False)
        wanted, failures = [], []
        for name in names:
            try:
                wanted += await self.from_remote(name)
            except GitnetError as error:
                error.args = (f"could not fetch {name}: {error}",)
                failures.append(error)
        if failures:
            for later in failures[1:]:
                self._session.reporter.warn(str(later))
            failures[0].fetch_result = self.result()
            raise failures[0]
        return wanted

    def _group(self, name: str | None, refspecs: Sequence[str]) -> list[str] | None:
        """The remotes to fetch from, or None if the call names a single one."""
        config, fetch_all = self._git_dir.config, self._options.all
        if fetch_all and (name or refspecs):
            raise UsageError("--all takes no remote and no refspec")
        if fetch_all is None and name is None and not refspecs:
            fetch_all = config.get_bool("fetch.all")
        if fetch_all:
            usual = config.get(f"branch.{self._git_dir.branch()}.remote") or "origin"
            return sorted(remotes_for_fetch_all(config), key=lambda name: name != usual)
        groups = (setting for setting in config.settings if str(setting.key) == f"remotes.{name}")
        members = [member for group in groups for member in (group.value or "").split()]
        if len(members) > 1 and refspecs:
            raise UsageError(f"'{name}' is a group of remotes, so it takes no refspec")
        return members if len(members) > 1 else None

    async def from_remote(self, name: str | None, refspecs: Sequence[str] = ()) -> list[Wanted]:
        """Returns what was fetched."""
        workers, git_dir = self._session.workers, self._git_dir
        remote, fetch_map, local = await workers.run(self._begin, name, refspecs)
        server = await connect(self._session, remote, git_dir.config)
        return await with_current_refs(
            server, lambda: self._fetch(server, remote, fetch_map, local)
        )

    async def _fetch(
        self, server: SmartRemote, remote: RemoteConfig, fetch_map: RefMap, local: dict[str, str]
    ) -> list[Wanted]:
        workers, git_dir = self._session.workers, self._git_dir
        refs = {ref.name: ref for ref in (await self._list(server, fetch_map)).refs}
        wanted, tags = await workers.run(self._choose, server, fetch_map, refs, local)
        order = FetchPackArgs(
            [one.ref.id for one in wanted if local.get(one.local or "") != one.ref.id],
            tags={tag.id: tag.peeled or tag.id for tag in tags},
            advertised=[ref.peeled or ref.id for ref in refs.values()],
            deepen=self._options.cut,
            unpack_below=self._unpack_limit(),
            filter=remote.filter,
            promisor=remote.is_promisor,
            keep_partial=self._options.keep_partial,
        )
        if order.deepen and not order.wants:  # git deepens unchanged refs only if all are
            order = replace(order, wants=[one.ref.id for one in wanted])
        complete = {one.ref.id for one in wanted}.difference(order.wants)
        followed: list[Wanted] = []
        if order.wants:
            complete |= await download(self._session, server, git_dir, order)
            # The server sends along only the tags of what it packs, and may not do even that.
            late = await workers.run(self._within_reach, tags, set())
            followed = [Wanted(tag, tag.name) for tag in late]
            if missing := [tag.id for tag in late if tag.id not in complete]:
                order = replace(order, wants=missing, tags={}, deepen=Deepen())
                complete |= await download(self._session, server, git_dir, order)
        url = str(server.url).rstrip("/").removesuffix(".git")
        stale = await workers.run(fetch_map.stale, refs, local)
        pruned = [RefUpdate(name, local[name], None, "deleted") for name in stale]
        await workers.run(self._record, url, pruned, wanted, followed, complete, local)
        if order.wants and not self._options.unpack and not self._options.dry_run:
            await workers.run(self._tidy)
        default = guess_head_branch(refs, git_dir.config)
        if (
            default
            and remote.name
            and fetch_map.follow_head != "never"
            and not self._options.dry_run
        ):
            await workers.run(
                follow_remote_head, git_dir, remote.name, default.name, fetch_map.follow_head
            )
        return wanted

    def _remote(self, name: str | None) -> RemoteConfig:
        return find_remote(self._git_dir.config, name, self._git_dir.branch())

    async def _list(self, server: SmartRemote, fetch_map: RefMap) -> RefListing:
        return await server.list_refs(fetch_map.prefixes())

    def _before_storing(self, updates: Sequence[RefUpdate]) -> None:
        """A mirror saves what is about to be lost."""

    def _tidy(self) -> None:
        self._git_dir.scratch.remove_keep_files()
        try:
            with translating_os_errors():
                auto_repack(self._git_dir)
        except GitnetError as error:
            self._session.reporter.warn(
                f"the fetch is done, but the repack after it failed: {error}"
            )

    def _begin(
        self, name: str | None, refspecs: Sequence[str]
    ) -> tuple[RemoteConfig, RefMap, dict[str, str]]:
        git_dir, branch = self._git_dir, self._git_dir.branch()
        if self._options.unshallow and not git_dir.shallow():
            raise UsageError("--unshallow makes no sense here: the history is complete")
        remote = self._remote(name)
        specs = parse_operands(refspecs)
        fetch_map = RefMap(remote, specs, self._options, git_dir.config, branch)
        self._write_fetch_head()
        return remote, fetch_map, git_dir.refs.raw_all()

    def _choose(
        self,
        server: SmartRemote,
        fetch_map: RefMap,
        refs: dict[str, RemoteRef],
        local: dict[str, str],
    ) -> tuple[list[Wanted], list[RemoteRef]]:
        """What to fetch, and the tags that may turn out to belong to it."""
        ours, theirs = self._git_dir.format, server.capabilities.object_format
        if ours != theirs and (refs or "object-format" in server.capabilities.values):
            raise Unsupported(f"this repository uses {ours.name}, and the server {theirs.name}")
        wanted = fetch_map.wanted(refs)
        refuse_checked_out(self._git_dir, wanted)
        taken = local.keys() | {one.local for one in wanted if one.local}
        tags = fetch_map.tags_to_follow(refs.values(), taken)
        early = self._within_reach(tags, fetch_map.matched_ids(refs) | {w.ref.id for w in wanted})
        wanted += (Wanted(tag, tag.name) for tag in early)
        names = {tag.name for tag in early}
        return wanted, [tag for tag in tags if tag.name not in names]

    def _within_reach(self, tags: list[RemoteRef], coming: set[str]) -> list[RemoteRef]:
        objects = self._git_dir.objects
        return [
            tag
            for tag in tags
            if {tag.id, tag.peeled} & coming or (tag.peeled or tag.id) in objects
        ]

    def _unpack_limit(self) -> float:
        config = self._git_dir.config
        fallback = config.get_int("transfer.unpackLimit", _DEFAULT_UNPACK_LIMIT)
        return math.inf if self._options.unpack else config.get_int("fetch.unpackLimit", fallback)

    def _record(
        self,
        url: str,
        pruned: list[RefUpdate],
        wanted: list[Wanted],
        followed: list[Wanted],
        complete: set[str],
        local: dict[str, str],
    ) -> None:
        atomic = self._options.atomic
        if atomic:
            wanted, followed = wanted + followed, []
        rows = self._update(pruned, wanted, complete, local)
        # As in git, a rejection holds back the tags that were found in the new history.
        if followed and not any(row.status == "rejected" for row in updates_in(Report(url, rows))):
            rows += self._update([], followed, complete, local)
            wanted = wanted + followed
        InterruptedPack(self._git_dir).discard()
        self._reports.append(Report(url, rows))
        if not (atomic and self.result().rejected):
            arrived = [one for one in wanted if one.ref.id in complete]
            self._fetch_head += fetch_head(arrived, url, self._git_dir.history())
            self._write_fetch_head()

    def _update(
        self,
        pruned: list[RefUpdate],
        wanted: list[Wanted],
        complete: set[str],
        local: dict[str, str],
    ) -> list[RefUpdate | str]:
        git_dir, options, history = self._git_dir, self._options, self._git_dir.history()
        rows: list[RefUpdate | str] = [*pruned]
        for one in sorted(wanted, key=lambda one: (one.role != "merge", one.role == "unlisted")):
            old = local.get(one.local or "")
            if one.local and old and old.startswith(SYMBOLIC):
                old = git_dir.refs.get(one.local)
            if one.local is None and one.ref.id in complete:
                rows.append(one.ref.name)
            elif old != one.ref.id:
                rows.append(
                    classify_update(history, one, old, complete, one.force or options.force)
                )
        updates = [row for row in rows if not isinstance(row, str)]
        if not options.dry_run:
            self._before_storing(updates)
            failed = store(git_dir, updates, self.action, atomic=options.atomic)
            rows = [row if isinstance(row, str) else failed.get(row, row) for row in rows]
        return rows

    def _write_fetch_head(self) -> None:
        if not self._options.dry_run:
            path = os.path.join(self._git_dir.path, "FETCH_HEAD")
            self._git_dir.scratch.replace(path, os.fsencode(self._fetch_head))


def _share_a_host(config: Config) -> bool:
    """Whether all remotes have the same scheme, host and port."""
    urls = (without_credentials(rewrite_url(config, remote.url)) for remote in all_remotes(config))
    return len({tuple(url.split("/")[:3]) for url in urls}) == 1
