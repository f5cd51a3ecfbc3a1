"""The three versions of each changed path in a merge, brought together across renames."""

import os
from typing import NamedTuple, TypeAlias

from gitnet.merge.changes import Changes, Version
from gitnet.merge.renames import Renames
from gitnet.merge.result import MergedTree
from gitnet.merge.settings import MergeSettings
from gitnet.objects.parents import directories_above, parent_of, parents_of
from gitnet.store.object_store import ObjectStore

BASE, OURS, THEIRS = range(3)

# The names of the base and the two sides, for markers and messages.
Labels: TypeAlias = tuple[str, str, str]


class Stages(NamedTuple):
    """A file's version in the base and on each side, and the path that each comes from."""

    versions: list[Version | None]
    paths: list[bytes]

    @property
    def all_differ(self) -> bool:
        return len(set(self.versions)) == 3

    def labels(self, names: Labels) -> tuple[bytes, bytes, bytes]:
        """The labels of conflict markers, which after a rename have the paths too."""
        is_renamed = len(set(self.paths)) > 1
        base, ours, theirs = (
            os.fsencode(name) + (b":" + path if is_renamed else b"")
            for name, path in zip(names, self.paths, strict=True)
        )
        return base, ours, theirs


class ChangedPaths:
    """The `stages` of every file that either side has changed."""

    def __init__(self, ours: Changes, theirs: Changes, labels: Labels) -> None:
        self.ours, self.theirs, self.labels = ours, theirs, labels
        self._sides = {OURS: ours, THEIRS: theirs}
        self.stages = {
            path: Stages([self.version_in(stage, path) for stage in range(3)], [path] * 3)
            for path in sorted(ours.files | theirs.files)
        }

    def version_in(self, stage: int, path: bytes) -> Version | None:
        """The version of a changed path in one of the three trees."""
        if stage != BASE and path in self._sides[stage].files:
            return self._sides[stage].files[path].new
        change = self.ours.files.get(path) or self.theirs.files.get(path)
        return change.old if change else None

    def follow_renames(
        self, objects: ObjectStore, settings: MergeSettings, result: MergedTree, is_for_bases: bool
    ) -> None:
        """Move the versions of renamed files to their new paths, or add conflicts to `result`."""
        targets: dict[bytes, dict[int, bytes]] = {}
        for side, changes in self._sides.items():
            other = self._sides[_other(side)]
            checks_directories = settings.finds_directory_renames and not is_for_bases
            stranded = [
                path
                for path in (other.added if checks_directories else ())
                if changes.has_removed_directory(parent_of(path))
            ]
            removed = set(map(parent_of, stranded))
            wanted = changes.deleted.keys() & other.files.keys()
            also = [path for path in changes.deleted if not removed.isdisjoint(parents_of(path))]
            renames = Renames(objects, changes, wanted, also, settings.rename_limit)
            moved = directories_above([*renames.found, *renames.ambiguous])
            for path in stranded:
                if parent_of(path) in moved:
                    self._doubt(result, path, f"{self.labels[side]} has renamed its directory")
            for path in wanted & renames.ambiguous:
                self._doubt(result, path, f"it is unclear where {self.labels[side]} has moved it")
            for path in wanted & renames.found.keys():
                targets.setdefault(path, {})[side] = renames.found[path]
        for source in sorted(targets):
            self._follow(source, targets[source], result, is_for_bases)

    def _follow(
        self, source: bytes, targets: dict[int, bytes], result: MergedTree, is_for_bases: bool
    ) -> None:
        side, target = next(iter(targets.items()))
        other, old, new = _other(side), self.stages[source], self.stages[target]
        changed, renamed = old.versions[other], new.versions[side]
        is_renamed_alike = targets.get(other) == target
        if is_renamed_alike or (
            changed
            and renamed
            and changed.file_type == renamed.file_type
            and not new.versions[other]
        ):
            for stage in (BASE,) if is_renamed_alike else (BASE, other):
                new.versions[stage], new.paths[stage] = old.versions[stage], source
            old.versions[:] = None, None, None
        elif changed or is_for_bases:
            reason = f"{self.labels[side]} has renamed it to {os.fsdecode(target)}"
            self._doubt(result, source, f"{reason}, which clashes with {self.labels[other]}")
        else:
            self._report_lost_rename(source, targets, result)

    def _report_lost_rename(
        self, source: bytes, targets: dict[int, bytes], result: MergedTree
    ) -> None:
        """The other side has deleted the file, or has given it another name."""
        name, old = os.fsdecode(source), self.stages[source]
        moves = [f"to {os.fsdecode(path)} in {self.labels[side]}" for side, path in targets.items()]
        if len(targets) == 2:
            text = f"CONFLICT (rename/rename): {name} renamed {' and '.join(moves)}."
            result.add_message(source, text)
            result.conflicts[source] = old.versions
            result.conflicts |= {path: self.stages[path].versions for path in targets.values()}
            return
        [(side, target)] = targets.items()
        deleter = self.labels[_other(side)]
        text = f"CONFLICT (rename/delete): {name} renamed {moves[0]}, but deleted in {deleter}."
        result.add_message(target, text)
        result.conflicts[target] = [old.versions[BASE], *self.stages[target].versions[OURS:]]

    def _doubt(self, result: MergedTree, path: bytes, reason: str) -> None:
        result.add_doubt(path, reason, self.stages[path].versions.copy())


def _other(side: int) -> int:
    return OURS + THEIRS - side
