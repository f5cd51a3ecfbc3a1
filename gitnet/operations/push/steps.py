"""Pushes in several requests what a host refuses to take in one.

The refs are halved until one is left, and then its history goes in steps along its first parents.
A branch that only fast-forwards takes the steps itself. Any other ref, and the side of a merge, go
through temporary refs, so that the ref still moves once. Either way the server keeps each step, and
a rerun goes on from the last.
"""

import hashlib
import os
from collections.abc import Collection, Mapping, Sequence

from gitnet.errors import GitnetError, ProtocolError
from gitnet.formatting import byte_size
from gitnet.objects.refnames import HEADS
from gitnet.operations.push.sender import Sender, TooLarge
from gitnet.operations.push.updates import OWN_REFS, Update
from gitnet.store.git_dir import GitDir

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
        self._has_warned = False

    async def push(self, updates: Sequence[Update]) -> None:
        if len(updates) == 1:
            await self._push_one(updates[0])
        elif refusal := await self._sender.send(updates, can_split=True):
            self._warn(refusal)
            # Deletes make room for `a/b`, and branches bring the history that tags point into.
            rest = sorted(
                (update for update in updates if update.state == "pending"),
                key=lambda update: (update.new is not None, not update.name.startswith(HEADS)),
            )
            for half in filter(None, (rest[: len(rest) // 2], rest[len(rest) // 2 :])):
                await self.push(half)

    async def _push_one(self, goal: Update) -> None:
        """Send the history of one ref, as many commits at a time as the server takes."""
        sender, run = self._sender, self._sender.session.workers.run
        commits = (await sender.select([goal.command])).commits
        refusal = await sender.send([goal], can_split=any(id_ != goal.new for id_ in commits))
        if refusal is None:
            return
        route = await run(_Route, sender.git_dir, goal, commits)
        sent, count, stride = 0, len(route.ids), 1
        while True:
            if refusal and count == 1:
                what = route.ids[sent]
                what = f"the commit {what}" if what in commits else f"'{goal.name}'"
                raise _too_large(f"{what} alone", refusal).with_hint(
                    "a push cannot be split further; make it smaller, or keep large files in LFS"
                )
            if refusal:
                self._warn(refusal)
                stride = count // 2
            elif sender.last_size < sender.refused_size // 4:
                stride *= 2
            count = route.end_of_step(sent, stride) - sent
            is_last = sent + count == len(route.ids)
            steps = [goal] if is_last else await run(route.updates, sent, count, sender.refs)
            if refusal := await sender.send(steps, can_split=count > 1):
                continue
            if is_last:
                return
            if failed := next((step for step in steps if step.has_failed), None):
                goal.fail(failed.state, failed.reason or "")
                return
            if steps[0].name == goal.name:
                if sender.refs.get(goal.name) != steps[0].new:  # A hook has put it elsewhere.
                    route.moves_branch = False
                    continue
                goal.reached = steps[0].new
            sent += count

    def _warn(self, refusal: TooLarge) -> None:
        if not self._has_warned:
            self._has_warned = True
            size = byte_size(refusal.size)
            self._sender.session.reporter.warn(
                f"the server did not take {size} at once ({refusal.reason}); pushing in steps"
            )


class _Route:
    """The commits on the way to `goal`. In `ids`, each follows its parents, first parent first."""

    def __init__(self, git_dir: GitDir, goal: Update, commits: Collection[str]) -> None:
        self._goal = goal
        self._history = history = git_dir.stored_history()
        # A lease names the value that the ref had, so a rerun must find it there.
        self.moves_branch = goal.name.startswith(HEADS) and not (goal.is_forced or goal.is_leased)
        self.ids: list[str] = []
        self._first_parents: set[str] = set()
        unseen, tip = set(commits), history.commit_of(goal.new) if goal.new else None
        parents: tuple[str, ...] = (tip,) if tip else ()
        pending = [(commit, False) for commit in parents]
        while parents and parents[0] in unseen:
            self._first_parents.add(parents[0])
            parents = history[parents[0]].parents
        while pending:
            commit, has_parents = pending.pop()
            if has_parents:
                self.ids.append(commit)
            elif commit in unseen:
                unseen.remove(commit)
                pending.append((commit, True))
                pending += ((parent, False) for parent in reversed(history[commit].parents))
        if self.ids[-1:] != [goal.new]:  # A tag object, say, is the last step.
            self.ids.append(goal.new or "")

    def end_of_step(self, start: int, stride: int) -> int:
        """Where a step of at most `stride` ends: if possible, behind a first parent."""
        end = min(start + stride, len(self.ids))
        ends = (n for n in range(end, start, -1) if self.ids[n - 1] in self._first_parents)
        return end if end == len(self.ids) else next(ends, end)

    def updates(self, start: int, count: int, refs: Mapping[str, str]) -> list[Update]:
        """The refs that hold `count` more commits on the server, which has `refs`."""
        goal, history, step = self._goal, self._history, self.ids[start : start + count]
        at, last = goal.command.old, step[-1]
        is_on_branch = self.moves_branch and last in self._first_parents
        if is_on_branch and (at is None or history.is_ancestor(at, last)):
            return [Update(goal.name, at, last)]
        parents = {parent for commit in step for parent in history[commit].parents}
        prefix = _temporary_prefix(goal.name)
        return [
            Update(prefix + id_, refs.get(prefix + id_), id_) for id_ in step if id_ not in parents
        ]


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
