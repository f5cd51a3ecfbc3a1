"""Brings another commit into the current branch, for `merge` and `pull`.

1. Check the other commit's signature, if that is asked for.
2. Find the new tip: the other commit, a merge, or the rebased commits. Only objects are written.
3. Move the files and the index to it. That refuses to overwrite a local change.
4. Move the branch, and then the submodules.

So a conflict, or any refusal, leaves the refs, the index and the files as they were.
"""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

from gitnet.config.remotes import RemoteConfig, promisor_remote
from gitnet.config.unsupported import check_settings
from gitnet.errors import Conflict, ObjectNotFetched, UntrustedSignature
from gitnet.operations.clone.command import clone_submodule
from gitnet.operations.options import WorktreeOptions
from gitnet.operations.promisor import fetch_objects
from gitnet.operations.submodules import updating_submodules
from gitnet.operations.worktree import WorktreeUpdate, update_worktree
from gitnet.records import record
from gitnet.remote.session import Session
from gitnet.repository.hooks import warn_of_hooks
from gitnet.repository.merge_head import MergeHead, is_throwaway_tag
from gitnet.repository.merge_policy import MergePolicy
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange
from gitnet.store.revisions import peel_to

Method: TypeAlias = Literal["up to date", "fast-forward", "merge", "rebase"]


class Diverged(Conflict):
    """Only a fast-forward is allowed, and there is none."""


@record(frozen=True, kw_only=True)
class Integration:
    """What to bring into the current branch, and how."""

    head: MergeHead
    policy: MergePolicy
    sign: bool | str | None = None
    message: str | None = None
    allow_unrelated: bool = False
    # For a rebase: the earlier tip of the upstream from which the branch was started.
    fork_point: str | None = None


class Step(NamedTuple):
    """How HEAD moves."""

    old: str | None
    new: str
    method: Method


async def plan_step(session: Session, git_dir: GitDir, wanted: Integration) -> Step:
    """Find the new tip, and write the commits that lead to it."""
    run = session.workers.run
    step = await run(_choose_method, git_dir, wanted)
    if step.old is None or step.method not in ("merge", "rebase"):
        return step
    write = await run(_commit_writer, git_dir, wanted, step.old, step.new, step.method)
    asked: set[str] = set()
    while True:
        try:
            new = await run(write)
            return Step(step.old, new, "up to date" if new == step.old else step.method)
        except ObjectNotFetched as error:
            if error.id is None or error.id in asked or not promisor_remote(git_dir.config):
                raise
            asked.add(error.id)
            await fetch_objects(session, git_dir, getattr(error, "ids", [error.id]))


async def take_step(
    session: Session,
    git_dir: GitDir,
    step: Step,
    options: WorktreeOptions,
    move_head: Callable[[], object],
    remote: RemoteConfig | None = None,
    *,
    is_rebase: bool = False,
) -> None:
    """Move the files to the new tip, call `move_head` if HEAD is to move, and update submodules."""
    # Even with nothing new, --lfs replaces the pointers that an earlier command has left.
    if step.old != step.new or options.lfs:
        update = WorktreeUpdate(step.old, step.new, lfs=options.lfs, remote=remote)
        await update_worktree(session, git_dir, update)
    # git would rebase a submodule's own commits, so they must not be left behind.
    async with updating_submodules(
        session, git_dir, options, clone_submodule, spares_work=is_rebase
    ):
        if step.old != step.new:
            await session.workers.run(move_head)


def record_step(git_dir: GitDir, name: str, step: Step, action: str, other: str) -> None:
    """Move the ref `name`, with git's reflog message. `other` is what has come in."""
    messages = {
        "fast-forward": f"{action}: Fast-forward" if step.old else "initial pull",
        "merge": f"{action}: Merge made by the 'ort' strategy.",
        "rebase": f"{action} (finish): {name} onto {other}",
    }
    changes = [RefChange("ORIG_HEAD", step.old)] if step.old else []
    git_dir.ref_writer.apply(*changes, RefChange(name, step.new, step.old, messages[step.method]))


def _choose_method(git_dir: GitDir, wanted: Integration) -> Step:
    """In a merge or a rebase, `new` is still the other commit."""
    history, policy, old = git_dir.history(), wanted.policy, git_dir.refs.get("HEAD")
    other = peel_to(history, wanted.head.id, "commit")
    is_contained = old is not None and history.is_ancestor(other, old)
    # Even with nothing new, a rebase drops merges, and what upstream has dropped.
    if old and is_contained and (old == other or not policy.rebase or policy.unsupported):
        return Step(old, old, "up to date")
    if policy.verification:
        from gitnet.signatures.trust import require_trusted

        try:
            require_trusted(git_dir, other)
        except UntrustedSignature as error:
            raise error.with_context(f"refused by {policy.verification}") from None
    if old is None:
        return Step(old, other, "fast-forward")
    can_fast_forward = history.is_ancestor(old, other)
    if policy.fast_forward == "only" and not can_fast_forward:
        raise Diverged(
            f"HEAD and {wanted.head.description} have diverged, so there is no fast-forward"
        )
    if policy.fast_forward == "only" or (policy.rebase and can_fast_forward):
        return Step(old, other, "fast-forward")
    policy.check_supported()
    needs_commit = policy.fast_forward == "never" or is_throwaway_tag(git_dir, wanted.head)
    if can_fast_forward and not needs_commit:
        return Step(old, other, "fast-forward")
    return Step(old, other, "rebase" if policy.rebase else "merge")


def _commit_writer(
    git_dir: GitDir, wanted: Integration, old: str, other: str, method: Method
) -> Callable[[], str]:
    """A function that returns the new tip. It can be called again after `ObjectNotFetched`."""
    from gitnet.repository.merge_commit import write_merge
    from gitnet.repository.rebasing import Rebase

    check_settings(git_dir.config, git_dir.setup, f"{method}-commits")
    warn_of_hooks(git_dir, f"{method}-commits")
    if method == "rebase":
        return Rebase(git_dir, old, other, wanted.fork_point, wanted.sign).run
    return partial(
        write_merge,
        git_dir,
        (old, other),
        wanted.head,
        message=wanted.message,
        sign=wanted.sign,
        allow_unrelated=wanted.allow_unrelated,
    )
