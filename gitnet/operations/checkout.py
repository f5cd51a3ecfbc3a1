"""Checkout."""

from gitnet.operations.materialize import Move, materialize
from gitnet.operations.options import CheckoutOptions
from gitnet.operations.session import Session
from gitnet.operations.submodules import following_submodules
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
    await materialize(session, git_dir, Move(switch.old, switch.new, options.force, options.lfs))
    async with following_submodules(session, git_dir, options):
        await run(record, git_dir, switch)
    return switch.new
