"""Finds what a checkout needs to know about LFS in the working tree."""

import os
import stat

from gitnet.config.values import Config
from gitnet.objects.lfs_pointer import LARGEST_POINTER, Pointer
from gitnet.objects.tree import EXECUTABLE, FILE
from gitnet.stopping import checkpoint
from gitnet.store.files import read_in_pieces
from gitnet.worktree.control_files import LFSCONFIG, check_size, config_in, parse_config
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.index import SKIP_WORKTREE, IndexEntry
from gitnet.worktree.listing import Listing
from gitnet.worktree.plan import Plan


def read_lfsconfig(files: WorkingFiles, plan: Plan, new: Listing) -> Config:
    """`.lfsconfig` as it will be after the plan: the working file, or the index's, or HEAD's."""
    name, objects = os.fsdecode(LFSCONFIG), files.git_dir.objects
    changed = {entry.path for entry in (*plan.writes, *plan.records)}
    if LFSCONFIG not in changed | plan.removals | plan.forgotten:
        config = checked_out_lfsconfig(files)
        if config is not None:
            return config
    return config_in(objects, new.files.get(LFSCONFIG), name)


def checked_out_lfsconfig(files: WorkingFiles) -> Config | None:
    """`.lfsconfig` as it is in the working tree, or else in the index."""
    name, objects = os.fsdecode(LFSCONFIG), files.git_dir.objects
    status = files.lstat(LFSCONFIG)
    if status and stat.S_ISREG(status.st_mode):
        check_size(LFSCONFIG, status.st_size)
        return parse_config(b"".join(read_in_pieces(files.root + LFSCONFIG)), name)
    if entry := files.index.entries.get(LFSCONFIG):
        return config_in(objects, entry, name)
    return None


def pointer_files(files: WorkingFiles, plan: Plan, new: Listing) -> list[IndexEntry]:
    """The LFS files that the plan leaves alone, and that still contain their pointer."""
    entries = files.index.entries | {entry.path: entry for entry in plan.records}
    changing = {entry.path for entry in plan.writes} | plan.removals
    found = []
    for path, wanted in new.files.items():
        checkpoint()
        entry = entries.get(path)
        if entry is None or path in changing or entry.flags & SKIP_WORKTREE:
            continue
        is_unchanged = (entry.id, entry.mode) == (wanted.id, wanted.mode)
        if is_unchanged and holds_its_pointer(files, entry, plan):
            found.append(entry)
    return found


def holds_its_pointer(files: WorkingFiles, entry: IndexEntry, plan: Plan) -> bool:
    """Whether the working file is exactly the LFS pointer that the index has for it."""
    status = files.lstat(entry.path)
    if status is None or not 0 < status.st_size <= LARGEST_POINTER:
        return False
    if entry.mode not in (FILE, EXECUTABLE) or files.mode_of(status, entry.mode) != entry.mode:
        return False
    if not plan.conversions.of(entry.path).is_lfs:
        return False
    objects = files.git_dir.objects
    if entry.id not in objects or objects.locate(entry.id).size > LARGEST_POINTER:
        return False
    pointer = Pointer.parse(b"".join(read_in_pieces(files.root + entry.path)))
    return pointer is not None and pointer == Pointer.parse(objects.read_as("blob", entry.id))
