"""Reads and writes a pack index (`.idx`). See gitformat-pack(5).

    ff 74 4f 63 | 00 00 00 02   signature, version 2
    256 x 4 bytes               fan-out: entry N counts the ids whose first byte is <= N
    n x id                      the raw object ids, sorted
    n x 4 bytes                 the CRC-32 of each pack entry
    n x 4 bytes                 its offset, or with the top bit set a row of the next table
    m x 8 bytes                 offsets from 2 GiB up
    checksum | checksum         of the pack, and of all the above

Numbers are big-endian. Version 1, which is only read, has no signature and no CRCs, and puts each
offset in front of its id.
"""

import mmap
import os
import struct
import sys
from array import array
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate

from gitnet.errors import CorruptData
from gitnet.limits import MIB
from gitnet.objects.ids import ObjectFormat

_SIGNATURE = b"\xfftOc\0\0\0\2"
_FAN_OUT = struct.Struct(">256I")
_IDS_START = len(_SIGNATURE) + _FAN_OUT.size
_LARGE = 1 << 31
# So few are searched sooner by `find` than by halving.
_ROWS_TO_SCAN = 128
_MOST_ROWS_IN_DICT = 1 << 16


def idx_tables(ids: Sequence[bytes], crcs: Sequence[int], offsets: Sequence[int]) -> bytes:
    """Build the tables between the signature and the checksums, from entries in pack order."""
    order = sorted(range(len(ids)), key=ids.__getitem__)
    counts = [0] * 256
    id_table, crc_table, offset_table, large_table = (bytearray() for _ in range(4))
    for entry in order:
        counts[ids[entry][0]] += 1
        id_table += ids[entry]
        crc_table += crcs[entry].to_bytes(4)
        if offsets[entry] < _LARGE:
            offset_table += offsets[entry].to_bytes(4)
        else:
            offset_table += (_LARGE | len(large_table) // 8).to_bytes(4)
            large_table += offsets[entry].to_bytes(8)
    fan_out = _FAN_OUT.pack(*accumulate(counts))
    return b"".join([fan_out, id_table, crc_table, offset_table, large_table])


def write_idx(path: str, tables: bytes, pack_checksum: bytes, object_format: ObjectFormat) -> None:
    """Write and sync an idx file around the result of `idx_tables`."""
    hasher = object_format.hasher()
    with open(path, "wb") as file:
        for part in (_SIGNATURE, tables, pack_checksum):
            hasher.update(part)
            file.write(part)
        file.write(hasher.digest())
        file.flush()
        os.fsync(file.fileno())


class PackIndex:
    """An open idx file, which maps object ids to offsets in its pack.

    A row is an object's position among the sorted ids.
    """

    def __init__(self, path: str, id_size: int) -> None:
        self.path = path
        self._id_size = id_size
        self._data: bytes | mmap.mmap
        with open(path, "rb", buffering=0) as file:
            # An mmap keeps a descriptor open, and a repository can have thousands of small packs.
            if os.fstat(file.fileno()).st_size < MIB // 4:
                self._data = file.read()
            else:
                self._data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        self.has_crcs = self._data[: len(_SIGNATURE)] == _SIGNATURE
        is_unknown = not self.has_crcs and self._data[:4] == _SIGNATURE[:4]
        if len(self._data) < _IDS_START or is_unknown:
            raise CorruptData(f"'{path}' is not a pack index of version 1 or 2")
        fan_out_start = len(_SIGNATURE) if self.has_crcs else 0
        self._fan_out: list[int] = [0, *_FAN_OUT.unpack_from(self._data, fan_out_start)]
        if self.has_crcs:
            self._ids_start, self._id_step = _IDS_START, id_size
            self._crcs_start = _IDS_START + len(self) * id_size
            self._offsets_start, self._offset_step = self._crcs_start + 4 * len(self), 4
        else:
            self._ids_start, self._id_step = _FAN_OUT.size + 4, 4 + id_size
            self._offsets_start, self._offset_step = _FAN_OUT.size, 4 + id_size
        self._large_start = self._offsets_start + self._offset_step * len(self)
        self._checksums_start = len(self._data) - 2 * id_size
        large_table_size = self._checksums_start - self._large_start
        if (
            self._fan_out != sorted(self._fan_out)
            or large_table_size < 0
            or (large_table_size and not self.has_crcs)
        ):
            raise CorruptData(f"the pack index '{path}' is damaged")

    def __len__(self) -> int:
        return self._fan_out[-1]

    def close(self) -> None:
        if isinstance(self._data, mmap.mmap):
            self._data.close()

    @property
    def pack_checksum(self) -> bytes:
        return self._data[self._checksums_start : self._checksums_start + self._id_size]

    def find(self, raw_id: bytes) -> int | None:
        """Return an object's offset in the pack, or None if it is not there."""
        row = self.row_of(raw_id)
        return None if row is None else self.offset_at(row)

    def find_many(self, raw_ids: Collection[bytes]) -> Iterator[int | None]:
        """Like `find` for each. For a large share of a small pack, a dictionary is quicker."""
        if not self.has_crcs or len(self) > min(4 * len(raw_ids), _MOST_ROWS_IN_DICT):
            return map(self.find, raw_ids)
        ids, size = self._data[self._ids_start : self._crcs_start], self._id_size
        rows = [ids[start : start + size] for start in range(0, len(ids), size)]
        return map(dict(zip(reversed(rows), reversed(self.offsets()), strict=True)).get, raw_ids)

    def row_of(self, raw_id: bytes) -> int | None:
        low, high = self._fan_out[raw_id[0]], self._fan_out[raw_id[0] + 1]
        while high - low > _ROWS_TO_SCAN:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if self.id_at(middle) < raw_id else (low, middle + 1)
        first, step = self._ids_start, self._id_step
        found, end = first + low * step - 1, first + high * step
        # A match may also lie across two rows.
        while (found := self._data.find(raw_id, found + 1, end)) >= 0:
            if (found - first) % step == 0 and len(raw_id) == self._id_size:
                return (found - first) // step
        return None

    def crcs(self) -> Sequence[int]:
        """Return the CRC of every row. The idx must have them."""
        return self._column(self._crcs_start)

    def offsets(self) -> Sequence[int]:
        """Return the offset of every row."""
        if self.has_crcs and self._large_start == self._checksums_start:
            return self._column(self._offsets_start)
        return array("Q", map(self.offset_at, range(len(self))))

    def ids_from(self, start: bytes = b"\0") -> Iterator[bytes]:
        """Iterate over the ids in order, from the first that is not less than `start`."""
        return map(self.id_at, range(self._first_row_from(start), len(self)))

    def rows_by_offset(self) -> list[int]:
        """Return all rows, in the order of their entries in the pack."""
        return sorted(range(len(self)), key=self.offsets().__getitem__)

    def id_at(self, row: int) -> bytes:
        start = self._ids_start + row * self._id_step
        return self._data[start : start + self._id_size]

    def crc_at(self, row: int) -> int | None:
        if not self.has_crcs:
            return None
        start = self._crcs_start + 4 * row
        return int.from_bytes(self._data[start : start + 4])

    def offset_at(self, row: int) -> int:
        start = self._offsets_start + self._offset_step * row
        offset = int.from_bytes(self._data[start : start + 4])
        if offset < _LARGE or not self.has_crcs:
            return offset
        start = self._large_start + 8 * (offset - _LARGE)
        if start + 8 > self._checksums_start or self._data[start]:
            raise CorruptData(f"the pack index '{self.path}' is damaged")
        return int.from_bytes(self._data[start : start + 8])

    def _column(self, start: int) -> Sequence[int]:
        column = array("I", self._data[start : start + 4 * len(self)])
        if sys.byteorder == "little":
            column.byteswap()
        return column

    def _first_row_from(self, start: bytes) -> int:
        low, high = self._fan_out[start[0]], self._fan_out[start[0] + 1]
        return bisect_left(range(high), start, low, high, key=self.id_at)
