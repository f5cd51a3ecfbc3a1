"""Pushes in several requests what a host refuses to take in one.

The refs are halved until one is left, and then its history goes in steps along its first parents.
A branch that only fast-forwards takes the steps itself. Any other ref, and the side of a merge, go
through temporary refs, so that the ref still moves once. Either way the server keeps each step, and
a rerun goes on from the last.
"""

import hashlib
import os
from collections.abc import Collection, Sequence

from gitnet.errors import GitnetError, ProtocolError
from gitnet.formatting import byte_size
from gitnet.objects.refnames import HEADS
from gitnet.operations.push.sender import Sender, TooLarge
from gitnet.operations.push.updates import OWN_REFS, Update
from gitnet.store.history import History

TEMPORARY_REFS = f"{OWN_REFS}push/"


async def push_updates(sender: Sender, updates: Sequence[Update]) -> None:
    """Send those of `updates` that are pending, and give each its outcome."""
    if pending := [update for update in updates if update.state == "pending"]:
        if sender.options.atomic:
            if refusal := await sender.send(pending, can_split=False):
                raise _too_large("the push", refusal).with_hint("without --atomic it goes in steps")
        else:
            await _Steps(sender).push(pending)
    await _delete_temporary_refs(sender, updates)


class _Steps:
    """Splits one push as far as the server makes that necessary."""

    def __init__(self, sender: Sender) -> None:
        self._sender = sender
        self._run = sender.session.workers.run
        self._has_warned = False

    async def push(self, updates: Sequence[Update]) -> None:
        if len(updates) == 1:
            await self._push_history(updates[0], updates[0])
        elif refusal := await self._sender.send(updates, can_split=True):
            self._warn(refusal)
            # Deletes make room for `a/b`, and branches bring the history that tags point into.
            rest = sorted(
                (update for update in updates if update.state == "pending"),
                key=lambda update: (update.new is not None, not update.name.startswith(HEADS)),
            )
            for half in filter(None, (rest[: len(rest) // 2], rest[len(rest) // 2 :])):
                await self.push(half)

    async def _push_history(self, update: Update, goal: Update) -> None:
        """Send `update`, which is `goal` itself or a step towards it."""
        sender = self._sender
        commits = set((await sender.select([update.command])).commits)
        history = await self._run(sender.git_dir.stored_history)
        # What is left if all else has gone before: one commit, or a tag object.
        tip = await self._run(history.commit_of, update.new) if update.new else None
        can_split = len(commits) > (1 if tip == update.new else 0)
        refusal = await sender.send([update], can_split=can_split)
        if refusal is None:
            return
        if not can_split or tip is None:
            what = f"the commit {tip}" if tip == update.new and commits else f"'{goal.name}'"
            raise _too_large(f"{what} alone", refusal).with_hint(
                "a push cannot be split further; make it smaller, or keep large files in LFS"
            )
        self._warn(refusal)
        line = await self._run(_first_parents, history, tip, commits)
        if tip == update.new:
            line.pop()
        if not line:  # A merge, whose first parent the server has.
            line = [next(parent for parent in history[tip].parents if parent in commits)]
        await self._push_line(line, goal, history)
        if not goal.has_failed:
            if update is not goal and update.name == goal.name:
                update.old = goal.command.old
            await self._push_history(update, goal)

    async def _push_line(self, line: Sequence[str], goal: Update, history: History) -> None:
        """Send the commits of `line`, oldest first, as many at a time as the server takes."""
        sender, stride = self._sender, (len(line) + 1) // 2
        while line and not goal.has_failed:
            stride = min(stride, len(line))
            step = await self._run(self._step_to, line[stride - 1], goal, history)
            if stride == 1:
                await self._push_history(step, goal)
            elif await sender.send([step], can_split=True):
                stride //= 2
                continue
            if step.has_failed:
                goal.fail(step.state, step.reason or "")
            elif step.state == "ok" and step.name == goal.name:
                goal.reached = step.new
            line = line[stride:]
            if sender.last_size < sender.refused_size // 4:
                stride *= 2

    def _step_to(self, commit: str, goal: Update, history: History) -> Update:
        at = goal.command.old
        # A lease names the value that the ref had, so a rerun must find it there.
        if goal.new and goal.name.startswith(HEADS) and not (goal.is_forced or goal.is_leased):
            is_forward = at is None or history.is_ancestor(at, commit)
            if is_forward and _is_first_parent_of(history, commit, goal.new):
                return Update(goal.name, at, commit)
        name = f"{_temporary_prefix(goal.name)}{commit}"
        return Update(name, self._sender.refs.get(name), commit)

    def _warn(self, refusal: TooLarge) -> None:
        if not self._has_warned:
            self._has_warned = True
            size = byte_size(refusal.size)
            self._sender.session.reporter.warn(
                f"the server did not take {size} at once ({refusal.reason}); pushing in steps"
            )


def _first_parents(history: History, tip: str, among: Collection[str]) -> list[str]:
    """`tip` and its first parents, as far as they are `among`, oldest first."""
    line = []
    parents: tuple[str, ...] = (tip,)
    while parents and parents[0] in among:
        line.append(parents[0])
        parents = history[parents[0]].parents
    return line[::-1]


def _is_first_parent_of(history: History, commit: str, tip: str) -> bool:
    parents: tuple[str, ...] = (tip,) if history.commit_of(tip) == tip else ()
    while parents and parents[0] != commit:
        parents = history[parents[0]].parents
    return bool(parents)


def _temporary_prefix(name: str) -> str:
    """A hash, since `a` and `a/b` could not both be directories of steps."""
    return f"{TEMPORARY_REFS}{hashlib.sha256(os.fsencode(name)).hexdigest()[:16]}/"


async def _delete_temporary_refs(sender: Sender, updates: Sequence[Update]) -> None:
    """Delete the steps towards `updates`, whether this run made them or an earlier one."""
    steps = {name: old for name, old in sender.refs.items() if name.startswith(TEMPORARY_REFS)}
    if not steps:
        return
    done = {_temporary_prefix(update.name) for update in updates if update.state != "rejected"}
    deletes = [Update(name, old, None) for name, old in steps.items() if name[: -len(old)] in done]
    reason = "the server deletes no refs"
    try:
        if sender.remote.capabilities.supports("delete-refs"):
            await sender.send(deletes, can_split=False)
    except GitnetError as error:
        reason = str(error)
    if left := next((update for update in deletes if update.state != "ok"), None):
        sender.session.reporter.warn(
            f"the temporary refs below {TEMPORARY_REFS} were not deleted: {left.reason or reason}"
        )


def _too_large(what: str, refusal: TooLarge) -> ProtocolError:
    size = byte_size(refusal.size)
    return ProtocolError(f"{what} is too large for the server, at {size} ({refusal.reason})")
