"""The work on many files that the native engine takes over.

Python chooses and checks each path. Each caller can also do the work file by file, and does so
with the Python engine.
"""

from collections.abc import Sequence
from typing import Protocol, cast

from gitnet.limits import Limits
from gitnet.pack.engine import load_engine
from gitnet.pack.reader import FindOffset
from gitnet.worktree.index import IndexEntry


class FileKernel(Protocol):
    """System calls in bulk, without the GIL. `root` ends in a slash, and paths start there."""

    def create_directories(self, root: bytes, paths: Sequence[bytes], threads: int) -> list[bool]:
        """Create directories in any order, and return for each whether that worked."""

    def create_files(
        self,
        pack: str,
        id_size: int,
        limits: Limits,
        find: FindOffset,
        root: bytes,
        files: Sequence[tuple[int, bytes, int]],
    ) -> list[bytes | None]:
        """Write blobs of a pack, each given by its offset, its path and its permissions.

        Return the stat data of each file, or None where something exists already.
        """

    def parse_index_entries(
        self, body: bytes, version: int, id_size: int, position: int, previous: bytes, count: int
    ) -> tuple[list[tuple[bytes, int, str, bytes, int, int]], int]:
        """Return the fields of `count` index entries, and the position after the last.

        `previous` is the path of the entry before them.
        """

    def find_differences(
        self,
        root: bytes,
        entries: Sequence[IndexEntry],
        directories: Sequence[bytes],
        index_mtime_ns: int,
        threads: int,
    ) -> tuple[list[bytes], list[bytes]]:
        """List the root and those of `directories` that are reached without a symlink.

        Return the paths in them whose stat data does not show them to equal one of `entries`, and
        the paths of the entries that are missing.
        """


def file_kernel() -> FileKernel | None:
    """The kernel, unless the engine is Python's or the system is not Unix."""
    engine = load_engine()
    return cast(FileKernel, engine) if hasattr(engine, "create_files") else None
