"""The interface of a pack engine, and the choice between the two that implement it.

An engine does the work that costs CPU: it inflates entries, applies deltas and hashes objects.
For a push, it also walks trees and makes deltas.
`pack.python_engine` is always there. `pack._kernel` is its Rust equivalent, built from `native/`.
"""

import os
from collections.abc import Sequence
from importlib import import_module
from typing import Protocol, cast

from gitnet.errors import Unsupported, UsageError
from gitnet.limits import Limits
from gitnet.objects.links import RawCommit
from gitnet.pack.entry import ScannedEntry
from gitnet.pack.idx import PackIndex
from gitnet.pack.reader import FindOffset, ReadTree


class Indexer(Protocol):
    """Indexes a pack file as it grows: inflates, resolves and hashes entries, and records links.

    It reads only the entries. The caller checks the pack's header and checksum.
    """

    @property
    def position(self) -> int:
        """The offset at which the last complete entry ends."""

    @property
    def count(self) -> int:
        """The number of complete entries."""

    @property
    def resolved(self) -> int:
        """The number of entries whose object id is known."""

    @property
    def expanded(self) -> int:
        """The work so far, in bytes: objects, deltas, and bases that had to be rebuilt."""

    def advance(self, end: int, count: int, cache_bytes: int, threads: int) -> bool:
        """Do a bounded amount of work, on no more than `end` bytes and `count` entries.

        Return whether another call with the same bounds would get further.
        """

    def drop_partial_entry(self) -> None:
        """Forget what follows `position`, because the file is about to be truncated there."""

    def mark_shallow(self, commits: Sequence[bytes]) -> None:
        """From now on, do not count the parents of these commits as links."""

    def __contains__(self, raw_id: bytes, /) -> bool: ...

    def __len__(self) -> int:
        """Return the number of distinct objects."""

    def missing_bases(self) -> list[bytes]:
        """Return the ids of the bases that unresolved deltas wait for, in pack order."""

    def awaits(self, raw_id: bytes) -> bool:
        """Return whether an id is among the missing bases."""

    def absent(self) -> list[tuple[bytes, int]]:
        """Return the id and type of each object that the pack links to but does not contain."""

    def idx_tables(self) -> bytes:
        """Return the part of the idx file between its signature and its checksums."""

    def close(self) -> None: ...


class ObjectWalk(Protocol):
    """Lists each object that some trees reach, once. An object's place in the list is its number.

    It reads finished packs, whose idx must be of version 2. A pack that has vanished counts as
    empty. The columns that it returns are arrays of 32-bit signed integers, with -1 for none.
    """

    def type_of(self, raw_id: bytes) -> int | None:
        """Return the type number of an object, or None if it is not in the packs."""

    def read(self, raw_id: bytes) -> tuple[int, bytes] | None:
        """Return the type number and content of an object, or None if it is not in the packs."""

    def read_commit(self, raw_id: bytes) -> RawCommit | None:
        """Return a commit, or None if the packs have no commit with this id."""

    def add(self, raw_id: bytes, type_number: int, earlier: bytes | None) -> None:
        """List an object, unless it is listed. `earlier` is its earlier version, if that is listed.

        What a tree reaches is listed by `advance`. Gitlinks are not followed.
        """

    def advance(self) -> bool:
        """Read a bounded number of the listed trees, and return whether some are left.

        An entry's earlier version is the one of that name in the earlier version of its tree.
        """

    def __len__(self) -> int: ...

    def number_of(self, raw_id: bytes) -> int | None: ...

    def columns(self) -> tuple[bytes, bytes, bytes]:
        """Return the raw ids, the type numbers (a byte each) and the column of earlier versions."""

    def locate(self, start: int, stop: int) -> tuple[bytes, bytes]:
        """Return two columns for a range of objects: the first pack with each, and its idx row."""

    def close(self) -> None:
        """Close the packs. The list stays."""


class Engine(Protocol):
    """A module that indexes packs and reads objects from them."""

    NAME: str

    def open_indexer(self, path: str, id_size: int, limits: Limits) -> Indexer:
        """Start to index the pack file at `path`, which may still be growing."""

    def read_many(
        self, path: str, id_size: int, limits: Limits, find: FindOffset, offsets: Sequence[int]
    ) -> list[tuple[int, bytes]]:
        """Return the type number and content of the objects at `offsets` of a finished pack."""

    def read_sizes(
        self, path: str, id_size: int, limits: Limits, offsets: Sequence[int]
    ) -> list[int]:
        """Return the sizes of the objects at `offsets`. It is quickest if they ascend."""

    def scan_entries(
        self, data: bytes, starts: bytes, first: int, stop: int, id_size: int
    ) -> list[ScannedEntry]:
        """Split `data` into the entries at the positions `first` up to `stop` of a pack.

        `starts` is an array of 64-bit integers: the offset of each entry, and the end of the last.
        `data` may lack the end of an entry. Nothing is inflated.
        """

    def open_walk(
        self,
        packs: Sequence[tuple[str, PackIndex]],
        id_size: int,
        limits: Limits,
        read_tree: ReadTree,
    ) -> ObjectWalk:
        """Start a walk over packs, given by path and idx. `read_tree` reads all other trees."""

    def make_delta(self, base: bytes, target: bytes, max_size: int) -> bytes | None:
        """Return a delta that builds `target` from `base`, or None if it exceeds `max_size`."""


def load_engine() -> Engine:
    """Return the engine that `GITNET_ENGINE` names, or else the native one if it is built."""
    choice = os.environ.get("GITNET_ENGINE", "")
    if choice not in ("", "python", "native"):
        raise UsageError(f"GITNET_ENGINE must be 'python' or 'native', not '{choice}'")
    if choice != "python":
        try:
            return cast(Engine, import_module("gitnet.pack._kernel"))
        except ImportError:
            if choice:
                raise Unsupported(
                    "GITNET_ENGINE is 'native', but the kernel is not built; "
                    "install gitnet again with a Rust toolchain on the PATH"
                ) from None
    from gitnet.pack import python_engine

    return python_engine
