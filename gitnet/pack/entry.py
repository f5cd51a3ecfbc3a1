"""The headers of a pack and of its entries. See gitformat-pack(5).

    pack    "PACK" | version (4 bytes) | number of entries (4 bytes) | entry... | checksum
    entry   Mtttssss | Msssssss ... | [delta base] | zlib data

    M   another byte of the size follows
    s   the size of the inflated data, lowest bits first
    t   1 commit, 2 tree, 3 blob, 4 tag
        6 OFS_DELTA: the base is given as a distance back from this entry
        7 REF_DELTA: the base is given as a raw object id

For example, `b5 01` starts a blob (type 3) of 5 + (1 << 4) = 21 bytes.
"""

import struct
from typing import NamedTuple, TypeAlias

from gitnet.errors import CorruptData

COMMIT, TREE, BLOB, TAG, OFS_DELTA, REF_DELTA = 1, 2, 3, 4, 6, 7

PACK_HEADER_SIZE = 12
LONGEST_VARINT = 9
LONGEST_ENTRY_HEADER = LONGEST_VARINT + 32

_PACK_HEADER = struct.Struct(">4sII")


class EntryHeader(NamedTuple):
    """The header of one pack entry.

    `size` is that of the inflated data, and `length` that of the header itself. `base` is a delta's
    base, as an offset in the pack or a raw id, and None for a whole object.
    """

    type_number: int
    size: int
    base: int | bytes | None
    length: int


# What `scan_entries` finds of an entry: its bytes, their CRC, its type number and size, the length
# of its header, its delta base as a position or a raw id, and the distance of an OFS_DELTA or 0.
ScannedEntry: TypeAlias = tuple[bytes, int, int, int, int, int | bytes | None, int]


def parse_pack_header(data: bytes) -> int:
    """Check the signature and version of a pack, and return its number of entries."""
    signature, version, count = _PACK_HEADER.unpack_from(data)
    if signature != b"PACK" or version not in (2, 3):
        raise CorruptData("the data does not start like a pack of version 2")
    return int(count)


def pack_header(count: int) -> bytes:
    return _PACK_HEADER.pack(b"PACK", 2, count)


def parse_entry_header(data: bytes, offset: int, id_size: int) -> EntryHeader | None:
    """Parse the header at the start of `data`, or return None if more bytes are needed.

    `offset` is where the entry starts in the pack.
    """
    try:
        byte = data[0]
        type_number, size, length = byte >> 4 & 7, byte & 15, 1
        while byte & 0x80:
            if length == LONGEST_VARINT:
                raise CorruptData("its size is too long")
            byte = data[length]
            size |= (byte & 0x7F) << (7 * length - 3)
            length += 1
        if type_number == OFS_DELTA:
            distance, length = read_offset_varint(data, length)
            if not 0 < distance <= offset - PACK_HEADER_SIZE:
                raise CorruptData("its delta base lies outside the pack")
            return EntryHeader(type_number, size, offset - distance, length)
    except IndexError:
        return None
    if type_number == REF_DELTA:
        end = length + id_size
        return EntryHeader(type_number, size, data[length:end], end) if end <= len(data) else None
    if not COMMIT <= type_number <= TAG:
        raise CorruptData(f"it has the unknown type {type_number}")
    return EntryHeader(type_number, size, None, length)


def entry_header(type_number: int, size: int) -> bytes:
    """Encode an entry's type and size. A delta's base has to follow."""
    header = bytearray([type_number << 4 | size & 15])
    size >>= 4
    while size:
        header[-1] |= 0x80
        header.append(size & 0x7F)
        size >>= 7
    return bytes(header)


def read_offset_varint(data: bytes, position: int) -> tuple[int, int]:
    """Decode the distance of an OFS_DELTA, and return it with the position after it.

    It has seven bits in each byte, highest first. One is added before each shift, so that no number
    has two encodings.
    """
    value = -1
    for end in range(position, position + LONGEST_VARINT):
        byte = data[end]
        value = (value + 1) << 7 | byte & 0x7F
        if byte < 0x80:
            return value, end + 1
    raise CorruptData("an offset is too long")


def offset_varint(value: int) -> bytes:
    """Encode a number as `read_offset_varint` decodes it."""
    encoded = bytearray([value & 0x7F])
    while value := value >> 7:
        value -= 1
        encoded.append(0x80 | value & 0x7F)
    return bytes(reversed(encoded))


def damaged_entry(offset: int, cause: object) -> CorruptData:
    return CorruptData(f"the pack entry at byte {offset} is damaged: {cause}")
