"""Pull: fetch, and then fast-forward."""

import os
from collections.abc import Sequence
from dataclasses import replace

from gitnet.errors import ConfigError, Conflict, NotFound, UsageError
from gitnet.objects.refnames import HEADS, shorten
from gitnet.operations.fetch import Fetch
from gitnet.operations.fetch_map import Wanted
from gitnet.operations.materialize import Move, materialize
from gitnet.operations.options import FetchOptions
from gitnet.operations.results import FetchResult, RefUpdate
from gitnet.operations.session import Session
from gitnet.operations.submodules import following_submodules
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
    branch = await workers.run(_branch_to_move, git_dir, bool(refspecs))
    fetch = Fetch(session, git_dir, options, "pull")
    wanted = await fetch.from_remote(remote, refspecs)
    result = fetch.result()
    for update in result.rejected:
        raise Conflict(f"the fetch could not update '{update.name}': {update.reason}")
    step = await workers.run(_fast_forward, git_dir, branch, wanted)
    if step and step.new:
        await materialize(session, git_dir, Move(step.old, step.new, lfs=options.lfs))
    async with following_submodules(session, git_dir, options):
        if step:
            message = f"{fetch.action}: Fast-forward" if step.old else "initial pull"
            changes = [RefChange("ORIG_HEAD", step.old)] if step.old else []
            changes.append(RefChange(step.name, step.new, step.old, message))
            await workers.run(git_dir.ref_writer.apply, *changes)
    return replace(result, updates=(*result.updates, step)) if step else result


def _branch_to_move(git_dir: GitDir, has_refspec: bool) -> str:
    if git_dir.work_tree is None:
        raise UsageError("a bare repository has no files to pull into; use fetch")
    branch = git_dir.branch()
    if branch is None:
        raise Conflict("HEAD is detached, so there is no branch to pull; use fetch and checkout")
    if os.path.exists(f"{git_dir.path}/MERGE_HEAD"):
        raise Conflict("a merge is unfinished; commit it, or drop it with checkout -f")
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
