"""The index in memory."""

import os
import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gitnet.objects.parents import parents_of
from gitnet.records import field, record

_LOW_32_BITS = 0xFFFFFFFF
PACKED_STAT = struct.Struct(">9I")
NO_STAT = bytes(PACKED_STAT.size)

ASSUME_UNCHANGED = 0x8000
# The extended flags, shifted above the plain ones.
INTENT_TO_ADD = 0x2000 << 16
SKIP_WORKTREE = 0x4000 << 16


class Stat(NamedTuple):
    """The stat data in an index entry, which shows a file to be unchanged without reading it.

    An entry holds it packed, as nine big-endian numbers of 32 bits.
    """

    ctime: int
    ctime_ns: int
    mtime: int
    mtime_ns: int
    device: int
    inode: int
    uid: int
    gid: int
    size: int

    @classmethod
    def unpack(cls, data: bytes) -> "Stat":
        return cls._make(PACKED_STAT.unpack(data))


def packed_stat(status: os.stat_result) -> bytes:
    """Truncate the result of `lstat` to the index's fields."""
    ctime, ctime_ns = divmod(status.st_ctime_ns, 1_000_000_000)
    mtime, mtime_ns = divmod(status.st_mtime_ns, 1_000_000_000)
    return PACKED_STAT.pack(
        ctime & _LOW_32_BITS,
        ctime_ns,
        mtime & _LOW_32_BITS,
        mtime_ns,
        status.st_dev & _LOW_32_BITS,
        status.st_ino & _LOW_32_BITS,
        status.st_uid & _LOW_32_BITS,
        status.st_gid & _LOW_32_BITS,
        recorded_size(status),
    )


def recorded_size(status: os.stat_result) -> int:
    """A size of zero would mean "not known", so git spells multiples of 4 GiB otherwise."""
    return status.st_size & _LOW_32_BITS or (1 << 31 if status.st_size else 0)


class IndexEntry(NamedTuple):
    """One path in the index. `stage` is 0, or in a conflict 1 (base), 2 (ours) or 3 (theirs)."""

    path: bytes
    mode: int
    id: str
    stat: bytes = NO_STAT
    stage: int = 0
    flags: int = 0


@record()
class Index:
    """The entries of the index, with its cache tree and resolve-undo data.

    `trees` has the ids of directories, where known. `mtime_ns` is that of the file.
    """

    entries: dict[bytes, IndexEntry] = field(default_factory=dict)
    unmerged: dict[bytes, list[IndexEntry]] = field(default_factory=dict)
    trees: dict[bytes, str] = field(default_factory=dict)
    version: int = 2
    mtime_ns: int | None = None
    # The stages of each conflict that was resolved, from which `git checkout -m` brings it back.
    resolved: dict[bytes, list[IndexEntry]] = field(default_factory=dict)
    # Whether an entry may stand for a whole directory.
    is_sparse: bool = False

    def __iter__(self) -> Iterator[IndexEntry]:
        for path in sorted([*self.entries, *self.unmerged]):
            if path in self.entries:
                yield self.entries[path]
            else:
                yield from self.unmerged[path]

    def put(self, entry: IndexEntry) -> None:
        """Add or replace an entry of stage 0. That resolves a conflict at its path."""
        old = self.entries.get(entry.path)
        if old is None or (old.mode, old.id, old.flags) != (entry.mode, entry.id, entry.flags):
            self.remove(entry.path)
        self.entries[entry.path] = entry

    def put_all(self, entries: Iterable[IndexEntry]) -> None:
        if self.trees or self.unmerged:
            for entry in entries:
                self.put(entry)
        else:
            self.entries.update((entry.path, entry) for entry in entries)

    def remove(self, path: bytes) -> None:
        """Remove all stages of a path, and invalidate the cache tree above it."""
        self.entries.pop(path, None)
        self.unmerged.pop(path, None)
        if self.trees:
            for directory in (b"", *parents_of(path)):
                self.trees.pop(directory, None)

    def remember_conflict(self, path: bytes) -> None:
        """Save the stages of a conflict as resolve-undo data. Call it before resolving one."""
        if path in self.unmerged:
            self.resolved[path] = self.unmerged[path]

    def is_racy_for_git(self, entry: IndexEntry) -> bool:
        """Whether the file is as new as the index in whole seconds, so git could miss an edit."""
        mtime = PACKED_STAT.unpack(entry.stat)[2]
        return self.mtime_ns is not None and mtime >= self.mtime_ns // 1_000_000_000
