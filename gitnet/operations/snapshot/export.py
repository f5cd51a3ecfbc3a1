"""The steps of an export: the files of a snapshot, as a checkout writes them, without `.git`."""

import os
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from functools import cache

from gitnet.errors import GitnetError
from gitnet.limits import check_limit
from gitnet.objects.parents import parents_of
from gitnet.objects.tree import GITLINK, Entry
from gitnet.operations.options import Options, StrPath
from gitnet.operations.snapshot.destination import Destination, destination_at
from gitnet.operations.snapshot.part import Part
from gitnet.operations.snapshot.paths import tree_path
from gitnet.operations.snapshot.reader import SnapshotReader, open_snapshot
from gitnet.operations.submodule_urls import checked_submodule_url
from gitnet.progress import Progress
from gitnet.records import record
from gitnet.runtime.tasks import for_each
from gitnet.stopping import checkpoint
from gitnet.store.git_dir import GitDir, Overrides
from gitnet.worktree.attributes import Attributes
from gitnet.worktree.checkout import Batch, Checkout
from gitnet.worktree.control_files import LFSCONFIG, config_in
from gitnet.worktree.conversion import Conversions
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.gitmodules import resolve_url
from gitnet.worktree.index import IndexEntry
from gitnet.worktree.plan import Plan

_GITMODULES = b".gitmodules"


@record(frozen=True, kw_only=True)
class ExportOptions(Options):
    """The options of an export."""

    path: StrPath = ""
    recurse_submodules: bool = False


async def export(reader: SnapshotReader, target: str, options: ExportOptions) -> None:
    """Write a directory or a tar file at `target`, whole or not at all."""
    workers, directory = reader.repository.session.workers, tree_path(options.path)
    time = await workers.run(lambda: reader.git_dir.stored_history()[reader.commit].time)
    async with workers.holding(destination_at(target, time), is_slow_to_leave=True) as destination:
        await _Export(reader, destination, options).write(reader, directory, b"", depth=0)
        await workers.run(destination.finish)


class _Export:
    """Writes a repository and its submodules. The limits apply to all of them together."""

    def __init__(
        self, top: SnapshotReader, destination: Destination, options: ExportOptions
    ) -> None:
        self._session = top.repository.session
        self._destination = destination
        self._options = options
        self._paths = self._bytes = self._submodules = self._done = self._total = 0

    async def write(
        self, reader: SnapshotReader, directory: bytes, prefix: bytes, depth: int
    ) -> None:
        """Write what is below `directory` at `prefix` in the destination."""
        run, limits = self._session.workers.run, self._session.limits

        # 1. List the files, and leave out those with `export-ignore`.
        entries = await run(reader.entries_below, directory)
        attributes = await reader.attributes_for(entries, _GITMODULES, LFSCONFIG)
        entries = await run(_without_ignored, entries, attributes, directory)
        self._paths += len(entries)
        check_limit(limits, "max_checkout_files", self._paths)

        # 2. Fetch the blobs, check their sizes, and fetch the LFS objects.
        await reader.fetch_blobs(entries.values())
        part = Part(directory, prefix, entries)
        root = await run(self._destination.root_for, part)
        async with self._session.workers.holding(closing(await run(_at, reader, root))) as git_dir:
            checkout = await run(self._checkout, git_dir, entries, attributes)
            pointers = await run(checkout.measure, lfs=reader.options.lfs)
            self._bytes += checkout.size
            check_limit(limits, "max_checkout_bytes", self._bytes)
            await reader.fetch_lfs(pointers)

            # 3. Write the files.
            await self._write_files(part, checkout)

        # 4. Write each submodule into its directory.
        if self._options.recurse_submodules:
            for path, url in await run(_submodules, reader, entries):
                await self._write_submodule(reader, url, entries[path].id, part.place(path), depth)

    def _checkout(
        self, git_dir: GitDir, entries: Mapping[bytes, Entry], attributes: Attributes
    ) -> Checkout:
        writes = [IndexEntry(path, entry.mode, entry.id) for path, entry in entries.items()]
        plan = Plan(Conversions(git_dir.config, attributes), writes)
        return Checkout(WorkingFiles(git_dir), plan, self._session.reporter.warn, fresh=True)

    async def _write_files(self, part: Part, checkout: Checkout) -> None:
        workers, reporter = self._session.workers, self._session.reporter
        self._total += len(part.entries)
        done_before = self._done

        async def write(batch: Batch) -> None:
            await workers.run(checkout.write, batch)
            self._done += len(batch)
            await reporter.progress(Progress("checkout", self._done, self._total))

        batches = await workers.run(self._destination.begin, part, checkout)
        await for_each(batches, write, min(workers.cores, 4))
        await workers.run(self._destination.end, part, checkout)
        self._done = done_before + len(part.entries)
        if self._total:
            await reporter.progress(Progress("checkout", self._done, self._total), final=True)

    async def _write_submodule(
        self, parent: SnapshotReader, url: str, commit: str, place: bytes, depth: int
    ) -> None:
        self._submodules += 1
        check_limit(self._session.limits, "max_submodules", self._submodules)
        check_limit(self._session.limits, "max_submodule_depth", depth + 1)
        shared = replace(self._session, is_submodule=True, reporter=self._session.reporter.child())
        name = os.fsdecode(place)
        url = checked_submodule_url(shared, parent.git_dir, name, url)
        # The superproject's signature covers the id of this commit.
        options = replace(parent.options, verify_signatures=False)
        try:
            async with (
                shared.with_own_remotes() as session,
                open_snapshot(session, url, commit, options) as reader,
            ):
                await self.write(reader, b"", place, depth + 1)
        except GitnetError as error:
            raise error.with_context(f"in the submodule '{name}'") from None


def _at(reader: SnapshotReader, root: str) -> GitDir:
    """The snapshot's repository with `root` as its working tree, and an empty index."""
    location = reader.git_dir.location._replace(
        work_tree=root, overrides=Overrides(f"{root}.index")
    )
    return GitDir(location, reader.git_dir.setup, reader.git_dir.limits)


def _without_ignored(
    entries: Mapping[bytes, Entry], attributes: Attributes, top: bytes
) -> dict[bytes, Entry]:
    """As in `git archive`, an ignored directory takes all below it along."""

    @cache
    def is_ignored_directory(path: bytes) -> bool:
        return attributes.of(path, is_directory=True).get("export-ignore") is True

    kept = {}
    for path, entry in entries.items():
        checkpoint()
        if attributes.of(path, is_directory=entry.mode == GITLINK).get("export-ignore") is True:
            continue
        if not any(is_ignored_directory(up) for up in parents_of(path) if len(up) > len(top)):
            kept[path] = entry
    return kept


def _submodules(reader: SnapshotReader, entries: Mapping[bytes, Entry]) -> list[tuple[bytes, str]]:
    """The path and the URL of each submodule that a recursive clone would check out."""
    modules = config_in(reader.objects, reader.index.get(_GITMODULES), ".gitmodules")
    found = {}
    for name in modules.subsections("submodule"):
        path, url, update = (
            modules.get(f"submodule.{name}.{key}") or "" for key in ("path", "url", "update")
        )
        entry = entries.get(os.fsencode(path))
        if entry and entry.mode == GITLINK and update != "none":
            found[os.fsencode(path)] = resolve_url(url, reader.repository.source.url)
    return sorted(found.items())
