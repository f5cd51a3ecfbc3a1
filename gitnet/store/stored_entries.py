"""Reads the entries of a selection as they lie in one pack, to copy them."""

import os
import zlib
from array import array
from bisect import bisect_left
from collections.abc import Iterator
from typing import BinaryIO

from gitnet.errors import CorruptData
from gitnet.limits import MIB
from gitnet.pack.entry import EntryHeader, damaged_entry, parse_entry_header
from gitnet.store.selection import Selection


class StoredEntries:
    """The entries of one pack, by their position in it.

    `numbers` has the number in the selection of each that is to be sent from here, or else -1.
    """

    def __init__(self, selection: Selection, pack: int, numbers: list[int], file: BinaryIO) -> None:
        self._selection = selection
        self._pack = selection.packs[pack]
        self._id_size = selection.git_dir.format.size
        index = self._pack.index
        self._rows = array("I", index.rows_by_offset())
        self._crcs = index.crcs()
        self._offsets = index.offsets()
        self._starts = array("Q", map(self._offsets.__getitem__, self._rows))
        self._starts.append(os.fstat(file.fileno()).st_size - self._id_size)
        by_row = array("i", [-1]) * len(index)
        for number in numbers:
            by_row[selection.row_of[number]] = number
        self.numbers = array("i", map(by_row.__getitem__, self._rows))

    def position_of(self, number: int) -> int:
        return bisect_left(self._starts, self._offsets[self._selection.row_of[number]])

    def length(self, position: int) -> int:
        return self._starts[position + 1] - self._starts[position]

    def read(self, file: BinaryIO, position: int) -> tuple[EntryHeader, int | None, bytes]:
        """Return an entry's header, the number of its delta base if it has one, and its start.

        The start is all of the entry, and checked, unless there is more in `rest`.
        """
        start = self._starts[position]
        length = self._starts[position + 1] - start
        file.seek(start)
        data = file.read(length if 0 <= length < MIB else MIB)
        if length <= MIB and zlib.crc32(data) != self._crcs[self._rows[position]]:
            raise self._damaged(start, "it does not match its CRC")
        try:
            header = parse_entry_header(data, start, self._id_size)
        except CorruptData as error:
            raise self._damaged(start, error) from None
        if header is None:
            raise self._damaged(start, "it is cut short")
        if (base := header.base) is None:
            return header, None, data
        if isinstance(base, int):
            at = bisect_left(self._starts, base, 0, position)
            if self._starts[at] != base:
                raise self._damaged(start, "its delta base is not an entry")
            if (number := self.numbers[at]) >= 0:
                return header, number, data
            base = self._pack.index.id_at(self._rows[at])
        return header, self._selection.number_of(base), data

    def rest(self, file: BinaryIO, position: int, start: bytes) -> Iterator[bytes]:
        """Yield what follows the `start` that `read` gave, and then check the whole."""
        crc, end = zlib.crc32(start), self._starts[position + 1]
        offset = file.seek(self._starts[position] + len(start))
        while offset < end and (piece := file.read(min(end - offset, MIB))):
            crc, offset = zlib.crc32(piece, crc), offset + len(piece)
            yield piece
        if crc != self._crcs[self._rows[position]]:
            raise self._damaged(self._starts[position], "it does not match its CRC")

    def _damaged(self, offset: int, cause: object) -> CorruptData:
        return CorruptData(f"in '{self._pack.path}', {damaged_entry(offset, cause)}")
