"""Resolves one path that `read-tree -m` has left unmerged. See git-merge-one-file(1)."""

import os
from collections.abc import Sequence

from gitnet.diff.lines import TooCostly
from gitnet.errors import Conflict
from gitnet.merge.changes import Version
from gitnet.merge.files import is_binary
from gitnet.merge.lines import LineOptions, merge_lines
from gitnet.merge.settings import conflict_style
from gitnet.progress import Warn
from gitnet.repository.plumbing.index import carry_out, files_in_the_way, put_entry, update_path
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.index import IndexEntry
from gitnet.worktree.plan import Plan
from gitnet.worktree.safe_paths import check_path


def merge_one_file(
    files: WorkingFiles, path: bytes, versions: Sequence[Version | None], report: Warn
) -> None:
    """Merge the base's, our and their version into the index and the working file.

    Raises `Conflict` if that fails. Then the index is as before, and the file may have markers.
    """
    check_path(path)
    name, (base, ours, theirs) = os.fsdecode(path), versions
    if ours and theirs:
        _refuse_local_change(files, path, ours)
        _merge_both(files, path, base, ours, theirs, report)
    elif base:
        if {ours, theirs} - {base, None}:
            raise Conflict(f"'{name}' is deleted on one side, and modified on the other")
        if ours:
            _refuse_local_change(files, path, ours)
            report(f"Removing {name}")
            carry_out(files, Plan(files.conversions, removals={path}))
        files.index.remember_conflict(path)
        files.index.remove(path)
    elif ours:
        put_entry(files, IndexEntry(path, *ours), may_add=True)
    elif theirs:
        report(f"Adding {name}")
        if files.lstat(path):
            raise Conflict(f"the untracked '{name}' would be overwritten by the merge")
        put_entry(files, IndexEntry(path, *theirs), may_add=True)
        _write(files, path, theirs)


def _merge_both(
    files: WorkingFiles,
    path: bytes,
    base: Version | None,
    ours: Version,
    theirs: Version,
    report: Warn,
) -> None:
    name, objects = os.fsdecode(path), files.git_dir.objects
    merged, is_clean = ours, True
    if base is None and ours.id == theirs.id:
        report(f"Adding {name}")
    elif not (ours.is_regular and theirs.is_regular):
        raise Conflict(f"both sides have changed the symlink or submodule '{name}'")
    else:
        report(f"Auto-merging {name}" if base else f"Added {name} in both, but differently.")
        old, one, other = (
            objects.read_as("blob", version.id) if version else b""
            for version in (base, ours, theirs)
        )
        if any(map(is_binary, (old, one, other))):
            raise Conflict(f"the binary file '{name}' cannot be merged")
        style = conflict_style(files.git_dir.config)
        options = LineOptions((b"base", b"ours", b"theirs"), style, joins_over_punctuation=True)
        try:
            text, conflicts = merge_lines(old, one, other, options)
        except TooCostly:
            raise Conflict(f"the versions of '{name}' are too costly to compare") from None
        merged, is_clean = (
            ours._replace(id=objects.write("blob", text)),
            bool(base and not conflicts),
        )
    _write(files, path, merged)
    if not is_clean or ours.mode != theirs.mode:
        raise Conflict(f"{'permissions' if is_clean else 'content'} conflict in '{name}'")
    put_entry(files, IndexEntry(path, *merged), may_add=True)
    update_path(files, path, may_add=True, may_remove=False)


def _refuse_local_change(files: WorkingFiles, path: bytes, ours: Version) -> None:
    status = files.lstat(path)
    if status and not files.matches(IndexEntry(path, *ours), status):
        raise Conflict(f"local changes to '{os.fsdecode(path)}' would be overwritten by the merge")


def _write(files: WorkingFiles, path: bytes, version: Version) -> None:
    check_path(path, version.mode)
    if blocking := files_in_the_way(files, path):
        raise Conflict(f"'{os.fsdecode(min(blocking))}' is in the way of '{os.fsdecode(path)}'")
    carry_out(files, Plan(files.conversions, writes=[IndexEntry(path, *version)]))
