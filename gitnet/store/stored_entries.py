"""Reads the entries of a selection as they lie in one pack, to copy them."""

import os
import zlib
from array import array
from bisect import bisect_left
from collections.abc import Iterator
from typing import BinaryIO, TypeAlias

from gitnet.errors import CorruptData
from gitnet.limits import MIB
from gitnet.pack.engine import load_engine
from gitnet.pack.entry import damaged_entry
from gitnet.store.selection import Selection

# An entry: its object's number, its type number and size, the number of its delta base if that is
# listed, the distance to the base of an OFS_DELTA or else 0, the length of its header, and its
# first `LONGEST_START` bytes. A plain tuple, because this is made for each of millions.
StoredEntry: TypeAlias = tuple[int, int, int, int | None, int, int, bytes]

LONGEST_START = MIB


class StoredEntries:
    """The entries in one pack of the objects with `numbers`. Each is checked against its CRC."""

    def __init__(self, selection: Selection, pack: int, numbers: list[int], file: BinaryIO) -> None:
        self._selection = selection
        self._pack = selection.packs[pack]
        self._id_size = selection.git_dir.format.size
        self._scan = load_engine().scan_entries
        index = self._pack.index
        self._crcs, self._offsets = index.crcs(), index.offsets()
        # These are by position in the pack.
        self._rows = array("I", index.rows_by_offset())
        starts = array("Q", map(self._offsets.__getitem__, self._rows))
        starts.append(max(starts[-1], os.fstat(file.fileno()).st_size - self._id_size))
        self._start_column = starts.tobytes()
        self._starts = memoryview(self._start_column).cast("Q")
        by_row = array("i", [-1]) * len(index)
        for number in numbers:
            by_row[selection.row_of[number]] = number
        self._numbers = array("i", map(by_row.__getitem__, self._rows))

    def read_all(self, file: BinaryIO) -> Iterator[StoredEntry]:
        """Yield the entries in the order of the pack."""
        is_wanted = bytes(map((-1).__ne__, self._numbers)) + b"\0"
        stop = 0
        while (first := is_wanted.find(1, stop)) >= 0:
            fitting = bisect_left(self._starts, self._starts[first] + LONGEST_START) - 1
            gap = is_wanted.find(0, first, fitting)
            stop = max(first + 1, fitting if gap < 0 else gap)
            yield from self._read_run(file, first, stop)

    def read(self, file: BinaryIO, number: int) -> StoredEntry:
        position = self._position_of(number)
        return next(self._read_run(file, position, position + 1))

    def length(self, number: int) -> int:
        position = self._position_of(number)
        return self._starts[position + 1] - self._starts[position]

    def rest(self, file: BinaryIO, number: int, start: bytes) -> Iterator[bytes]:
        """Yield what follows the start of a long entry, and then check the whole."""
        position = self._position_of(number)
        crc, end = zlib.crc32(start), self._starts[position + 1]
        offset = file.seek(self._starts[position] + len(start))
        while offset < end and (piece := file.read(min(end - offset, MIB))):
            crc, offset = zlib.crc32(piece, crc), offset + len(piece)
            yield piece
        if crc != self._crcs[self._rows[position]]:
            raise self._wrong_crc(position)

    def _position_of(self, number: int) -> int:
        position = bisect_left(self._starts, self._offsets[self._selection.row_of[number]])
        if self._numbers[position] != number:
            raise CorruptData(f"the pack index '{self._pack.index.path}' is damaged")
        return position

    def _read_run(self, file: BinaryIO, first: int, stop: int) -> Iterator[StoredEntry]:
        starts, numbers, rows, crcs = self._starts, self._numbers, self._rows, self._crcs
        file.seek(starts[first])
        data = file.read(min(starts[stop] - starts[first], LONGEST_START))
        with self._pack.named_in_errors():
            entries = self._scan(data, self._start_column, first, stop, self._id_size)
        for position, entry in enumerate(entries, first):
            start, crc, type_number, size, header_length, base, distance = entry
            if crc != crcs[rows[position]] and len(start) < LONGEST_START:
                raise self._wrong_crc(position)
            if isinstance(base, int):
                base = numbers[base] if numbers[base] >= 0 else self._pack.index.id_at(rows[base])
            if isinstance(base, bytes):
                base = self._selection.number_of(base)
            yield numbers[position], type_number, size, base, distance, header_length, start

    def _wrong_crc(self, position: int) -> CorruptData:
        error = damaged_entry(self._starts[position], "it does not match its CRC")
        return CorruptData(f"in '{self._pack.path}', {error}")
