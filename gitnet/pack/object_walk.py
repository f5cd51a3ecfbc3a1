"""The object walk in Python. `pack.engine` documents its interface.

The list is its own queue: trees are read in the order in which they were listed. A tree's earlier
version comes before it, so the entries that the two share are listed already and can be skipped.
"""

from array import array
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from gitnet.errors import CorruptData
from gitnet.limits import MIB, Limits
from gitnet.objects.links import RawCommit, raw_commit
from gitnet.objects.tree import split_tree
from gitnet.pack.entry import COMMIT, TREE
from gitnet.pack.idx import PackIndex
from gitnet.pack.reader import PackReader, ReadTree
from gitnet.pack.tree_scan import TYPE_NUMBER_BY_FILE_TYPE

_T = TypeVar("_T")

_MOST_OPEN_PACKS = 8
_FIRST_PACK_CACHE = 48 * MIB
_TREES_PER_CALL = 64


class ObjectWalk:
    """Lists each object that some trees reach, with its earlier version."""

    def __init__(
        self,
        packs: Sequence[tuple[str, PackIndex]],
        id_size: int,
        limits: Limits,
        read_tree: ReadTree,
    ) -> None:
        self._packs = packs
        self._id_size = id_size
        self._limits = limits
        self._read_other_tree = read_tree
        self._readers: dict[int, PackReader] = {}
        self._numbers: dict[bytes, int] = {}
        self._ids: list[bytes] = []
        self._types = bytearray()
        self._earlier = array("i")
        self._next = 0

    def type_of(self, raw_id: bytes) -> int | None:
        return self._with_entry(raw_id, PackReader.code)

    def read(self, raw_id: bytes) -> tuple[int, bytes] | None:
        found = self._with_entry(raw_id, lambda reader, offset: reader.read(offset, bounded=True))
        return (found.type_number, found.data) if found else None

    def read_commit(self, raw_id: bytes) -> RawCommit | None:
        found = self.read(raw_id)
        return raw_commit(found[1], self._id_size) if found and found[0] == COMMIT else None

    def add(self, raw_id: bytes, type_number: int, earlier: bytes | None) -> None:
        if raw_id not in self._numbers:
            number = self._numbers.get(earlier or b"", -1)
            self._earlier.append(number if number < 0 or self._types[number] == type_number else -1)
            self._numbers[raw_id] = len(self._ids)
            self._ids.append(raw_id)
            self._types.append(type_number)

    def advance(self) -> bool:
        for _ in range(_TREES_PER_CALL):
            if (number := self._types.find(TREE, self._next)) < 0:
                self._next = len(self)
                return False
            self._next = number + 1
            entries, earlier = self._entries(number), self._earlier[number]
            known = set(self._entries(earlier) if entries and earlier >= 0 else ())
            changed = {name: raw_id for _, name, raw_id in known.difference(entries)}
            for mode, name, raw_id in (entry for entry in entries if entry not in known):
                if type_number := TYPE_NUMBER_BY_FILE_TYPE.get(int(mode, 8) & 0o170000):
                    self.add(raw_id, type_number, changed.get(name))
        return True

    def __len__(self) -> int:
        return len(self._ids)

    def number_of(self, raw_id: bytes) -> int | None:
        return self._numbers.get(raw_id)

    def columns(self) -> tuple[bytes, bytes, bytes]:
        return b"".join(self._ids), bytes(self._types), self._earlier.tobytes()

    def locate(self, start: int, stop: int) -> tuple[bytes, bytes]:
        packs, rows = array("i"), array("i")
        for pack, row in map(self._find, self._ids[start:stop]):
            packs.append(pack)
            rows.append(row)
        return packs.tobytes(), rows.tobytes()

    def close(self) -> None:
        while self._readers:
            self._readers.popitem()[1].close()

    def _entries(self, number: int) -> list[tuple[bytes, bytes, bytes]]:
        raw_id = self._ids[number]
        type_number, data = self.read(raw_id) or (TREE, self._read_other_tree(raw_id))
        if type_number != TREE:
            raise CorruptData(f"the object {raw_id.hex()} is not a tree")
        return list(split_tree(data or b"", self._id_size))

    def _find(self, raw_id: bytes) -> tuple[int, int]:
        for pack, (_, index) in enumerate(self._packs):
            if (row := index.row_of(raw_id)) is not None:
                return pack, row
        return -1, -1

    def _with_entry(self, raw_id: bytes, work: Callable[[PackReader, int], _T]) -> _T | None:
        pack, row = self._find(raw_id)
        if pack >= 0:
            path, index = self._packs[pack]
            try:
                with suppress(FileNotFoundError):
                    return work(self._reader(pack), index.offset_at(row))
            except CorruptData as error:
                raise CorruptData(f"in '{path}', {error}") from None
        return None

    def _reader(self, pack: int) -> PackReader:
        if (reader := self._readers.pop(pack, None)) is None:
            path, index = self._packs[pack]
            reader = PackReader(path, self._id_size, index.find, self._limits)
            if pack == 0:
                reader.cache.capacity = _FIRST_PACK_CACHE
            if len(self._readers) >= _MOST_OPEN_PACKS:
                self._readers.pop(next(iter(self._readers))).close()
        self._readers[pack] = reader
        return reader
