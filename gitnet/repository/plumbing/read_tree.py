"""Fills the index from one tree, or from a merge of three."""

import os
from collections.abc import Sequence

from gitnet.errors import Conflict
from gitnet.objects.tree import Entry
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.index import Index, IndexEntry
from gitnet.worktree.listing import Listing, list_tree
from gitnet.worktree.parents import parents_of


def read_trees(
    files: WorkingFiles, trees: Sequence[str], *, merge: bool, check_files: bool
) -> None:
    """Replace the index by one tree, or by the merge of three.

    With `merge`, unchanged entries keep their stat data. With `check_files` too, a modified file
    whose entry would change is an error.
    """
    old, listings = files.index, [list_tree(files.git_dir.objects, tree) for tree in trees]
    if merge and old.unmerged:
        raise Conflict("the index has an unfinished merge")
    new = Index(version=old.version, mtime_ns=old.mtime_ns)
    for path in {path for listing in listings for path in listing.files}.union(old.entries):
        sides = [listing.files.get(path) for listing in listings]
        result = _merged(path, listings) if len(listings) == 3 else sides[0]
        staged = old.entries.get(path) if merge else None
        if staged and result and _same(staged, result):
            new.entries[path] = staged
            continue
        if staged and len(listings) == 3 and not (sides[1] and _same(staged, sides[1])):
            raise Conflict(f"the entry '{os.fsdecode(path)}' would be overwritten by the merge")
        if (
            staged
            and check_files
            and (status := files.lstat(path))
            and not files.matches(staged, status)
        ):
            raise Conflict(f"the entry '{os.fsdecode(path)}' is not up to date")
        if result:
            new.entries[path] = IndexEntry(path, result.mode, result.id)
        elif any(sides):
            stages = ((stage, side) for stage, side in enumerate(sides, 1) if side)
            new.unmerged[path] = [
                IndexEntry(path, side.mode, side.id, stage=stage) for stage, side in stages
            ]
    new.trees = listings[0].trees if len(listings) == 1 else {}
    files.index = new


def _merged(path: bytes, listings: Sequence[Listing]) -> Entry | None:
    """Resolve a trivial merge. A removal or a directory/file conflict is left unmerged."""
    base, ours, theirs = (listing.files.get(path) for listing in listings)
    if ours == theirs:
        return ours

    def is_blocked(listing: Listing) -> bool:
        return path in listing.trees or not listing.files.keys().isdisjoint(parents_of(path))

    if base is None and any(map(is_blocked, listings)):
        return None
    if base == ours:
        return theirs
    return ours if base == theirs else None


def _same(staged: IndexEntry, entry: Entry) -> bool:
    return (staged.mode, staged.id) == (entry.mode, entry.id)
