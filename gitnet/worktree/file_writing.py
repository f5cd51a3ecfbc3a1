"""Create directories, and write one working file, in place or by a rename."""

import errno
import os
import stat
from collections.abc import Iterable

from gitnet.objects.tree import EXECUTABLE, SYMLINK
from gitnet.stopping import checkpoint
from gitnet.store.files import remove_if_present, remove_tree
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.index import IndexEntry
from gitnet.worktree.kernel import file_kernel

_CREATE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
_DIRECTORIES_AT_ONCE = 1024


def create_directories(root: bytes, paths: Iterable[bytes], threads: int) -> None:
    """Create directories from the top down. A file or a symlink in the way is removed."""
    kernel, levels = file_kernel(), dict[int, list[bytes]]()
    for path in sorted(paths):
        levels.setdefault(path.count(b"/"), []).append(path)
    for _, level in sorted(levels.items()):
        for start in range(0, len(level), _DIRECTORIES_AT_ONCE):
            checkpoint()
            part = level[start : start + _DIRECTORIES_AT_ONCE]
            if kernel:
                made = kernel.create_directories(root, part, threads)
                part = [path for path, is_made in zip(part, made, strict=True) if not is_made]
            for path in part:
                _create_directory(root + path)


def _create_directory(full_path: bytes) -> None:
    checkpoint()
    try:
        os.mkdir(full_path)
    except FileExistsError:
        if not stat.S_ISDIR(os.lstat(full_path).st_mode):
            os.unlink(full_path)
            os.mkdir(full_path)


def permissions_of(entry: IndexEntry) -> int:
    """Those of a new file, before the umask."""
    return 0o777 if entry.mode == EXECUTABLE else 0o666


def create_file(
    files: WorkingFiles, full_path: bytes, entry: IndexEntry, content: Iterable[bytes]
) -> os.stat_result:
    """Create a file or a symlink, and return its stat data. The path must not exist."""
    if entry.mode == SYMLINK and files.has_symlinks:
        os.symlink(b"".join(content).partition(b"\0")[0], full_path)
        return os.lstat(full_path)
    descriptor = os.open(full_path, _CREATE, permissions_of(entry))
    try:
        for piece in content:
            checkpoint()
            while (written := os.write(descriptor, piece)) < len(piece):
                piece = piece[written:]
        return os.fstat(descriptor)
    finally:
        os.close(descriptor)


def replace_file(
    files: WorkingFiles, full_path: bytes, entry: IndexEntry, content: Iterable[bytes]
) -> os.stat_result:
    """Write a temporary file, rename it to `full_path`, and return its stat data."""
    staged = os.fsencode(files.git_dir.scratch.temporary_path())
    create_file(files, staged, entry, content)
    try:
        os.replace(staged, full_path)
    except OSError as error:
        if error.errno == errno.EISDIR and not any(files.files_below(entry.path)):
            remove_tree(os.fsdecode(full_path))
        elif error.errno == errno.EXDEV:
            remove_if_present(os.fsdecode(full_path))
        else:
            raise
        import shutil

        shutil.move(os.fsdecode(staged), os.fsdecode(full_path))
    return os.lstat(full_path)
