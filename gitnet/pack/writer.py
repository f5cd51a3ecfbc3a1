"""Writes a new pack out of others, copying compressed entries and deltas as they are."""

import os
import zlib
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import BinaryIO

from gitnet.errors import CorruptData
from gitnet.limits import MIB
from gitnet.objects.ids import NUMBER_BY_TYPE, TYPE_BY_NUMBER, ObjectFormat, ObjectType
from gitnet.pack.entry import (
    OFS_DELTA,
    damaged_entry,
    entry_header,
    offset_varint,
    pack_header,
    parse_entry_header,
)
from gitnet.pack.idx import PackIndex, idx_tables, write_idx
from gitnet.pack.reader import PackReader
from gitnet.stopping import checkpoint

# Each fetch adds a delta to what the last one brought. Unbounded, chains would grow for ever.
_DEEPEST_CHAIN = 100


class PackWriter:
    """Writes a pack and its idx. `file` must be open for reading too.

    Only the first copy of each object is kept, so a delta's base still comes before it.
    """

    def __init__(self, file: BinaryIO, object_format: ObjectFormat) -> None:
        self._file = file
        self._format = object_format
        self._offsets: dict[bytes, int] = {}
        self._crcs = array("I")
        self._depths: dict[int, int] = {}
        self._size = file.write(pack_header(0))

    def __contains__(self, raw_id: bytes) -> bool:
        return raw_id in self._offsets

    def copy_pack(self, reader: PackReader, index: PackIndex) -> None:
        """Append the objects of another pack that are not here yet, without recompressing them."""
        rows = index.rows_by_offset()
        starts = [*map(index.offset_at, rows), reader.file_size() - self._format.size]
        moved: dict[int, int] = {}
        for position, row in enumerate(rows):
            raw_id, start = index.id_at(row), starts[position]
            if raw_id not in self._offsets:
                pieces = _read_checking_crc(reader, start, starts[position + 1], index.crc_at(row))
                self._copy_entry(reader, raw_id, start, pieces, moved)
            moved[start] = self._offsets[raw_id]

    def add_object(
        self, raw_id: bytes, object_type: ObjectType, size: int, content: Iterable[bytes]
    ) -> None:
        """Compress and append a whole object."""

        def pieces() -> Iterator[bytes]:
            stream = zlib.compressobj()
            yield entry_header(NUMBER_BY_TYPE[object_type], size)
            yield from map(stream.compress, content)
            yield stream.flush()

        self._add(raw_id, pieces())

    def finish(self, idx_path: str) -> str:
        """Write the pack's header, checksum and idx, and return the checksum in hex."""
        checksum = seal(self._file, len(self._offsets), self._format)
        tables = idx_tables(list(self._offsets), self._crcs, list(self._offsets.values()))
        write_idx(idx_path, tables, checksum, self._format)
        return checksum.hex()

    def _copy_entry(
        self,
        reader: PackReader,
        raw_id: bytes,
        start: int,
        pieces: Iterator[bytes],
        moved: dict[int, int],
    ) -> None:
        first = next(pieces)
        header = parse_entry_header(first, start, self._format.size)
        if header is None or header.base is None:
            self._add(raw_id, chain([first], pieces))
            return
        if isinstance(header.base, bytes):
            base = self._offsets.get(header.base, 0)
        elif base := moved.get(header.base, 0):
            distance = offset_varint(self._size - base)
            first = entry_header(OFS_DELTA, header.size) + distance + first[header.length :]
        else:
            raise damaged_entry(start, "its delta base is not an entry")
        if (depth := self._depths.get(base, 0) + 1) <= _DEEPEST_CHAIN:
            self._depths[self._size] = depth
            self._add(raw_id, chain([first], pieces))
            return
        whole = reader.read(start)
        if (
            self._format.id_of(object_type := TYPE_BY_NUMBER[whole.type_number], whole.data)
            != raw_id.hex()
        ):
            raise damaged_entry(start, "it does not have the content of its id")
        self.add_object(raw_id, object_type, len(whole.data), [whole.data])

    def _add(self, raw_id: bytes, pieces: Iterable[bytes]) -> None:
        offset, crc = self._size, 0
        for piece in pieces:
            checkpoint()
            crc = zlib.crc32(piece, crc)
            self._size += self._file.write(piece)
        self._offsets[raw_id] = offset
        self._crcs.append(crc)


def seal(
    file: BinaryIO, count: int, object_format: ObjectFormat, checksum: bytes | None = None
) -> bytes:
    """Give a file of entries its header and its checksum, and sync it."""
    file.seek(0)
    file.write(pack_header(count))
    if checksum is None:
        hasher = object_format.hasher()
        file.seek(0)
        while block := file.read(MIB):
            checkpoint()
            hasher.update(block)
        checksum = hasher.digest()
    file.seek(0, os.SEEK_END)
    write_all(file, checksum)
    file.flush()
    os.fsync(file.fileno())
    return checksum


def write_all(file: BinaryIO, data: bytes | memoryview) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]


def _read_checking_crc(
    source: PackReader, start: int, end: int, expected_crc: int | None
) -> Iterator[bytes]:
    """Yield an entry's raw bytes and check their CRC, or a new checksum would hide damage."""
    crc, remaining = 0, end - start
    while remaining > 0 and (piece := source.bytes_at(end - remaining, min(remaining, MIB))):
        crc, remaining = zlib.crc32(piece, crc), remaining - len(piece)
        yield piece
    if remaining or end == start or expected_crc not in (None, crc):
        raise CorruptData(f"the entry at byte {start} does not match its CRC")
