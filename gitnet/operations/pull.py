"""The steps of a pull."""

from collections.abc import Sequence
from dataclasses import replace

from gitnet.config.remotes import find_remote
from gitnet.errors import ConfigError, Conflict, GitnetError, NotFound, UsageError
from gitnet.objects.refnames import HEADS, shorten
from gitnet.operations.clone.command import clone_submodule
from gitnet.operations.fetch.command import fetch_remotes
from gitnet.operations.fetch.options import FetchOptions
from gitnet.operations.fetch.remotes import credential_url
from gitnet.operations.fetch.report import FetchReport
from gitnet.operations.locking import Place, lock_repository
from gitnet.operations.options import WorktreeOptions
from gitnet.operations.results import FetchResult, RefUpdate
from gitnet.operations.submodules import updating_submodules
from gitnet.operations.worktree import WorktreeUpdate, update_worktree
from gitnet.protocol.advertisement import RemoteRef
from gitnet.records import record
from gitnet.remote.session import Session
from gitnet.repository.preflight import check_command
from gitnet.repository.unfinished import refuse_pull_if_unfinished
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange


@record(frozen=True, kw_only=True)
class PullOptions(FetchOptions, WorktreeOptions):
    """The flags of `gitnet pull`."""


async def pull(
    session: Session,
    place: Place,
    name: str | None,
    refspecs: Sequence[str],
    options: PullOptions,
    report: FetchReport,
) -> FetchResult:
    """Fetch, and fast-forward the branch, its files and its submodules."""
    run = session.workers.run
    async with lock_repository(session, place) as git_dir:
        await run(check_command, git_dir, "pull")
        branch = await run(_branch_to_move, git_dir, bool(refspecs))
        url = await run(credential_url, git_dir, name)
        session = session.with_credentials_for(url, git_dir.config)
        await fetch_remotes(session, git_dir, name, refspecs, options, report)
        result = report.result(session.received)
        try:
            if result.rejected:
                refused = result.rejected[0]
                raise Conflict(f"the fetch could not update '{refused.name}': {refused.reason}")
            step = await run(_fast_forward, git_dir, branch, report.for_merge)
            head = await run(git_dir.refs.get, "HEAD")
            target = step.new if step else head
            # Even with nothing new, --lfs replaces the pointers that an earlier command has left.
            if target and (step or options.lfs):
                source = find_remote(git_dir.config, name, branch)
                update = WorktreeUpdate(head, target, lfs=options.lfs, remote=source)
                await update_worktree(session, git_dir, update)
            async with updating_submodules(session, git_dir, options, clone_submodule):
                if step:
                    await run(_move_branch, git_dir, step, report.reflog_action(git_dir))
                    result = replace(result, updates=(*result.updates, step))
        except GitnetError as error:
            error.fetch_result = result
            raise
    return result


def _move_branch(git_dir: GitDir, step: RefUpdate, action: str) -> None:
    message = f"{action}: Fast-forward" if step.old else "initial pull"
    changes = [RefChange("ORIG_HEAD", step.old)] if step.old else []
    git_dir.ref_writer.apply(*changes, RefChange(step.name, step.new, step.old, message))


def _branch_to_move(git_dir: GitDir, has_refspec: bool) -> str:
    if git_dir.work_tree is None:
        raise UsageError("a bare repository has no files to pull into; use fetch")
    refuse_pull_if_unfinished(git_dir)
    branch = git_dir.branch()
    if branch is None:
        raise Conflict("HEAD is detached, so there is no branch to pull; use fetch and checkout")
    if not has_refspec and f"branch.{branch}.merge" not in git_dir.config:
        raise ConfigError(f"the branch '{branch}' has no upstream; use: pull REMOTE BRANCH")
    return branch


def _fast_forward(git_dir: GitDir, branch: str, sources: list[RemoteRef]) -> RefUpdate | None:
    """How the branch moves, or None if it already holds its upstream."""
    if len(sources) > 1:
        raise UsageError("a pull can fast-forward to only one branch")
    history = git_dir.history()
    new = history.commit_of(sources[0].id) if sources else None
    if new is None:
        upstream = git_dir.config.get(f"branch.{branch}.merge")
        raise NotFound(
            f"the upstream of '{branch}', {upstream}, was not among what was fetched; "
            "if it was renamed on the server, check out the new branch"
        )
    name, old = HEADS + branch, git_dir.refs.get(HEADS + branch)
    if old is None or (old != new and history.is_ancestor(old, new)):
        return RefUpdate(name, old, new, "fast-forward" if old else "new", sources[0].name)
    if history.is_ancestor(new, old):
        return None
    if new in history.shallow:
        raise Conflict(
            f"the history is too shallow to show a fast-forward for '{branch}'; pull with "
            f"--unshallow, or move there: gitnet checkout -B {branch} {new[:12]}"
        )
    raise Conflict(
        f"'{branch}' and the server's '{shorten(sources[0].name)}' have diverged, so there is no "
        "fast-forward. Merge or rebase with git, or drop the local commits: "
        f"gitnet checkout -B {branch} {new[:12]}"
    )
