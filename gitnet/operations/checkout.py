"""The steps of a checkout, which may have to download objects, LFS files and submodules."""

from gitnet.errors import NotFound, UsageError
from gitnet.operations.clone.command import clone_submodule
from gitnet.operations.credential_scope import with_default_credentials
from gitnet.operations.locking import Place, lock_repository
from gitnet.operations.options import WorktreeOptions
from gitnet.operations.submodules import updating_submodules
from gitnet.operations.verification import verify_tip
from gitnet.operations.worktree import WorktreeUpdate, update_worktree
from gitnet.records import record
from gitnet.remote.session import Session
from gitnet.repository.preflight import check_command
from gitnet.repository.switch import record_switch, to_new_branch, to_revision
from gitnet.store.git_dir import GitDir
from gitnet.store.revisions import resolve_revision


@record(frozen=True, kw_only=True)
class CheckoutOptions(WorktreeOptions):
    """The flags of `gitnet checkout`."""

    force: bool = False
    detach: bool = False
    branch: str | None = None
    reset_branch: str | None = None
    verify_signatures: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(map(bool, (self.detach, self.branch, self.reset_branch))) > 1:
            raise UsageError("only one of -b, -B and --detach can be used")

    @property
    def overwrites_local_changes(self) -> bool:
        return self.force


async def checkout(session: Session, place: Place, revision: str, options: CheckoutOptions) -> str:
    """Move the files, then HEAD, then the submodules to `revision`. Returns its commit."""
    run = session.workers.run
    async with lock_repository(session, place) as git_dir:
        await run(check_command, git_dir, "checkout")
        session = await run(with_default_credentials, session, git_dir)
        if (branch := options.branch or options.reset_branch) is not None:
            switch = await run(to_new_branch, git_dir, branch, revision, reset=not options.branch)
        else:
            switch = await run(to_revision, git_dir, revision, detach=options.detach)
        if options.verify_signatures:
            tip = await run(_tag_or_commit, git_dir, revision, switch.new)
            await verify_tip(session, git_dir, tip, git_dir.work_tree)
        update = WorktreeUpdate(switch.old, switch.new, options.force, options.lfs)
        await update_worktree(session, git_dir, update)
        async with updating_submodules(session, git_dir, options, clone_submodule):
            await run(record_switch, git_dir, switch)
    return switch.new


def _tag_or_commit(git_dir: GitDir, revision: str, commit: str) -> str:
    """The tag that `revision` names, if it leads to `commit`, and otherwise that commit."""
    try:
        named = resolve_revision(git_dir, revision)
    except NotFound:  # A branch that only a remote has.
        return commit
    return named if git_dir.stored_history().commit_of(named) == commit else commit
