"""Expand and collapse the directories of a sparse index. See git-sparse-checkout(1).

In a sparse index, one entry may stand for a whole directory outside the cone. Its path ends in a
slash, it is marked skip-worktree, and its id is that of a tree. Commands work on files, so these
entries are expanded after reading, and made again before writing.
"""

import os
from collections import defaultdict
from collections.abc import Iterable

from gitnet.diff.trees import diff_trees
from gitnet.errors import CorruptData, NotFound
from gitnet.limits import check_limit
from gitnet.objects.parents import directories_above, parent_of
from gitnet.objects.tree import DIRECTORY, GITLINK
from gitnet.stopping import stoppable
from gitnet.store.git_dir import GitDir
from gitnet.store.object_store import ObjectStore
from gitnet.store.tree_writing import write_leaves
from gitnet.worktree.index import NO_STAT, SKIP_WORKTREE, Index, IndexEntry
from gitnet.worktree.listing import list_tree
from gitnet.worktree.sparse import Sparse


def sparse_directories(index: Index) -> dict[bytes, str]:
    """Return the tree of each collapsed directory, by its path without the slash."""
    return {path[:-1]: entry.id for path, entry in index.entries.items() if entry.mode == DIRECTORY}


def check_directories(index: Index) -> None:
    """Raise `CorruptData` if a directory entry is malformed, or overlaps another entry."""
    directory = None
    for path, mode, _, _, stage, flags in stoppable(index):
        is_directory = mode == DIRECTORY
        overlaps = directory and path.startswith(directory)
        if overlaps or is_directory != path.endswith(b"/") or path.startswith(b"/"):
            raise CorruptData(f"the entry '{os.fsdecode(path)}' does not fit a sparse index")
        if is_directory:
            if stage or not flags & SKIP_WORKTREE:
                raise CorruptData(f"the directory '{os.fsdecode(path)}' has wrong flags")
            directory = path


def staged_directories(git_dir: GitDir, index: Index) -> set[bytes]:
    """Return the collapsed directories whose trees are not those of HEAD."""
    head = git_dir.refs.get("HEAD")
    root = git_dir.history()[head].tree if head else None
    if root and index.trees.get(b"") == root:
        return set()
    directories = sparse_directories(index)
    above = directories_above(directories)
    in_head = diff_trees(git_dir.objects, None, root, above.__contains__)
    same = {path for path, _, entry in in_head if entry and directories.get(path) == entry.id}
    return directories.keys() - same


def expand(objects: ObjectStore, index: Index, directories: Iterable[bytes]) -> None:
    """Replace the entries of these collapsed directories by those of their files."""
    for directory in directories:
        prefix = directory + b"/"
        try:
            listing = list_tree(objects, index.entries.pop(prefix).id)
        except NotFound as error:
            raise NotFound(
                f"the directory '{os.fsdecode(directory)}' of the sparse index "
                f"cannot be listed: {error}"
            ).with_hint("in a partial clone, git ls-files downloads the trees") from None
        check_limit(objects.limits, "max_checkout_files", len(index.entries) + len(listing.files))
        for name, (_, mode, object_id) in stoppable(listing.files.items()):
            path = prefix + name
            index.entries[path] = IndexEntry(path, mode, object_id, NO_STAT, 0, SKIP_WORKTREE)
        for name, tree in listing.trees.items():
            index.trees[prefix + name if name else directory] = tree


def collapsed(objects: ObjectStore, index: Index, sparse: Sparse) -> Index:
    """Return a copy with one entry for each directory that needs no more. It may write trees."""
    needed = (
        path
        for path, entry in stoppable(index.entries.items())
        if entry.flags != SKIP_WORKTREE or entry.mode == GITLINK
    )
    kept = directories_above([*needed, *index.unmerged])
    # The outermost directory that can be collapsed, at or above each directory.
    tops: dict[bytes, bytes | None] = {b"": None}
    for directory in stoppable(sorted(directories_above(index.entries))):
        can_collapse = directory not in kept and not sparse.reaches(directory)
        tops[directory] = tops[parent_of(directory)] or (directory if can_collapse else None)
    result = Index(
        {}, index.unmerged, dict(index.trees), index.version, None, index.resolved, is_sparse=True
    )
    below = defaultdict(list)
    for path, entry in stoppable(index.entries.items()):
        if top := tops[parent_of(path)]:
            below[top].append(entry)
        else:
            result.entries[path] = entry
    for top, entries in stoppable(below.items()):
        tree = result.trees[top] = index.trees.get(top) or _write_tree(objects, top, entries)
        result.entries[top + b"/"] = IndexEntry(top + b"/", DIRECTORY, tree, flags=SKIP_WORKTREE)
    return result


def _write_tree(objects: ObjectStore, directory: bytes, entries: list[IndexEntry]) -> str:
    leaves = {path[len(directory) + 1 :].rstrip(b"/"): (mode, id) for path, mode, id, *_ in entries}
    return write_leaves(objects, None, leaves)[b""]
