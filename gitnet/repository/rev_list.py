"""Lists the commits of ranges, and those that change a path. See git-rev-list(1)."""

import os
from collections.abc import Iterator, Sequence

from gitnet.errors import UsageError
from gitnet.objects.tree import DIRECTORY, GITLINK
from gitnet.store.git_dir import GitDir
from gitnet.store.history import CommitQueue, History
from gitnet.store.revisions import resolve_as
from gitnet.store.trees import entry_at


def rev_list(git_dir: GitDir, revisions: Sequence[str], path: str | None = None) -> Iterator[str]:
    """The commits, newest first. With `path`, history is simplified as in git's default mode."""
    history = git_dir.history()
    tips, excluded = _parse(git_dir, history, revisions or ["HEAD"])
    place, is_directory = _parse_path(path or "")
    hidden, queue = set(history.walk(excluded)), CommitQueue(history)
    seen, pending = set(hidden), tips

    def entry_in(commit: str) -> object:
        entry = entry_at(history.objects, history[commit].tree, place)
        return None if entry and is_directory and entry.mode not in (DIRECTORY, GITLINK) else entry

    while True:
        for commit in pending:
            if commit not in seen:
                seen.add(commit)
                queue.push(commit)
        if not queue:
            return
        pending = parents = list(history[commit := queue.pop()].parents)
        if path is None:
            yield commit
            continue
        # A parent that has the path as it is here explains it, and the others are not followed.
        entry = entry_in(commit)
        relevant = [parent for parent in parents if parent not in hidden or parent in excluded]
        if same := next((parent for parent in relevant if entry_in(parent) == entry), None):
            pending = [same]
        elif relevant or (
            any(entry_in(parent) != entry for parent in parents) if parents else entry
        ):
            yield commit


def _parse_path(path: str) -> tuple[bytes, bool]:
    """The path from the top of the tree, and whether only a directory there counts."""
    names = [name for name in os.fsencode(path).split(b"/") if name not in (b"", b".")]
    if b".." in names or path.startswith("/"):
        raise UsageError(f"'{path}' is not a path inside the repository")
    if "*" in path:
        raise UsageError(f"'{path}' is a pattern; give the path of one file or directory")
    return b"/".join(names), path.endswith("/")


def _parse(
    git_dir: GitDir, history: History, revisions: Sequence[str]
) -> tuple[list[str], list[str]]:
    """The commits to start from, and those whose history is left out."""

    def commit(revision: str) -> str:
        return resolve_as(git_dir, revision or "HEAD", "commit")

    tips, excluded = [], []
    for text in revisions:
        if "..." in text:
            left, right = map(commit, text.split("...", 1))
            tips += [left, right]
            excluded += history.merge_bases(left, right)
        elif ".." in text:
            left, right = map(commit, text.split("..", 1))
            tips.append(right)
            excluded.append(left)
        elif text.startswith("^"):
            excluded.append(commit(text[1:]))
        else:
            tips.append(resolve_as(git_dir, text, "commit"))
    return tips, excluded
