"""Checkout."""

from gitnet.operations.options import CheckoutOptions
from gitnet.operations.submodules import updating_submodules
from gitnet.operations.worktree import WorktreeUpdate, update_worktree
from gitnet.remote.session import Session
from gitnet.repository.preflight import check_command
from gitnet.repository.switch import record, to_new_branch, to_revision
from gitnet.store.git_dir import GitDir


async def checkout(
    session: Session, git_dir: GitDir, revision: str, options: CheckoutOptions
) -> str:
    run = session.workers.run
    await run(check_command, git_dir, "checkout")
    if (branch := options.branch or options.reset_branch) is not None:
        switch = await run(to_new_branch, git_dir, branch, revision, reset=not options.branch)
    else:
        switch = await run(to_revision, git_dir, revision, detach=options.detach)
    await update_worktree(
        session, git_dir, WorktreeUpdate(switch.old, switch.new, options.force, options.lfs)
    )
    async with updating_submodules(session, git_dir, options):
        await run(record, git_dir, switch)
    return switch.new
