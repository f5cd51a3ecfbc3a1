"""Decide what a checkout does to each path, before any file changes.

This is the "two tree merge" of git-read-tree(1). For each path it compares the old tree, the
new tree, the index and the working file:

    old = new, or index = new           keep the index entry and the file
    index = old, and the file is clean  write the new file, or remove the old one
    anything else                       refuse: a local change would be lost

With `force`, every path is reset to the new tree. A file that already has the new content is only
recorded, so an interrupted checkout can be run again. Sparse checkout adds one rule: a path outside
the patterns gets an index entry marked skip-worktree, and no file.
"""

import os
import stat

from gitnet.errors import Conflict
from gitnet.formatting import some_of
from gitnet.objects.parents import directories_above, parents_of
from gitnet.objects.tree import GITLINK, Entry
from gitnet.records import field, record
from gitnet.stopping import checkpoint, stoppable
from gitnet.worktree.conversion import Conversions
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.ignore import Ignored
from gitnet.worktree.index import (
    ASSUME_UNCHANGED,
    NO_STAT,
    SKIP_WORKTREE,
    IndexEntry,
    packed_stat,
)
from gitnet.worktree.listing import Listing
from gitnet.worktree.safe_paths import check_path
from gitnet.worktree.submodule_gitdirs import can_be_restored


class LocalChanges(Conflict):
    """A checkout would overwrite work that is not committed."""


@record()
class Plan:
    """The changes to the files and the index that a checkout will make."""

    conversions: Conversions
    writes: list[IndexEntry] = field(default_factory=list)
    # Entries that go into the index as they are, because their files need no work.
    records: list[IndexEntry] = field(default_factory=list)
    removals: set[bytes] = field(default_factory=set)
    # Paths that leave the index, and never had a file.
    forgotten: set[bytes] = field(default_factory=set)
    # Untracked files in the way. Removing one needs force, unless it is ignored.
    obstacles: set[bytes] = field(default_factory=set)


def plan_fresh(files: WorkingFiles, new: Listing) -> Plan:
    """Plan the checkout of `new` into an empty working tree."""
    plan = Plan(files.conversions_in(new.files))
    sparse, flags = files.sparse if files.sparse.is_enabled else None, files.new_flags
    for path, (_, mode, object_id) in stoppable(new.files.items()):
        if sparse is None or path in sparse:
            plan.writes.append(IndexEntry(path, mode, object_id, NO_STAT, 0, flags))
        else:
            plan.records.append(IndexEntry(path, mode, object_id, flags=SKIP_WORKTREE))
    return plan


def plan_move(files: WorkingFiles, old: Listing, new: Listing, *, force: bool) -> Plan:
    """Plan the move from tree `old` to tree `new`. Raises `LocalChanges` if work would be lost."""
    planner = _Planner(files, Plan(files.conversions_in(new.files)), force)
    if files.index.unmerged and not force:
        names = _names(set(files.index.unmerged))
        raise LocalChanges(f"a merge is unfinished in {names}; finish it, or use checkout -f")
    for path in {*old.files, *new.files, *files.index.entries, *files.index.unmerged}:
        checkpoint()
        planner.consider(path, old.files.get(path), new.files.get(path))
    planner.find_obstacles()
    if planner.protected:
        raise LocalChanges(
            f"local changes to {_names(planner.protected)} would be overwritten; move them, or "
            "clear the mark with git update-index --no-skip-worktree or --no-assume-unchanged"
        )
    if submodules := planner.submodules_with_work():
        raise LocalChanges(
            f"the submodule {_names(submodules)} would be overwritten, and contains local work "
            "or its own repository; move it away first"
        )
    untracked = set() if force else planner.untracked_in_the_way()
    if not force and (planner.modified or untracked):
        causes = {"local changes to": planner.modified, "untracked": untracked}
        what = " and ".join(f"{cause} {_names(paths)}" for cause, paths in causes.items() if paths)
        raise LocalChanges(f"{what} would be overwritten; move or commit them, or use checkout -f")
    files.index.resolved.clear()
    return planner.plan


class _Planner:
    def __init__(self, files: WorkingFiles, plan: Plan, force: bool) -> None:
        self.plan = plan
        self.modified: set[bytes] = set()
        # Edited files that are marked skip-worktree or assume-unchanged. Force spares them.
        self.protected: set[bytes] = set()
        self._files = files
        self._force = force

    def consider(self, path: bytes, old: Entry | None, new: Entry | None) -> None:
        """Add one path to the plan, or note the local change that prevents it."""
        staged = self._files.index.entries.get(path)
        if not self._force:
            if staged and _same(staged, new) and self._files.sparse.disagrees_with(staged):
                self._follow_patterns(staged)
            if _same(old, new) or _same(staged, new):
                return
            if not _same(staged, old):
                self.modified.add(path)
                return
        flags = staged.flags if staged else 0
        # Without sparse checkout, the mark is the user's own, and stays.
        kept_flags = 0 if self._files.sparse.is_enabled else flags & SKIP_WORKTREE
        if kept_flags and _same(staged, new):
            return
        if path not in self._files.sparse and (staged is None or staged.flags & SKIP_WORKTREE):
            if new:
                self.plan.records.append(IndexEntry(path, new.mode, new.id, flags=SKIP_WORKTREE))
            else:
                self.plan.forgotten.add(path)
            return
        if new is None:
            check_path(path)
        status = self._files.lstat(path)
        clean = bool(status and staged and self._files.matches(staged, status))
        target = None
        if new:
            target = IndexEntry(path, new.mode, new.id, flags=kept_flags | self._files.new_flags)
        is_marked = flags & (SKIP_WORKTREE | ASSUME_UNCHANGED)
        is_modified = status and not clean and not _same(staged, new)
        if (
            is_marked
            and is_modified
            and not (target and status and self._is_already_written(target, status, clean))
        ):
            self.protected.add(path)
            return
        if target and _same(staged, new):
            target = target._replace(flags=flags & ASSUME_UNCHANGED)
        if target and path not in self._files.sparse and (clean or not status or self._force):
            self._skip_worktree(target)
            return
        if clean and _same(staged, new):
            return
        if target and status and self._is_already_written(target, status, clean):
            self.plan.records.append(target._replace(stat=packed_stat(status)))
            return
        if status and not clean and not stat.S_ISDIR(status.st_mode):
            if staged:
                self.modified.add(path)
            else:
                self.plan.obstacles.add(path)
        if target:
            self.plan.writes.append(target)
        else:
            self.plan.removals.add(path)

    def _follow_patterns(self, staged: IndexEntry) -> None:
        """Apply changed sparse patterns to an entry. A modified file is left alone."""
        status = self._files.lstat(staged.path)
        entry = IndexEntry(staged.path, staged.mode, staged.id)
        if staged.flags & SKIP_WORKTREE:
            if status:
                self.plan.records.append(entry)
            else:
                self.plan.writes.append(entry)
        elif status is None or self._files.matches(staged, status):
            self._skip_worktree(entry)

    def _skip_worktree(self, entry: IndexEntry) -> None:
        self.plan.removals.add(entry.path)
        self.plan.records.append(entry._replace(flags=SKIP_WORKTREE))

    def _is_already_written(self, target: IndexEntry, status: os.stat_result, clean: bool) -> bool:
        """Whether the file already matches `target`, as after an interrupted checkout."""
        is_possible = not clean or target.mode == GITLINK
        return is_possible and self._files.matches(target, status, self.plan.conversions)

    def untracked_in_the_way(self) -> set[bytes]:
        """Return the untracked files in the way, except ignored ones, which git overwrites."""
        files, plan = self._files, self.plan
        above_removals = directories_above(plan.removals)
        above_removals -= {entry.path for entry in plan.records} | files.index.entries.keys()
        found = {
            parent
            for parent in above_removals
            if files.lstat(parent) and not files.is_real_directory(parent)
        }
        found |= plan.obstacles
        if not found:
            return found
        ignored = Ignored(files)
        return {path for path in found if b"/.git/" in path or not ignored(path)}

    def submodules_with_work(self) -> set[bytes]:
        """Return the submodules in the way whose files cannot be restored from their HEAD."""
        files = self._files
        submodules = {
            parent
            for parent in directories_above(self.plan.obstacles)
            if files.lstat(parent + b"/.git")
        }
        if submodules:
            submodules -= directories_above(files.index.entries)
        return {
            path
            for path in submodules
            if not can_be_restored(files.git_dir, os.fsdecode(files.root + path))
        }

    def find_obstacles(self) -> None:
        """Find the files that stand where a directory has to be, and the reverse."""
        files, plan = self._files, self.plan
        arriving = {entry.path for entry in (*plan.writes, *plan.records)}
        directories = directories_above(arriving)
        for path in directories_above(entry.path for entry in plan.writes) - plan.removals:
            if files.lstat(path) and not files.is_real_directory(path):
                plan.obstacles.add(path)
        for entry in stoppable(plan.writes):
            if files.is_real_directory(entry.path):
                plan.obstacles.update(set(files.files_below(entry.path)) - plan.removals)
        for path in stoppable(
            files.index.entries.keys() - plan.removals - plan.forgotten - arriving
        ):
            if path in directories or not arriving.isdisjoint(parents_of(path)):
                self.modified.add(path)
        plan.obstacles -= self.modified


def _same(entry: Entry | IndexEntry | None, other: Entry | None) -> bool:
    if entry is None or other is None:
        return entry is None and other is None
    return entry.id == other.id and entry.mode == other.mode


def _names(paths: set[bytes]) -> str:
    return some_of([os.fsdecode(path) for path in sorted(paths)])
