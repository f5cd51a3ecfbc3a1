"""Merges in a repository, with its settings and attributes. Only objects are written."""

import os
from functools import cache

from gitnet.errors import Conflict
from gitnet.formatting import some_of
from gitnet.merge.changes import Version, require_blobs
from gitnet.merge.commits import merge_commits
from gitnet.merge.result import MergedTree
from gitnet.merge.settings import ATTRIBUTES, MergeSettings
from gitnet.merge.trees import merge_trees
from gitnet.objects.tree import GITLINK
from gitnet.repository.status import status_of
from gitnet.store.git_dir import GitDir
from gitnet.store.history import History
from gitnet.store.revisions import resolve_as
from gitnet.store.trees import entry_at
from gitnet.worktree.attributes import Attributes
from gitnet.worktree.control_files import small_blob
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.index import IndexEntry


def merge_settings(git_dir: GitDir, *, plumbing: bool, tree: str | None = None) -> MergeSettings:
    """The attributes are those of the working files, as they would be with `tree` checked out."""
    objects = git_dir.objects

    @cache
    def attributes() -> Attributes:
        files = WorkingFiles(git_dir) if git_dir.work_tree else None

        def read(path: bytes) -> bytes | None:
            entry = entry_at(objects, tree, path) if tree else None
            if entry:
                require_blobs(objects, [Version(entry.mode, entry.id)])
                return small_blob(objects, entry, path)
            if tree and files and path in files.index.entries:
                return None
            return files.read_control_file(path) if files else None

        return Attributes(git_dir, read, names=ATTRIBUTES)

    return MergeSettings.from_config(
        git_dir.config, lambda path: attributes().of(path), plumbing=plumbing
    )


def merge_revisions(
    git_dir: GitDir, ours: str, theirs: str, base: str | None, *, allow_unrelated: bool = False
) -> MergedTree:
    """Merge as `git merge-tree --write-tree` does. With `base`, all three may be trees."""
    settings = merge_settings(git_dir, plumbing=True)
    with git_dir.scratch:
        if base is not None:
            old, one, other = (resolve_as(git_dir, name, "tree") for name in (base, ours, theirs))
            return merge_trees(git_dir.objects, (old, one, other), (base, ours, theirs), settings)
        one, other = (resolve_as(git_dir, name, "commit") for name in (ours, theirs))
        history = git_dir.history()
        if not allow_unrelated:
            refuse_unrelated(history, one, other)
        return merge_commits(history, one, other, (ours, theirs), settings)


def refuse_unrelated(history: History, one: str, other: str) -> None:
    if history.merge_bases(one, other):
        return
    if history.shallow:
        raise too_shallow()
    raise Conflict("the two histories are unrelated: they have no commit in common")


def too_shallow() -> Conflict:
    error = Conflict("the history is too shallow to show where the two sides have parted")
    return error.with_hint("fetch more of it, with --deepen or --unshallow")


def refuse_local_changes(git_dir: GitDir, result: str, *, also_unstaged: bool) -> None:
    """Raise if the index differs from HEAD, or with `also_unstaged` a file from the index.

    A path that is as in the tree `result` passes, so that a killed run can be repeated.
    """
    files = WorkingFiles(git_dir)
    status = status_of(files, "no", refresh=False)

    def is_as_in_result(path: bytes) -> bool:
        wanted, staged = entry_at(git_dir.objects, result, path), files.index.entries.get(path)
        if path in status.staged or path in status.renamed_from.values():
            return (wanted and wanted[1:]) == (staged and staged[1:3])
        if staged and staged.mode == GITLINK:
            return True
        found = files.lstat(path)
        if not (wanted and found):
            return not (wanted or found)
        return files.matches(IndexEntry(path, wanted.mode, wanted.id), found)

    changed = {*status.staged, *status.renamed_from.values()}
    changed.update(status.unstaged if also_unstaged else ())
    if paths := sorted({*status.unmerged, *(one for one in changed if not is_as_in_result(one))}):
        kind = "local" if also_unstaged else "staged"
        names = some_of(list(map(os.fsdecode, paths)))
        raise Conflict(f"there are {kind} changes to {names}; commit them, or stash them with git")
