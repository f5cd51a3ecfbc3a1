"""File operations that every writer in a git directory needs."""

import errno
import os
from collections.abc import Iterator
from contextlib import suppress

from gitnet.limits import MIB
from gitnet.stopping import checkpoint
from gitnet.store.sharing import UNSHARED, Sharing

_SMALL_FILE = 1 << 16


def read_if_present(path: str, flags: int = 0) -> bytes | None:
    """Return a file's content, or None if there is no such file.

    `open` would make twice the system calls, and each hands the GIL to another thread.
    """
    try:
        descriptor = os.open(path, flags | os.O_RDONLY | getattr(os, "O_BINARY", 0))
    except (FileNotFoundError, NotADirectoryError):
        return None
    try:
        pieces = [os.read(descriptor, _SMALL_FILE)]
        while piece := os.read(descriptor, _SMALL_FILE * len(pieces)):
            pieces.append(piece)
        return b"".join(pieces)
    except IsADirectoryError:
        return None
    except OSError as error:
        error.filename = path
        raise
    finally:
        os.close(descriptor)


def read_in_pieces(path: str | bytes) -> Iterator[bytes]:
    with open(path, "rb", buffering=0) as file:
        while piece := file.read(MIB):
            checkpoint()
            yield piece


def list_if_present(directory: str) -> list[str]:
    try:
        return os.listdir(directory)
    except (FileNotFoundError, NotADirectoryError):
        return []


def files_below(directory: str) -> Iterator[str]:
    """Yield relative paths, following symlinks. Unlike `os.walk`, this hides no read error."""
    pending = [""]
    while pending:
        prefix = pending.pop()
        try:
            with os.scandir(f"{directory}/{prefix}") as listing:
                entries = list(listing)
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError as error:
            if error.errno != errno.ENAMETOOLONG:
                raise
            continue  # No directory can have such a name.
        for entry in entries:
            if entry.is_dir():
                pending.append(f"{prefix}{entry.name}/")
            else:
                yield prefix + entry.name


def remove_if_present(path: str) -> None:
    with suppress(FileNotFoundError, NotADirectoryError):
        os.unlink(path)


def remove_empty_parents(path: str, stop: str) -> None:
    """Remove the directories above `path` that are empty, up to but not including `stop`."""
    with suppress(OSError):
        while len(path := os.path.dirname(path)) > len(stop):
            with suppress(FileNotFoundError):
                os.rmdir(path)


def remove_empty_tree(directory: str) -> None:
    for path, _, _ in os.walk(directory, topdown=False):
        with suppress(OSError):
            os.rmdir(path)


def remove_tree(top: str) -> None:
    """Remove a file, or a directory however deep, and follow no link."""
    if os.path.islink(top) or not os.path.isdir(top):
        remove_if_present(top)
        return
    directories = [top]
    for directory in directories:
        with os.scandir(directory) as entries:
            for entry in entries:
                if entry.is_dir(follow_symlinks=False):
                    directories.append(entry.path)
                else:
                    os.unlink(entry.path)
    for directory in reversed(directories):
        os.rmdir(directory)


def move_into_place(source: str, target: str, sharing: Sharing = UNSHARED) -> None:
    """Rename, even if the target's directory is missing or lies on another disk."""
    sharing.adjust(source)
    try:
        try:
            os.replace(source, target)
        except FileNotFoundError:
            sharing.make_directories(os.path.dirname(target))
            os.replace(source, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        import shutil

        sharing.make_directories(os.path.dirname(target))
        staged = os.path.join(os.path.dirname(target), f"tmp_{os.urandom(8).hex()}")
        try:
            shutil.copy2(source, staged)
            sync_file(staged)
            os.replace(staged, target)
            os.unlink(source)
        finally:
            remove_if_present(staged)


def sync_file(path: str) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def sync_directory(directory: str) -> None:
    """Make renames durable, where the platform can."""
    with suppress(OSError):
        sync_file(directory)
