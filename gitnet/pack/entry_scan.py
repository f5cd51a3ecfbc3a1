"""Splits a part of a finished pack into its entries, without inflating them."""

import zlib
from bisect import bisect_left

from gitnet.errors import CorruptData
from gitnet.pack.entry import ScannedEntry, damaged_entry, parse_entry_header


def scan_entries(
    data: bytes, starts: bytes, first: int, stop: int, id_size: int
) -> list[ScannedEntry]:
    """Return the entries at the positions `first` up to `stop`. See `pack.engine`."""
    offsets = memoryview(starts).cast("Q")
    entries: list[ScannedEntry] = []
    for position in range(first, stop):
        offset = offsets[position]
        entry = data[offset - offsets[first] : offsets[position + 1] - offsets[first]]
        try:
            header = parse_entry_header(entry, offset, id_size)
        except CorruptData as error:
            raise damaged_entry(offset, error) from None
        if header is None:
            raise damaged_entry(offset, "it is cut short")
        type_number, size, base, length = header
        distance = 0
        if isinstance(base, int):
            distance, base = offset - base, bisect_left(offsets, base, 0, position)
            if offsets[base] != offset - distance:
                raise damaged_entry(offset, "its delta base is not an entry")
        entries.append((entry, zlib.crc32(entry), type_number, size, length, base, distance))
    return entries
