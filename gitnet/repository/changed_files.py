"""Lists the files that differ between trees, the index and the working tree."""

import os
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TypeAlias

from gitnet.diff.blobs import Blobs
from gitnet.diff.changes import Change, Version
from gitnet.diff.trees import diff_trees, is_directory
from gitnet.objects.tree import GITLINK, SYMLINK, Entry
from gitnet.repository.pathspec import Pathspec, selects
from gitnet.repository.status import submodule_changes, submodule_ignore_settings, tree_and_index
from gitnet.stopping import stoppable
from gitnet.store.git_dir import GitDir
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.index import INTENT_TO_ADD, IndexEntry
from gitnet.worktree.scan import scan, submodule_head

_Versions: TypeAlias = dict[bytes, Version]

_OUR_STAGE, _THEIR_STAGE = 2, 3


class ChangedFiles:
    """Finds the changes of the paths that `specs` select, or of all if there are none.

    Changes come in the order of their paths. Their contents can be read from `blobs`.
    """

    def __init__(self, git_dir: GitDir, specs: Sequence[Pathspec] = ()) -> None:
        self.git_dir = git_dir
        self.blobs = Blobs(git_dir.objects)
        self._specs = specs

    @cached_property
    def files(self) -> WorkingFiles:
        return WorkingFiles(self.git_dir)

    def between_trees(self, old: str | None, new: str | None) -> Iterator[Change]:
        for difference in diff_trees(self.git_dir.objects, old, new, self._may_select_below):
            path, before, after = difference
            if not is_directory(difference) and self._selects(path):
                yield Change(_version(path, before), _version(path, after))

    def from_tree_to_index(self, tree: str | None) -> Iterator[Change]:
        return self._compare(*self._tree_and_index(tree), unmerged=self.files.index.unmerged)

    def from_index_to_files(self) -> Iterator[Change]:
        """A path in conflict is listed as such, and then compared with our side of it."""
        index, new = self.files.index, self._working_versions()
        staged = [index.entries[path] for path in new if path in index.entries]
        staged += [e for stages in index.unmerged.values() for e in stages if e.stage == _OUR_STAGE]
        # An intent to add counts as absent, but as an empty file once its file is gone.
        old = {
            entry.path: _version(entry.path, entry)
            for entry in staged
            if not (entry.flags & INTENT_TO_ADD and new[entry.path].mode)
        }
        for path in index.unmerged.keys() - old.keys():
            new.pop(path, None)
        changes = self._compare(old, new)
        conflicts = self._compare({}, {}, unmerged=index.unmerged)
        return iter(sorted([*conflicts, *changes], key=lambda change: change.new.path))

    def from_tree_to_files(self, tree: str | None) -> Iterator[Change]:
        (old, new), working = self._tree_and_index(tree), self._working_versions()
        for path in working.keys() - new.keys():
            entry = self.files.index.entries.get(path)
            if entry and not entry.flags & INTENT_TO_ADD:  # Its directory equals the tree's.
                old[path] = _version(path, entry)
        return self._compare(old, new | working)

    def conflicts_in_files(self) -> Iterator[list[Change]]:
        """For each conflict that has both sides, the changes from them to the working file."""
        for path, stages in sorted(self.files.index.unmerged.items()):
            sides = [entry for entry in stages if entry.stage in (_OUR_STAGE, _THEIR_STAGE)]
            if len(sides) == 2 and self._selects(path):
                working = self._working_version(path, sides[0].mode)
                yield [Change(_version(path, side), working) for side in sides]

    def without_ignored_submodules(self, changes: Iterable[Change]) -> list[Change]:
        """Drop the changes of submodules whose `ignore` setting is `all`."""
        changes = list(changes)
        links = [c for c in changes if {c.old.mode, c.new.mode} - {0} == {GITLINK}]
        if not links:
            return changes
        setting = submodule_ignore_settings(self.files)
        ignored = {change for change in links if setting(change.new.path) == "all"}
        return [change for change in changes if change not in ignored]

    def _selects(self, path: bytes) -> bool:
        return not self._specs or selects(self._specs, path)

    def _may_select_below(self, directory: bytes) -> bool:
        return not self._specs or any(spec.may_match_below(directory) for spec in self._specs)

    def _tree_and_index(self, tree: str | None) -> tuple[_Versions, _Versions]:
        old, new = (
            {path: Version(path, *entry) for path, entry in side.items()}
            for side in tree_and_index(self.git_dir, tree, self.files.index)
        )
        return old, new

    def _compare(
        self, old: _Versions, new: _Versions, unmerged: Iterable[bytes] = ()
    ) -> Iterator[Change]:
        conflicts = set(unmerged)
        for path in stoppable(sorted(old.keys() | new.keys() | conflicts)):
            absent = Version(path)
            before, after = old.get(path, absent), new.get(path, absent)
            if (before != after or path in conflicts) and self._selects(path):
                yield Change(absent, absent) if path in conflicts else Change(before, after)

    def _working_versions(self) -> _Versions:
        """The versions of the tracked files that may differ from the index."""
        files = self.files
        changed = scan(files, None).changed
        modes = {path: files.index.entries[path].mode for path in changed}
        modes |= {path: stages[-1].mode for path, stages in files.index.unmerged.items()}
        versions = {
            path: Version(path) if changed.get(path) == "D" else self._working_version(path, mode)
            for path, mode in stoppable(modes.items())
            if self._selects(path)
        }
        for path, inside in submodule_changes(files, changed, "normal", "untracked").items():
            if inside.modified_content or inside.untracked_content:
                staged = _version(path, files.index.entries[path])
                versions[path] = versions.get(path, staged)._replace(is_dirty=True)
        return versions

    def _working_version(self, path: bytes, recorded_mode: int) -> Version:
        files = self.files
        status = files.lstat(path)
        if status is None or not (mode := files.mode_of(status, recorded_mode)):
            return Version(path)
        if mode == GITLINK:
            head = submodule_head(files, path)
            return Version(path, mode, head) if head else Version(path)
        conversion = files.conversions.of(path)
        if conversion.needs_clean_filter and mode != SYMLINK:
            self.git_dir.setup.warn(
                f"gitnet runs no filters, so '{os.fsdecode(path)}' is compared without "
                f"its filter '{conversion.filter}'; git diff applies it"
            )
        size, pieces = files.content(path, status, conversion)
        object_id = self.git_dir.format.id_of_stream("blob", size, pieces)
        if object_id not in self.blobs:
            self.blobs.add_unstored(
                object_id, size, lambda: b"".join(files.content(path, status, conversion)[1])
            )
        return Version(path, mode, object_id)


def _version(path: bytes, entry: Entry | IndexEntry | None) -> Version:
    return Version(path, entry.mode, entry.id) if entry else Version(path)
