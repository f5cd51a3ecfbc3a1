"""The seam between policy and byte-crunching. Both engines offer exactly this."""

import os
from collections.abc import Sequence
from importlib import import_module
from typing import Protocol, cast

from gitnet.errors import Unsupported, UsageError
from gitnet.limits import Limits
from gitnet.pack.reader import FindOffset


class Indexer(Protocol):
    """Follows a pack file as it grows: inflates, resolves and hashes it, and notes its links.

    It knows only entries. The pack's header and checksum are the caller's business.
    """

    @property
    def position(self) -> int:
        """Where the last whole entry ends."""

    @property
    def count(self) -> int:
        """How many whole entries there are."""

    @property
    def resolved(self) -> int:
        """How many of them have their id."""

    @property
    def expanded(self) -> int:
        """The size of all the objects made so far."""

    def advance(self, end: int, count: int, cache_bytes: int, threads: int) -> bool:
        """Work for a moment, on no more than `end` bytes and `count` entries of the file.

        Returns whether another call with the same bounds would get further.
        """

    def drop_partial_entry(self) -> None:
        """Forget what follows `position`, because the file is about to be cut there."""

    def mark_shallow(self, commits: Sequence[bytes]) -> None:
        """From now on, do not count the parents of these commits as links."""

    def __contains__(self, raw_id: bytes, /) -> bool: ...

    def __len__(self) -> int:
        """How many different objects there are."""

    def missing_bases(self) -> list[bytes]:
        """The ids that unresolved deltas wait for, in the order of the pack."""

    def awaits(self, raw_id: bytes) -> bool:
        """Whether that id is among the missing bases."""

    def absent(self) -> list[tuple[bytes, int]]:
        """The id and type of each object that the pack links to and does not hold."""

    def idx_tables(self) -> bytes: ...

    def close(self) -> None: ...


class Engine(Protocol):
    NAME: str

    def open_indexer(self, path: str, id_size: int, limits: Limits) -> Indexer: ...

    def read_many(
        self, path: str, id_size: int, limits: Limits, find: FindOffset, offsets: Sequence[int]
    ) -> list[tuple[int, bytes]]:
        """The type and content of the objects at `offsets` of a finished pack."""


def load_engine() -> Engine:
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
