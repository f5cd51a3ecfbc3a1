"""Replays commits on a new base. Only objects are written, so a conflict leaves nothing to undo."""

import os
import re
from collections.abc import Sequence

from gitnet.config.remotes import default_remote_name, find_remote, remote_names, upstream_of
from gitnet.config.values import Config
from gitnet.errors import MergeConflict
from gitnet.merge.picks import commits_to_pick, fork_point
from gitnet.merge.trees import merge_trees
from gitnet.objects.refnames import HEADS
from gitnet.objects.typed import Commit
from gitnet.repository.authoring import subject_of, write_commit
from gitnet.repository.committing import clean_message
from gitnet.repository.merging import (
    merge_settings,
    refuse_local_changes,
    refuse_unrelated,
    too_shallow,
)
from gitnet.store.git_dir import GitDir
from gitnet.store.trees import empty_tree


def tracking_ref_of_pull(
    config: Config, branch: str, remote: str | None, refspecs: Sequence[str]
) -> str | None:
    """The remote-tracking ref of what a pull with these operands will fetch, if there is one."""
    if not refspecs:
        is_usual = remote in (None, default_remote_name(config, branch))
        return upstream_of(config, branch) if is_usual else None
    if remote not in remote_names(config):
        return None
    source = refspecs[0].removeprefix("+").partition(":")[0].removeprefix("refs/")
    return find_remote(config, remote).tracking_ref(HEADS + source.removeprefix("heads/"))


def fork_point_from(git_dir: GitDir, upstream: str) -> str | None:
    """Where HEAD has left a remote-tracking ref, going by that ref's reflog."""
    head, log = git_dir.refs.get("HEAD"), git_dir.refs.log(upstream)
    tips = [log[0].old, *(entry.new for entry in log)] if log else [git_dir.refs.get(upstream)]
    known = [tip for tip in tips if tip and tip != git_dir.format.zero]
    return fork_point(git_dir.history(), head, known) if head and known else None


class Rebase:
    """A rebase of `head` on to `onto`. What `fork` reaches is not replayed: upstream dropped it."""

    def __init__(
        self, git_dir: GitDir, head: str, onto: str, fork: str | None, sign: bool | str | None
    ) -> None:
        self._git_dir = git_dir
        self._history = git_dir.history()
        self._head = head
        self._upstream = fork if fork and not self._history.is_ancestor(fork, onto) else onto
        self._sign = sign
        self._tip = onto
        self._picks: list[str] | None = None

    def run(self) -> str:
        """Return the new tip. After `ObjectNotFetched`, another call goes on where this stopped."""
        if self._picks is None:
            if self._history.shallow:
                # Or the history that a shallow fetch has cut off would be replayed as our own.
                refuse_unrelated(self._history, self._head, self._upstream)
            self._picks = commits_to_pick(self._history, self._head, self._upstream)[::-1]
        if not set(self._picks).isdisjoint(self._history.shallow):
            raise too_shallow()
        while self._picks:
            self._tip = self._pick(self._picks[-1])
            self._picks.pop()
        if self._tip != self._head:
            refuse_local_changes(self._git_dir, self._history[self._tip].tree, also_unstaged=True)
        return self._tip

    def _pick(self, picked: str) -> str:
        git_dir, history, objects = self._git_dir, self._history, self._git_dir.objects
        _, parents, theirs = history[picked]
        if parents == (self._tip,):
            return picked
        commit = Commit.parse(objects.read_as("commit", picked))
        base, ours = (
            history[parents[0]].tree if parents else empty_tree(objects),
            history[self._tip].tree,
        )
        name = f"{objects.abbreviate(picked)} ({subject_of(commit.message)[:100]})"
        settings = merge_settings(git_dir, plumbing=False, tree=ours)
        merged = merge_trees(
            objects, (base, ours, theirs), (f"parent of {name}", "HEAD", name), settings
        )
        try:
            tree = merged.clean_tree()
        except MergeConflict as error:
            raise error.with_context(f"cannot apply {name}") from None
        # As in git, a commit that has become empty is dropped, and one that was empty is kept.
        return self._tip if tree == ours and base != theirs else self._copy(commit, tree)

    def _copy(self, commit: Commit, tree: str) -> str:
        """Store a commit with the author and the message of `commit`, in the encoding they have."""
        config, headers = self._git_dir.config, dict(reversed(commit.headers))
        author, body = headers.get("author"), (b"\n" + commit.body).partition(b"\n\n")[2]
        encoding = headers.get("encoding", b"UTF-8")
        wanted = config.get("i18n.commitEncoding") or "UTF-8"
        try:
            author, body = (
                text.decode(os.fsdecode(encoding)).encode(wanted) for text in (author or b"", body)
            )
            encoding = os.fsencode(wanted)
        except (ValueError, LookupError):
            pass
        message = re.sub(r"\A(?:[ \t\r]*\n)+", "", os.fsdecode(body))
        if "commit.cleanup" in config:
            message = clean_message(config, message)
        return write_commit(
            self._git_dir,
            tree,
            [self._tip],
            message,
            picked_author=author,
            encoding=encoding,
            sign=self._sign,
        )
