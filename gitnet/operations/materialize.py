"""Moves the working files and the index to a commit. Clone, pull and checkout all end here."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from gitnet.operations.session import Session
from gitnet.operations.workers import for_each
from gitnet.progress import Progress
from gitnet.store.git_dir import GitDir
from gitnet.worktree.checkout import Batch, Checkout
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
    # Is told the top-level names before any is written.
    on_fresh: Callable[[Collection[bytes]], None] | None = None


async def materialize(session: Session, git_dir: GitDir, move: Move) -> None:
    workers, reporter = session.workers, session.reporter
    async with workers.holding(git_dir.scratch.lock(git_dir.index_path)) as lock:
        files, listing, plan = await workers.run(_plan, git_dir, move)
        checkout = Checkout(files, plan, reporter.warn, fresh=move.on_fresh is not None)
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


def _plan(git_dir: GitDir, move: Move) -> tuple[WorkingFiles, Listing, Plan]:
    files, history = WorkingFiles(git_dir), git_dir.history()
    new = list_tree(git_dir.objects, history[move.new].tree)
    if move.on_fresh:
        move.on_fresh({path.partition(b"/")[0] for path in new.files})
        return files, new, plan_fresh(files, new)
    # Without an index, as after a clone without checkout, nothing has been checked out yet.
    old = history[move.old].tree if move.old and files.index.written and not move.force else None
    return files, new, plan_move(files, list_tree(git_dir.objects, old), new, force=move.force)
