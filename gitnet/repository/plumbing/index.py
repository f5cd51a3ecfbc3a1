"""The work of `update-index` and `checkout-index`."""

import os
import stat
from collections.abc import Iterable

from gitnet.errors import Conflict, NotFound
from gitnet.objects.parents import parents_of
from gitnet.objects.tree import DIRECTORY, GITLINK
from gitnet.progress import Warn
from gitnet.repository.staging import directory_file_conflicts, stage_file
from gitnet.store.lfs import LfsStore
from gitnet.worktree.checkout import Checkout
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.index import ASSUME_UNCHANGED, SKIP_WORKTREE, IndexEntry
from gitnet.worktree.plan import Plan
from gitnet.worktree.safe_paths import check_path
from gitnet.worktree.scan import scan


def put_entry(files: WorkingFiles, entry: IndexEntry, *, may_add: bool) -> None:
    """Put an entry in the index without looking at its file, as `--cacheinfo` does."""
    check_path(entry.path, entry.mode)
    _require_known(files, entry.path, may_add)
    files.index.remember_conflict(entry.path)
    files.index.put(entry._replace(mode=GITLINK) if entry.mode == DIRECTORY else entry)
    _refuse_directory_file_conflicts(files)


def update_path(files: WorkingFiles, path: bytes, *, may_add: bool, may_remove: bool) -> None:
    """Make the index entry of `path` match its working file."""
    status, entry = files.lstat(path), files.index.entries.get(path)
    if entry and entry.flags & SKIP_WORKTREE:
        if may_remove:
            files.index.remove(path)
    elif (
        entry
        and status
        and (entry.flags & ASSUME_UNCHANGED or files.looks_unchanged(entry, status))
    ):
        return
    elif status and not (stat.S_ISDIR(status.st_mode) and entry and entry.mode != GITLINK):
        _require_known(files, path, may_add)
        stage_file(files, path, status)
        if entry is None:
            _refuse_directory_file_conflicts(files)
    elif may_remove:
        files.index.remember_conflict(path)
        files.index.remove(path)
    else:
        raise NotFound(f"'{os.fsdecode(path)}' does not exist, and --remove was not given")


def refresh(files: WorkingFiles) -> list[bytes]:
    """Update the stat data of unchanged files, and return the paths that differ."""
    found = scan(files, None)
    for entry in found.refreshed:
        files.index.put(entry)
    return list(found.changed)


def restore(files: WorkingFiles, paths: Iterable[bytes], warn: Warn, *, force: bool) -> list[str]:
    """Write files as the index has them. Returns why some were not."""
    plan, complaints = Plan(files.conversions), []
    for path in paths:
        entry, status, name = files.index.entries.get(path), files.lstat(path), os.fsdecode(path)
        blocking = files_in_the_way(files, path)
        if entry is None:
            complaints.append(
                f"{name} is {'unmerged' if path in files.index.unmerged else 'not in the index'}"
            )
        elif status and files.matches(entry, status):
            continue
        elif blocking and not force:
            raise Conflict(f"'{os.fsdecode(min(blocking))}' is in the way of '{name}'")
        elif status and not force:
            complaints.append(f"{name} already exists, no checkout")
        else:
            check_path(path, entry.mode)
            plan.writes.append(entry)
            plan.obstacles |= (
                set(files.files_below(path)) if files.is_real_directory(path) else blocking
            )
    carry_out(files, plan, warn)
    return complaints


def files_in_the_way(files: WorkingFiles, path: bytes) -> set[bytes]:
    """What stands where a directory above `path` has to be."""
    return {
        one for one in parents_of(path) if files.lstat(one) and not files.is_real_directory(one)
    }


def carry_out(files: WorkingFiles, plan: Plan, warn: Warn | None = None) -> None:
    """Remove and write the files of a plan. The index stays as it is."""
    git_dir = files.git_dir
    with git_dir.scratch:
        checkout = Checkout(files, plan, warn or git_dir.setup.warn, fresh=False)
        lfs, pointers = LfsStore(git_dir), checkout.measure(lfs=True)
        # These commands are offline, so a file whose LFS object is missing stays a pointer.
        checkout.leave_pointers([path for path, pointer in pointers.items() if pointer not in lfs])
        for batch in checkout.prepare():
            checkout.write(batch)
        checkout.write_links()
    files.forget_directories()


def _require_known(files: WorkingFiles, path: bytes, may_add: bool) -> None:
    if not (may_add or path in files.index.entries or path in files.index.unmerged):
        raise NotFound(f"'{os.fsdecode(path)}' is not in the index, and --add was not given")


def _refuse_directory_file_conflicts(files: WorkingFiles) -> None:
    if conflicts := directory_file_conflicts(files.index):
        raise Conflict(f"'{os.fsdecode(conflicts[0])}' would be both a file and a directory")
