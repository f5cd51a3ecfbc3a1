"""Pull: fetch, and then fast-forward."""

from collections.abc import Sequence
from dataclasses import replace

from gitnet.config.remotes import find_remote
from gitnet.errors import ConfigError, Conflict, GitnetError, NotFound, UsageError
from gitnet.objects.refnames import HEADS, shorten
from gitnet.operations.fetch.command import Fetch
from gitnet.operations.fetch.ref_map import Wanted
from gitnet.operations.options import FetchOptions
from gitnet.operations.results import FetchResult, RefUpdate
from gitnet.operations.submodules import updating_submodules
from gitnet.operations.worktree import WorktreeUpdate, update_worktree
from gitnet.remote.session import Session
from gitnet.repository.preflight import check_command
from gitnet.repository.unfinished import refuse_pull_if_unfinished
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange


async def pull(
    session: Session,
    git_dir: GitDir,
    remote: str | None,
    refspecs: Sequence[str],
    options: FetchOptions,
) -> FetchResult:
    workers = session.workers
    await workers.run(check_command, git_dir, "pull")
    branch = await workers.run(_branch_to_move, git_dir, bool(refspecs))
    fetch = Fetch(session, git_dir, options, "pull")
    wanted = await fetch.from_remotes(remote, refspecs)
    result = fetch.result()
    try:
        if result.rejected:
            update = result.rejected[0]
            raise Conflict(f"the fetch could not update '{update.name}': {update.reason}")
        step = await workers.run(_fast_forward, git_dir, branch, wanted)
        head = await workers.run(git_dir.refs.get, "HEAD")
        target = step.new if step else head
        # Even with nothing new, --lfs replaces the pointers that an earlier command has left.
        if target and (step or options.lfs):
            source = find_remote(git_dir.config, remote, branch)
            await update_worktree(
                session, git_dir, WorktreeUpdate(head, target, lfs=options.lfs, remote=source)
            )
        async with updating_submodules(session, git_dir, options):
            if step:
                await workers.run(_move_branch, git_dir, step, fetch.action)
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


def _fast_forward(git_dir: GitDir, branch: str, wanted: list[Wanted]) -> RefUpdate | None:
    """None means that the branch already holds its upstream."""
    sources = [one.ref for one in wanted if one.role == "merge"]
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
            f"the history is cut too short to show a fast-forward for '{branch}'; pull with "
            f"--unshallow, or move there: gitnet checkout -B {branch} {new[:12]}"
        )
    raise Conflict(
        f"'{branch}' and the server's '{shorten(sources[0].name)}' have diverged, so there is no "
        "fast-forward. Merge or rebase with git, or drop the local commits: "
        f"gitnet checkout -B {branch} {new[:12]}"
    )
