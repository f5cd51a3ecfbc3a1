"""Chooses the commits that a rebase replays. See git-rebase(1) and git-patch-id(1)."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence

from gitnet.diff.lines import diff_lines, split_lines
from gitnet.merge.changes import Change, Changes, Version, require_blobs
from gitnet.merge.files import is_binary
from gitnet.stopping import stoppable
from gitnet.store.history import History
from gitnet.store.object_store import ObjectStore

_CONTEXT = 3


def commits_to_pick(history: History, head: str, upstream: str) -> list[str]:
    """The commits that only `head` has, oldest first.

    Merges are left out, and so is any commit whose patch `upstream` has already.
    """
    ours, theirs = history.exclusive_commits(head, upstream)
    picks = [one for one in _parents_first(history, head, ours) if len(history[one].parents) < 2]
    if not picks:
        return []
    changes = {commit: _changes_of(history, commit) for commit in stoppable(picks)}
    # Only patches to the same files are worth comparing.
    file_sets = {frozenset(files) for files in changes.values() if files}
    upstream_changes = [
        files
        for commit in stoppable(theirs)
        if len(history[commit].parents) < 2
        and frozenset(files := _changes_of(history, commit)) in file_sets
    ]
    shared = set(map(frozenset, upstream_changes))
    suspects = [commit for commit in picks if frozenset(changes[commit]) in shared]
    compared = (*upstream_changes, *(changes[commit] for commit in suspects))
    objects = history.objects
    require_blobs(objects, (one for files in compared for pair in files.values() for one in pair))
    applied = {_patch_id(objects, files) for files in stoppable(upstream_changes)}
    dropped = {commit for commit in suspects if _patch_id(objects, changes[commit]) in applied}
    return [commit for commit in picks if commit not in dropped]


def fork_point(history: History, head: str, earlier_tips: Sequence[str]) -> str | None:
    """The earlier tip of an upstream from which `head` was started. See `--fork-point`."""
    tips = [tip for tip in dict.fromkeys(earlier_tips) if history.commit_of(tip) == tip]
    bases = history.merge_bases_of_many(tips, head)
    return bases[0] if len(bases) == 1 and bases[0] in tips else None


def _parents_first(history: History, head: str, commits: set[str]) -> list[str]:
    """The order of `rev-list --topo-order --reverse`."""
    children = Counter(parent for commit in commits for parent in history[commit].parents)
    ordered, ready = [], [head] if head in commits else []
    while ready:
        ordered.append(commit := ready.pop())
        for parent in history[commit].parents:
            children[parent] -= 1
            if parent in commits and not children[parent]:
                ready.append(parent)
    return ordered[::-1]


def _changes_of(history: History, commit: str) -> dict[bytes, Change]:
    _, parents, tree = history[commit]
    return Changes(history.objects, history[parents[0]].tree if parents else None, tree).files


def _patch_id(objects: ObjectStore, files: dict[bytes, Change]) -> bytes:
    """A hash that is equal for patches which differ only in white space and line numbers."""
    hasher = hashlib.sha256()
    for path, (old, new) in files.items():
        modes = old and old.mode, new and new.mode
        hasher.update(b"\0%s\0%a\0" % (path, modes if modes[0] != modes[1] else ""))
        texts = [_text_of(objects, version) for version in (old, new)]
        if any(map(is_binary, texts)):
            hasher.update(b"%a" % [version and version.id for version in (old, new)])
        else:
            patch = b"".join(_patch_lines(*map(split_lines, texts)))
            hasher.update(patch.translate(None, b" \t\r\n"))
    return hasher.digest()


def _text_of(objects: ObjectStore, version: Version | None) -> bytes:
    if version is None:
        return b""
    return objects.read_as("blob", version.id) if version.is_regular else version.id.encode()


def _patch_lines(old: list[bytes], new: list[bytes]) -> Iterator[bytes]:
    hunks, shown = diff_lines(old, new), 0
    for number, hunk in enumerate(hunks, 1):
        yield from old[max(shown, hunk.old_start - _CONTEXT) : hunk.old_start]
        yield from (b"-" + line for line in old[hunk.old_start : hunk.old_end])
        yield from (b"+" + line for line in new[hunk.new_start : hunk.new_end])
        shown = min(
            hunk.old_end + _CONTEXT, hunks[number].old_start if number < len(hunks) else len(old)
        )
        yield from old[hunk.old_end : shown]
