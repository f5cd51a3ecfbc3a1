"""Stage working files in the index, and write the index as a tree."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import NamedTuple

from gitnet.config.remotes import promisor_remote
from gitnet.errors import Conflict, NotFound
from gitnet.formatting import some_of
from gitnet.objects.lfs_pointer import LARGEST_POINTER, Pointer
from gitnet.objects.parents import directories_above, parent_of, parents_of
from gitnet.objects.tree import FILE, GITLINK
from gitnet.repository.pathspec import Pathspec, selects
from gitnet.store.git_dir import GitDir
from gitnet.store.lfs import LfsStore
from gitnet.store.tree_writing import write_leaves
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.ignore import Ignored
from gitnet.worktree.index import (
    INTENT_TO_ADD,
    SKIP_WORKTREE,
    Index,
    IndexEntry,
    packed_stat,
)
from gitnet.worktree.safe_paths import check_path
from gitnet.worktree.scan import scan, submodule_head, untracked_below

_MAX_BUFFERED_BYTES = 8 << 20


@contextmanager
def editing_index(git_dir: GitDir) -> Iterator[WorkingFiles]:
    """Lock and read the index, and write it back unless the block raises."""
    with git_dir.scratch.lock(git_dir.index_path) as lock:
        files = WorkingFiles(git_dir)
        before = dict(files.index.entries)
        yield files
        entries = files.index.entries.items()
        files.write_index(lock, (path for path, entry in entries if before.get(path) is not entry))


class NotAdded(NamedTuple):
    """The paths that `add` was asked for and left out."""

    ignored: list[bytes]
    outside_sparse_checkout: list[bytes]


def add(
    files: WorkingFiles,
    specs: Sequence[Pathspec],
    *,
    force: bool,
    only_tracked: bool,
    sparse: bool = False,
) -> NotAdded:
    """Stage what `specs` match. Paths outside the sparse checkout count only with `sparse`."""
    index, ignored = files.index, None if force else Ignored(files)
    found = scan(files, ignored)
    untracked = [] if only_tracked else found.untracked
    nearby = (path for path in untracked if any(spec.may_match_below(path) for spec in specs))
    new = [path.rstrip(b"/") for top in nearby for path in untracked_below(files, top, ignored)]
    named = [spec for spec in specs if spec.path and not spec.excludes]
    for spec in named:
        is_known = any(map(spec.matches, chain(new, index.entries, index.unmerged)))
        if not is_known and (only_tracked or files.lstat(spec.path) is None):
            raise NotFound(f"the path '{os.fsdecode(spec.path)}' matches no file")
    refused = [
        spec.path
        for spec in named
        if ignored and not only_tracked and _names_ignored(files, ignored, spec.path)
    ]
    for entry in found.refreshed:
        index.put(entry)
    outside = [] if sparse else _outside_sparse_checkout(files, specs, named, new)
    for path in [*found.changed, *index.unmerged, *new]:
        if selects(specs, path) and (sparse or path in files.sparse):
            status = None if found.changed.get(path) == "D" else files.lstat(path)
            if status:
                stage_file(files, path, status)
            else:
                index.remember_conflict(path)
                index.remove(path)
    for path in directory_file_conflicts(index):
        if not files.lstat(path) or files.is_real_directory(path):
            index.remove(path)
    if in_the_way := set(directory_file_conflicts(index)):
        for path in [path for path in index.entries if not in_the_way.isdisjoint(parents_of(path))]:
            index.remove(path)
    return NotAdded(refused, outside)


def _outside_sparse_checkout(
    files: WorkingFiles, specs: Sequence[Pathspec], named: list[Pathspec], new: list[bytes]
) -> list[bytes]:
    """The new files that lie outside, and the pathspecs that match nothing inside."""
    outside = [path for path in new if path not in files.sparse and selects(specs, path)]
    skipped = {path for path, entry in files.index.entries.items() if entry.flags & SKIP_WORKTREE}
    if skipped or files.sparse.is_enabled:
        for spec in named:
            matched = list(filter(spec.matches, chain(files.index.entries, files.index.unmerged)))
            is_inside = any(path in files.sparse and path not in skipped for path in matched)
            if matched and not is_inside and not any(map(spec.matches, new)):
                outside.append(spec.path)
    return outside


def _names_ignored(files: WorkingFiles, ignored: Ignored, path: bytes) -> bool:
    """As for git, an ignored directory counts even if there are tracked files in it."""
    directories = filter(files.is_real_directory, (path, *parents_of(path)))
    if any(ignored(directory, is_directory=True) for directory in directories):
        return True
    is_tracked = path in files.index.entries or path in files.index.unmerged
    is_file = files.lstat(path) is not None and not files.is_real_directory(path)
    return is_file and not is_tracked and ignored(path)


def directory_file_conflicts(index: Index) -> list[bytes]:
    """Return the paths that the index has both as a file and as a directory."""
    return sorted(directories_above(index.entries).intersection(index.entries))


def stage_file(files: WorkingFiles, path: bytes, status: os.stat_result) -> None:
    """Store a working file, and put its entry in the index."""
    old = files.index.entries.get(path)
    mode = files.mode_of(status, old.mode if old else FILE)
    check_path(path, mode)
    object_id = (
        submodule_head(files, path) if mode == GITLINK else mode and store_file(files, path, status)
    )
    if object_id:
        files.index.remember_conflict(path)
        files.index.put(
            IndexEntry(path, mode, object_id, packed_stat(status), flags=files.new_flags)
        )
    elif not (old and old.mode == mode):
        raise Conflict(f"'{os.fsdecode(path)}' is neither a file nor a repository with a commit")


def store_file(files: WorkingFiles, path: bytes, status: os.stat_result) -> str:
    """Store a working file as a blob, and return its id. LFS content goes to the LFS store."""
    files.check_storable(path, status)
    conversion, objects = files.conversions.of(path), files.git_dir.objects
    size, content = files.content(path, status, conversion)
    if size > _MAX_BUFFERED_BYTES:
        return objects.write_stream("blob", size, content)
    data = b"".join(content)
    pointer = Pointer.parse(data) if conversion.is_lfs and size <= LARGEST_POINTER else None
    if (
        pointer
        and pointer.size == status.st_size
        and pointer not in (lfs := LfsStore(files.git_dir))
    ):
        import shutil

        with files.git_dir.scratch as scratch:
            lfs.take(
                shutil.copyfile(os.fsdecode(files.root + path), scratch.temporary_path()), pointer
            )
    return objects.write("blob", data)


def write_index_tree(git_dir: GitDir, index: Index) -> str:
    """Store the index as trees, update its cache tree, and return the id of the top one."""
    if index.unmerged:
        raise Conflict(
            f"a merge is unfinished in {some_of(sorted(map(os.fsdecode, index.unmerged)))}; "
            "resolve the conflicts, and add the files"
        )
    if (cached := index.trees.get(b"")) and git_dir.objects.freshen(cached):
        return cached
    entries = [entry for entry in index.entries.values() if not entry.flags & INTENT_TO_ADD]
    if not promisor_remote(git_dir.config):
        for entry in entries:
            is_cached = parent_of(entry.path) in index.trees
            if not is_cached and entry.mode != GITLINK and entry.id not in git_dir.objects:
                raise NotFound(f"the object {entry.id} for '{os.fsdecode(entry.path)}' is missing")
    if conflicts := directory_file_conflicts(index):
        name = os.fsdecode(conflicts[0])
        raise Conflict(f"the index has '{name}' both as a file and as a directory")
    trees = write_leaves(
        git_dir.objects, None, {entry.path: (entry.mode, entry.id) for entry in entries}
    )
    index.trees = trees if len(entries) == len(index.entries) else {}
    return trees[b""]
