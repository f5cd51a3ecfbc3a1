"""Tell the files of an interrupted checkout from those that a user has added or edited since."""

import os
import stat
from collections.abc import Iterator

from gitnet.objects.lfs_pointer import Pointer
from gitnet.objects.parents import parents_of
from gitnet.objects.tree import GITLINK, Entry
from gitnet.store.git_dir import GitDir
from gitnet.worktree.conversion import Conversions
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.index import IndexEntry
from gitnet.worktree.listing import list_tree


def foreign_files(git_dir: GitDir, commit: str) -> Iterator[str]:
    """The working files that a checkout of `commit` cannot have written, whole or in part."""
    files = WorkingFiles(git_dir)
    tree = list_tree(git_dir.objects, git_dir.history()[commit].tree).files
    conversions = files.conversions_in(tree)
    submodules = {path for path, entry in tree.items() if entry.mode == GITLINK}
    for name in set(os.listdir(files.root)) - {b".git"}:
        for path in files.files_below(name) if files.is_real_directory(name) else [name]:
            is_in_submodule = not submodules.isdisjoint(parents_of(path))
            if not is_in_submodule and not _was_written(files, conversions, path, tree.get(path)):
                yield os.fsdecode(path)


def _was_written(
    files: WorkingFiles, conversions: Conversions, path: bytes, entry: Entry | None
) -> bool:
    status, objects = files.lstat(path), files.git_dir.objects
    if entry is None or status is None or entry.id not in objects:
        return False
    if files.matches(IndexEntry(path, entry.mode, entry.id), status, conversions):
        return True
    if not stat.S_ISREG(status.st_mode):
        return False
    conversion = conversions.of(path)
    if conversion.is_lfs and (pointer := Pointer.parse(next(objects.stream(entry.id), b""))):
        return status.st_size < pointer.size
    expected = conversion.to_file(lambda: objects.stream(entry.id), entry.id)
    if conversion.encoding:
        return status.st_size == 0  # It is written in one piece.
    with open(files.root + path, "rb") as file:
        is_prefix = all(piece.startswith(file.read(len(piece))) for piece in expected)
        return is_prefix and not file.read(1)
