"""The three-way merge of trees, with the results of git's "ort" strategy.

1. List what each side has changed. Subtrees that equal the base's are never opened.
2. Find the renames of files that the other side has touched, and bring the three versions of
   each such file together at its new path.
3. Merge each path.
4. Move a file aside if a directory has come to stand in its place.
5. Write the differences from our tree.

Where git might merge in a way that this does not, such as by following the rename of a directory,
the result is a conflict.
"""

import os
from itertools import count

from gitnet.merge.changes import Changes, Version, require_blobs
from gitnet.merge.files import FileMerger
from gitnet.merge.paths import BASE, OURS, THEIRS, ChangedPaths, Labels, Stages
from gitnet.merge.result import MergedTree
from gitnet.merge.settings import MergeSettings
from gitnet.objects.parents import directories_above, parents_of
from gitnet.objects.tree import GITLINK
from gitnet.stopping import stoppable
from gitnet.store.object_store import ObjectStore
from gitnet.store.tree_writing import write_leaves


def merge_trees(
    objects: ObjectStore,
    trees: tuple[str | None, str, str],
    labels: Labels,
    settings: MergeSettings,
    depth: int = 0,
) -> MergedTree:
    """Merge the trees base, ours and theirs. A `depth` above 0 is for a merge of merge bases."""
    base, ours, theirs = trees
    result = MergedTree()
    paths = ChangedPaths(Changes(objects, base, ours), Changes(objects, base, theirs), labels)
    if settings.finds_renames:
        paths.follow_renames(objects, settings, result, is_for_bases=bool(depth))
    merge = _TreeMerge(paths, FileMerger(objects, settings, depth), result, bool(depth))
    to_read = (stages.versions for stages in paths.stages.values() if stages.all_differ)
    require_blobs(objects, (version for versions in to_read for version in versions))
    merge.run()
    result.tree = write_leaves(objects, ours, merge.differences_from_ours())[b""]
    return result


class _TreeMerge:
    def __init__(
        self, paths: ChangedPaths, files: FileMerger, result: MergedTree, is_for_bases: bool
    ) -> None:
        self._paths = paths
        self._labels = paths.labels
        self._files = files
        self._result = result
        self._is_for_bases = is_for_bases
        self._merged: dict[bytes, Version | None] = {}

    def run(self) -> None:
        for path, stages in stoppable(self._paths.stages.items()):
            self._merged[path] = self._merge_path(path, stages)
        files = [path for path, version in self._merged.items() if version]
        for path in sorted(directories_above(files).intersection(files)):
            self._move_file_from_directory(path)

    def _merge_path(self, path: bytes, stages: Stages) -> Version | None:
        base, ours, theirs = stages.versions
        if not stages.all_differ:
            return theirs if base == ours else ours
        if not (ours and theirs):
            return self._modified_and_deleted(path, stages)
        if ours.file_type != theirs.file_type:
            return self._of_distinct_types(path, stages, ours, theirs)
        merged = self._files.merge(path, base, ours, theirs, stages.labels(self._labels))
        name, result = os.fsdecode(path), self._result
        if merged.doubt:
            result.add_doubt(path, merged.doubt, stages.versions)
            return merged.version
        if merged.is_binary:
            _, one, other = map(os.fsdecode, stages.labels(self._labels))
            result.add_message(
                path, f"warning: Cannot merge binary files: {name} ({one} vs. {other})"
            )
        if merged.was_read:
            result.add_message(path, f"Auto-merging {name}")
        if not merged.is_clean:
            kind = "submodule" if ours.mode == GITLINK else "content" if base else "add/add"
            result.add_message(path, f"CONFLICT ({kind}): Merge conflict in {name}")
            result.conflicts[path] = stages.versions
        return merged.version

    def _modified_and_deleted(self, path: bytes, stages: Stages) -> Version | None:
        kept, gone = (OURS, THEIRS) if stages.versions[OURS] else (THEIRS, OURS)
        name, keeper = os.fsdecode(path), self._labels[kept]
        self._result.conflicts[path] = stages.versions
        self._result.add_message(
            path,
            f"CONFLICT (modify/delete): {name} deleted in {self._labels[gone]} and modified in "
            f"{keeper}.  Version {keeper} of {name} left in tree.",
        )
        return stages.versions[BASE if self._is_for_bases else kept]

    def _of_distinct_types(
        self, path: bytes, stages: Stages, ours: Version, theirs: Version
    ) -> Version | None:
        """Keep both versions. A regular file is the one to get another name."""
        base = stages.versions[BASE]
        if self._is_for_bases:
            return base
        staying = None
        for side, version, other in ((OURS, ours, theirs), (THEIRS, theirs, ours)):
            place = path if other.is_regular else self._unused_path(path, side)
            versions = [base if base and base.file_type == version.file_type else None, None, None]
            versions[side] = self._merged[place] = version
            self._result.conflicts[place] = versions
            staying = version if place == path else staying
        moved = "one of them" if staying else "both of them"
        self._result.add_message(
            path,
            f"CONFLICT (distinct types): {os.fsdecode(path)} had different types on each side; "
            f"renamed {moved} so each can be recorded somewhere.",
        )
        return staying

    def _move_file_from_directory(self, path: bytes) -> None:
        versions, result = self._paths.stages[path].versions, self._result
        has_directory = self._paths.ours.directories.get(path, (None, None))[1]
        side = THEIRS if has_directory else OURS
        place = self._unused_path(path, side)
        self._merged[place], self._merged[path] = self._merged[path], None
        result.conflicts[place] = result.conflicts.pop(path, versions)
        result.add_message(
            place,
            f"CONFLICT (file/directory): directory in the way of {os.fsdecode(path)} from "
            f"{self._labels[side]}; moving it to {os.fsdecode(place)} instead.",
        )
        if self._is_for_bases:
            result.doubts[path] = "it is a file in one merge base, and a directory in another"

    def _unused_path(self, path: bytes, side: int) -> bytes:
        start = path + b"~" + os.fsencode(self._labels[side]).replace(b"/", b"_")
        names = (start if number < 0 else b"%s_%d" % (start, number) for number in count(-1))
        return next(name for name in names if name not in self._paths.stages)

    def differences_from_ours(self) -> dict[bytes, Version | None]:
        """The leaves to write. A directory that only they have touched is taken as it is."""
        paths, merged = self._paths, self._merged
        touched = directories_above(
            path for path, version in merged.items() if version != paths.version_in(THEIRS, path)
        )
        leaves = {
            path: version
            for path, version in merged.items()
            if version != paths.version_in(OURS, path)
        }
        whole = {
            path: new
            for path, (_, new) in paths.theirs.directories.items()
            if path not in touched and path not in paths.ours.directories and not merged.get(path)
        }
        return {
            path: version
            for path, version in (leaves | whole).items()
            if whole.keys().isdisjoint(parents_of(path))
        }
