"""Moves the working files and the index to a commit. Clone, pull and checkout all end here."""

import os
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from gitnet.errors import GitnetError
from gitnet.objects.tree import GITLINK
from gitnet.operations.lfs import download_lfs, wants_lfs
from gitnet.operations.promised import fetch_objects, fetch_trees
from gitnet.operations.session import Session
from gitnet.operations.tasks import for_each
from gitnet.progress import Progress
from gitnet.store.git_dir import GitDir
from gitnet.store.remotes import Remote, find_remote, promisor_remote
from gitnet.worktree.checkout import Batch, Checkout
from gitnet.worktree.control_files import config_in
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.listing import Listing, list_tree
from gitnet.worktree.plan import Plan, plan_fresh, plan_move

_MOST_WRITERS = 4


@dataclass(frozen=True)
class Move:
    """From the commit `old` to `new`. Only a clone, whose directory is empty, has `on_fresh`."""

    old: str | None
    new: str
    force: bool = False
    # None leaves it to the config and the environment.
    lfs: bool | None = None
    # Where LFS objects come from, if not from the usual remote.
    remote: Remote | None = None
    # Is told the top-level names before any is written.
    on_fresh: Callable[[Collection[bytes]], None] | None = None


async def materialize(session: Session, git_dir: GitDir, move: Move) -> None:
    workers, reporter = session.workers, session.reporter
    async with workers.holding(git_dir.scratch.lock(git_dir.index_path)) as lock:
        is_partial = promisor_remote(git_dir.config) is not None
        if is_partial:
            await fetch_trees(session, git_dir, move.new)
        files, listing = await workers.run(_list, git_dir, move.new)
        if is_partial:
            await fetch_objects(session, git_dir, _blobs_in_cone(files, listing))
        plan = await workers.run(_plan, files, listing, move)
        checkout = Checkout(files, plan, reporter.warn, fresh=move.on_fresh is not None)
        if pointers := await workers.run(checkout.measure, lfs=wants_lfs(git_dir, move.lfs)):
            remote = move.remote or find_remote(git_dir.config, None, git_dir.branch())
            lfsconfig = await workers.run(
                config_in, git_dir.objects, listing.files.get(b".lfsconfig"), ".lfsconfig"
            )
            names = {pointer: f"'{os.fsdecode(path)}'" for path, pointer in pointers.items()}
            try:
                await download_lfs(session, git_dir, remote, lfsconfig, names)
            except GitnetError as error:
                error.args = (f"{error}; --no-lfs leaves pointers instead",)
                raise
        batches = await workers.run(checkout.prepare)
        done, total = 0, len(plan.writes)

        async def write(batch: Batch) -> None:
            nonlocal done
            await workers.run(checkout.write, batch)
            done += len(batch)
            await reporter.progress(Progress("checkout", done, total))

        await for_each(batches, write, min(workers.cores, _MOST_WRITERS))
        matches_tree = move.force or move.on_fresh
        await workers.run(checkout.finish, lock, listing.trees if matches_tree else {})
    if total:
        await reporter.progress(Progress("checkout", total, total), final=True)


def _list(git_dir: GitDir, commit: str) -> tuple[WorkingFiles, Listing]:
    return WorkingFiles(git_dir), list_tree(git_dir.objects, git_dir.history()[commit].tree)


def _blobs_in_cone(files: WorkingFiles, listing: Listing) -> Iterator[str]:
    for path, entry in listing.files.items():
        if entry.mode != GITLINK and path in files.sparse:
            yield entry.id


def _plan(files: WorkingFiles, new: Listing, move: Move) -> Plan:
    if move.on_fresh:
        move.on_fresh({path.partition(b"/")[0] for path in new.files})
        return plan_fresh(files, new)
    # Without an index, as after a clone without checkout, nothing has been checked out yet.
    has_old = files.index.written and not move.force
    old = files.git_dir.history()[move.old].tree if move.old and has_old else None
    return plan_move(files, list_tree(files.git_dir.objects, old), new, force=move.force)
