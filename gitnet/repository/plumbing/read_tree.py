"""Fills the index from one tree, or from a merge of two or three."""

import os
from collections.abc import Sequence

from gitnet.errors import Conflict
from gitnet.objects.parents import directories_above, parents_of
from gitnet.objects.tree import GITLINK, Entry
from gitnet.repository.plumbing.index import carry_out
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.index import SKIP_WORKTREE, Index, IndexEntry, packed_stat
from gitnet.worktree.listing import Listing, list_tree
from gitnet.worktree.plan import plan_move


def read_trees(
    files: WorkingFiles, trees: Sequence[str], *, merge: bool, check_files: bool, update: bool
) -> None:
    """Replace the index by one tree, or by the merge of two or three.

    With `merge`, unchanged entries keep their stat data. With `check_files` too, a modified file
    whose entry would change is an error. With `update`, the files follow the index, except that
    an unmerged path keeps our version.
    """
    old, listings = files.index, [list_tree(files.git_dir.objects, tree) for tree in trees]
    if merge and old.unmerged:
        raise Conflict("the index has an unfinished merge")
    new = Index(version=old.version, mtime_ns=old.mtime_ns, is_sparse=old.is_sparse)
    for path in {path for listing in listings for path in listing.files}.union(old.entries):
        sides = [listing.files.get(path) for listing in listings]
        staged = old.entries.get(path) if merge else None
        if len(listings) == 3:
            result = _merged(path, listings)
        elif len(listings) == 2 and old.mtime_ns:
            result = _carried_forward(path, staged, *sides)
        else:
            result = sides[-1]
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
            # Without its mark, a file outside a sparse checkout would count as deleted.
            flags = staged.flags & SKIP_WORKTREE if staged and not update else 0
            new.entries[path] = IndexEntry(path, result.mode, result.id, flags=flags)
        elif len(listings) == 3 and any(sides):
            stages = ((stage, side) for stage, side in enumerate(sides, 1) if side)
            new.unmerged[path] = [
                IndexEntry(path, side.mode, side.id, stage=stage) for stage, side in stages
            ]
    if len(listings) == 2 and (clashes := directories_above(new.entries) & new.entries.keys()):
        raise Conflict(f"'{os.fsdecode(min(clashes))}' would be both a file and a directory")
    new.trees = listings[0].trees if len(listings) == 1 else {}
    if update:
        _update_files(files, new)
    files.index = new


def _update_files(files: WorkingFiles, new: Index) -> None:
    """Move the files from the current index to `new`, and give that their stat data."""
    before = {path: _tree_entry(entry) for path, entry in files.index.entries.items()}
    after = {path: _tree_entry(entry) for path, entry in new.entries.items()}
    after |= {path: before[path] for path in new.unmerged.keys() & before.keys()}
    plan = plan_move(files, Listing(before), Listing(after), force=False)
    carry_out(files, plan)
    for entry in plan.writes:
        if (status := files.lstat(entry.path)) and entry.mode != GITLINK:
            plan.records.append(entry._replace(stat=packed_stat(status)))
    new.entries |= {entry.path: entry for entry in plan.records if entry.path in new.entries}


def _tree_entry(entry: IndexEntry) -> Entry:
    return Entry(entry.path.rpartition(b"/")[2], entry.mode, entry.id)


def _carried_forward(
    path: bytes, staged: IndexEntry | None, old: Entry | None, new: Entry | None
) -> Entry | None:
    """The two-tree merge: a staged change stays, unless the trees differ there too."""
    current = _tree_entry(staged) if staged else None
    if new in (old, current):
        return current
    if current != old:
        raise Conflict(f"the entry '{os.fsdecode(path)}' would be overwritten by the merge")
    return new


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
