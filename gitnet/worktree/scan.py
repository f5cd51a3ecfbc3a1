"""Compares the working files with the index, in one pass over the directories."""

import os
import stat
from collections.abc import Iterator

from gitnet.config.files import read_settings
from gitnet.config.values import Config
from gitnet.errors import Unsupported
from gitnet.objects.parents import directories_above
from gitnet.objects.tree import GITLINK, SYMLINK
from gitnet.records import field, record
from gitnet.stopping import checkpoint, stoppable
from gitnet.store.discovery import location_at
from gitnet.store.ref_backends import open_refs
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.ignore import Ignored
from gitnet.worktree.index import (
    ASSUME_UNCHANGED,
    INTENT_TO_ADD,
    SKIP_WORKTREE,
    IndexEntry,
    Stat,
    packed_stat,
    recorded_size,
)
from gitnet.worktree.kernel import file_kernel

_MOST_THREADS = 8


@record()
class Scan:
    """How the working files differ from the index."""

    # git's letter for each tracked path that differs: M, T, D, or A if it is intent-to-add.
    changed: dict[bytes, str] = field(default_factory=dict)
    # A directory with nothing tracked in it ends in a slash.
    untracked: list[bytes] = field(default_factory=list)
    # Entries that are unchanged, but had to be read to tell, with their new stat data.
    refreshed: list[IndexEntry] = field(default_factory=list)
    # Changed paths that may be unchanged: only their clean filter could tell.
    uncertain: list[bytes] = field(default_factory=list)


def scan(files: WorkingFiles, ignored: Ignored | None) -> Scan:
    """Compare the working tree with the index. Without `ignored`, ignored files are untracked."""
    found, index = Scan(), files.index
    directories = directories_above([*index.entries, *index.unmerged])
    others, missing = _find_differences(files, directories)
    unseen = {path: index.entries[path] for path in missing}
    for path in stoppable(others):
        entry = index.entries.get(path)
        try:
            status = os.lstat(files.root + path)
        except FileNotFoundError:  # It has gone since its directory was listed.
            unseen |= {path: entry} if entry else {}
            continue
        is_directory = stat.S_ISDIR(status.st_mode)
        if entry and (entry.flags or not files.looks_unchanged(entry, status)):
            _examine(files, entry, status, found)
        if path in index.unmerged or (entry and (not is_directory or entry.mode == GITLINK)):
            continue
        if (is_directory and path in directories) or not files.mode_of(status):
            continue
        if not (ignored and ignored(path, is_directory=is_directory)):
            found.untracked.append(path + b"/" if is_directory else path)
    if files.ignores_case:
        _match_other_case(files, found, unseen, directories, ignored)
    unwatched = ASSUME_UNCHANGED | SKIP_WORKTREE
    found.changed.update(
        {path: "D" for path, entry in unseen.items() if not entry.flags & unwatched}
    )
    return found


def _find_differences(
    files: WorkingFiles, directories: set[bytes]
) -> tuple[list[bytes], list[bytes]]:
    """Return the paths that need a closer look, and those of the entries that are missing."""
    index = files.index
    if kernel := file_kernel():
        threads = min(os.cpu_count() or 1, _MOST_THREADS)
        entries, written = list(index.entries.values()), index.mtime_ns or 0
        return kernel.find_differences(files.root, entries, list(directories), written, threads)
    others, unseen, pending = [], dict(index.entries), [b""]
    for prefix in pending:
        checkpoint()
        for item in _list(files, prefix):
            if entry := unseen.pop(path := prefix + item.name, None):
                status = item.stat(follow_symlinks=False)
                if entry.flags or not files.looks_unchanged(entry, status):
                    others.append(path)
            elif path in directories and item.is_dir(follow_symlinks=False):
                pending.append(path + b"/")
            else:
                others.append(path)
    return others, list(unseen)


def _match_other_case(
    files: WorkingFiles,
    found: Scan,
    unseen: dict[bytes, IndexEntry],
    directories: set[bytes],
    ignored: Ignored | None,
) -> None:
    """With `core.ignoreCase`, a name that differs from a tracked one only in case is tracked."""
    for path in list(unseen):
        if status := files.lstat(path):
            _examine(files, unseen.pop(path), status, found)
    if not found.untracked:
        return
    tracked = {path.lower() for path in (*files.index.entries, *files.index.unmerged)}
    spellings = {path.lower(): path for path in directories}
    untracked: list[bytes] = []
    for top in found.untracked:
        if top.endswith(b"/") and top[:-1].lower() in spellings:
            untracked += untracked_below(files, top, ignored)
        else:
            untracked.append(top)
    found.untracked = [path for path in untracked if path.lower() not in tracked]


def untracked_below(files: WorkingFiles, path: bytes, ignored: Ignored | None) -> Iterator[bytes]:
    """Expand an untracked path from `scan` to files. A nested repository stays one path."""
    pending = [path]
    while pending:
        path = pending.pop()
        if not path.endswith(b"/") or is_repository(files, path):
            yield path
            continue
        for item in filter(_is_trackable, _list(files, path)):
            is_directory = item.is_dir(follow_symlinks=False)
            if not (ignored and ignored(path + item.name, is_directory=is_directory)):
                pending.append(path + item.name + (b"/" if is_directory else b""))


def is_repository(files: WorkingFiles, path: bytes) -> bool:
    """Whether the directory `path` is the working tree of another repository."""
    place = os.fsdecode(files.root + path)
    return os.path.lexists(os.path.join(place, ".git")) and location_at(place) is not None


def submodule_head(files: WorkingFiles, path: bytes) -> str | None:
    """Return the commit that is checked out in the repository at `path`, if any."""
    location = is_repository(files, path) and location_at(os.fsdecode(files.root + path))
    if location:
        _check_object_format(files, path, location.common)
    return (
        open_refs(location.git_dir, location.common, files.git_dir.format).get("HEAD")
        if location
        else None
    )


def _check_object_format(files: WorkingFiles, path: bytes, git_dir: str) -> None:
    config = Config(read_settings(os.path.join(git_dir, "config")))
    ours, theirs = files.git_dir.format.name, config.get("extensions.objectformat") or "sha1"
    if ours != theirs:
        name = os.fsdecode(path)
        raise Unsupported(f"this repository uses {ours}, and the submodule '{name}' {theirs}")


def _examine(files: WorkingFiles, entry: IndexEntry, status: os.stat_result, found: Scan) -> None:
    mode, path = files.mode_of(status, entry.mode), entry.path
    if entry.flags & (ASSUME_UNCHANGED | SKIP_WORKTREE):
        return
    if mode == GITLINK:
        head = submodule_head(files, path)
        if entry.mode != GITLINK:
            found.changed[path] = "T" if head else "D"
        elif head not in (None, entry.id):
            found.changed[path] = "M"
    elif entry.flags & INTENT_TO_ADD:
        found.changed[path] = "A"
    elif mode >> 12 != entry.mode >> 12:
        found.changed[path] = "T"
    elif mode != entry.mode or Stat.unpack(entry.stat).size not in (0, recorded_size(status)):
        found.changed[path] = "M"
    elif files.blob_id(path, status, conversion := files.conversions.of(path)) != entry.id:
        found.changed[path] = "M"
        if conversion.needs_clean_filter and mode != SYMLINK:
            found.uncertain.append(path)
    else:
        found.refreshed.append(entry._replace(stat=packed_stat(status)))


def _list(files: WorkingFiles, prefix: bytes) -> list[os.DirEntry[bytes]]:
    with os.scandir(files.root + prefix) as items:
        return [item for item in items if item.name != b".git"]


def _is_trackable(item: os.DirEntry[bytes]) -> bool:
    return item.is_symlink() or item.is_dir() or item.is_file()
