"""Moves the working files and the index to a commit. Clone, pull and checkout all end here."""

from collections.abc import Callable, Collection, Iterator
from functools import partial

from gitnet.config.remotes import RemoteConfig, promisor_remote
from gitnet.errors import GitnetError
from gitnet.objects.lfs_pointer import Pointer
from gitnet.objects.parents import directories_above
from gitnet.objects.tree import GITLINK
from gitnet.operations.lfs.settings import LfsSettings, wants_lfs
from gitnet.operations.promisor import fetch_objects, fetch_trees
from gitnet.progress import Progress
from gitnet.records import record
from gitnet.remote.session import Session
from gitnet.runtime.tasks import for_each
from gitnet.stopping import stoppable
from gitnet.store.git_dir import GitDir
from gitnet.worktree.checkout import Batch, Checkout
from gitnet.worktree.control_files import FOR_DIRECTORY, FOR_REPOSITORY
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.kernel import file_kernel
from gitnet.worktree.lfs_files import holds_its_pointer, pointer_files, read_lfsconfig
from gitnet.worktree.listing import Listing, list_tree
from gitnet.worktree.plan import Plan, plan_fresh, plan_move

_MOST_WRITERS = 4
# Half of a client's threads stay free for its other calls.
_MOST_WRITERS_IN_KERNEL = 8


@record(frozen=True)
class WorktreeUpdate:
    """A move of the working tree from the commit `old` to `new`."""

    old: str | None
    new: str
    force: bool = False
    # None leaves it to the config and the environment. True also fills in pointers left earlier.
    lfs: bool | None = None
    # Where LFS objects come from, if not from the usual remote.
    remote: RemoteConfig | None = None
    # Whether the directory is known to be empty, as in a clone.
    is_fresh: bool = False
    # Is told the top-level names of a fresh checkout before any is written.
    before_writing: Callable[[Collection[bytes]], None] | None = None


async def update_worktree(session: Session, git_dir: GitDir, move: WorktreeUpdate) -> None:
    """Plan the move, fetch what it needs, write the files on several threads, then the index."""
    workers, reporter = session.workers, session.reporter
    async with workers.holding(git_dir.scratch.lock(git_dir.index_path)) as lock:
        is_partial = promisor_remote(git_dir.config) is not None
        if is_partial:
            await fetch_trees(session, git_dir, move.new)
        files, listing = await workers.run(_list, git_dir, move.new)
        if is_partial:
            await fetch_objects(session, git_dir, _needed_blobs(files, listing))
        plan = await workers.run(_plan, files, listing, move)
        checkout = Checkout(files, plan, reporter.warn, fresh=move.is_fresh)
        late_error = await _measure_and_fetch_lfs(session, files, listing, plan, checkout, move)
        threads = min(workers.cores, _MOST_WRITERS_IN_KERNEL if file_kernel() else _MOST_WRITERS)
        batches = await workers.run(checkout.prepare, threads)
        done, total = 0, len(plan.writes)

        async def write(batch: Batch) -> None:
            nonlocal done
            await workers.run(checkout.write, batch)
            done += len(batch)
            await reporter.progress(Progress("checkout", done, total))

        await for_each(batches, write, threads)
        matches_tree = move.force or move.is_fresh
        await workers.run(checkout.finish, lock, listing.trees if matches_tree else {})
    if total:
        await reporter.progress(Progress("checkout", total, total), final=True)
    if late_error:
        raise late_error


async def _measure_and_fetch_lfs(
    session: Session,
    files: WorkingFiles,
    listing: Listing,
    plan: Plan,
    checkout: Checkout,
    move: WorktreeUpdate,
) -> GitnetError | None:
    """Check the sizes of the files, and download their LFS content.

    A lost object stops a move before any file changes. If there are only pointers to fill in, the
    others get their content, as with `git lfs pull`, and the error is returned to be raised later.
    """
    git_dir, run = files.git_dir, session.workers.run
    stays = move.old == move.new and not (plan.writes or plan.removals)
    refills = await run(pointer_files, files, plan, listing) if move.lfs else []
    plan.writes += refills
    lfsconfig = partial(read_lfsconfig, files, plan, listing)
    settings = LfsSettings(git_dir, lfsconfig, session.reporter.warn)
    pointers: dict[bytes, Pointer] = await run(
        checkout.measure, lfs=wants_lfs(git_dir, move.lfs), includes=settings.includes
    )
    late_error = None
    if pointers:
        await session.workers.load("operations.lfs.checkout")
        from gitnet.operations.lfs.checkout import CheckoutFetch

        fetch = CheckoutFetch(session, git_dir, settings)
        await fetch.run(pointers, move.new, move.remote, move.is_fresh)
        if fetch.failures:
            if settings.skips_download_errors:
                fetch.warn()
            elif stays:
                late_error = fetch.error()
            else:
                raise fetch.error().with_hint("--no-lfs leaves pointers instead")
            checkout.leave_pointers(fetch.failures)

    def skip_needless_refills() -> None:
        # The user may have edited a file during the download.
        checkout.skip(
            entry.path
            for entry in refills
            if entry.path not in pointers or not holds_its_pointer(files, entry, plan)
        )

    if refills:
        await run(skip_needless_refills)
    return late_error


def _list(git_dir: GitDir, commit: str) -> tuple[WorkingFiles, Listing]:
    return WorkingFiles(git_dir), list_tree(git_dir.objects, git_dir.history()[commit].tree)


def _needed_blobs(files: WorkingFiles, listing: Listing) -> Iterator[str]:
    """The blobs of the files to check out, and of the control files that apply to any file."""
    wanted = {path: entry for path, entry in listing.files.items() if path in files.sparse}
    yield from (entry.id for entry in wanted.values() if entry.mode != GITLINK)
    directories = directories_above(wanted)
    for entries in (listing.files, files.index.entries):
        for path, entry in entries.items():
            directory, _, name = path.rpartition(b"/")
            applies = path in FOR_REPOSITORY or (
                name in FOR_DIRECTORY
                and (directory in directories or files.is_real_directory(directory))
            )
            if applies and entry.mode != GITLINK:
                yield entry.id


def _plan(files: WorkingFiles, new: Listing, move: WorktreeUpdate) -> Plan:
    if move.is_fresh:
        if move.before_writing:
            move.before_writing({path.partition(b"/")[0] for path in stoppable(new.files)})
        return plan_fresh(files, new)
    # Without an index, as after a clone without checkout, nothing has been checked out yet.
    has_old = files.index.mtime_ns and not move.force
    old = files.git_dir.history()[move.old].tree if move.old and has_old else None
    return plan_move(files, list_tree(files.git_dir.objects, old), new, force=move.force)
