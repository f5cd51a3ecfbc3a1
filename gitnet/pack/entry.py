"""The headers of a pack and of its entries."""

import struct
from typing import NamedTuple

from gitnet.errors import CorruptData

COMMIT, TREE, BLOB, TAG, OFS_DELTA, REF_DELTA = 1, 2, 3, 4, 6, 7

PACK_HEADER_SIZE = 12
LONGEST_VARINT = 9
LONGEST_ENTRY_HEADER = LONGEST_VARINT + 32

_PACK_HEADER = struct.Struct(">4sII")


class EntryHeader(NamedTuple):
    """`base` is an offset in the pack, or a raw id. `length` is that of the header itself."""

    code: int
    size: int
    base: int | bytes | None
    length: int


def parse_pack_header(data: bytes) -> int:
    """Return the number of entries."""
    signature, version, count = _PACK_HEADER.unpack_from(data)
    if signature != b"PACK" or version not in (2, 3):
        raise CorruptData("the data does not start like a pack of version 2")
    return int(count)


def pack_header(count: int) -> bytes:
    return _PACK_HEADER.pack(b"PACK", 2, count)


def parse_entry_header(data: bytes, offset: int, id_size: int) -> EntryHeader | None:
    """Parse the start of `data`, which lies at `offset`. None means that it is too short."""
    try:
        byte = data[0]
        code, size, length = byte >> 4 & 7, byte & 15, 1
        while byte & 0x80:
            if length == LONGEST_VARINT:
                raise CorruptData("its size is too long")
            byte = data[length]
            size |= (byte & 0x7F) << (7 * length - 3)
            length += 1
        if code == OFS_DELTA:
            distance, length = read_offset_varint(data, length)
            if not 0 < distance <= offset - PACK_HEADER_SIZE:
                raise CorruptData("its delta base lies outside the pack")
            return EntryHeader(code, size, offset - distance, length)
    except IndexError:
        return None
    if code == REF_DELTA:
        end = length + id_size
        return EntryHeader(code, size, data[length:end], end) if end <= len(data) else None
    if not COMMIT <= code <= TAG:
        raise CorruptData(f"it has the unknown type {code}")
    return EntryHeader(code, size, None, length)


def entry_header(code: int, size: int) -> bytes:
    header = bytearray([code << 4 | size & 15])
    size >>= 4
    while size:
        header[-1] |= 0x80
        header.append(size & 0x7F)
        size >>= 7
    return bytes(header)


def read_offset_varint(data: bytes, position: int) -> tuple[int, int]:
    """Big-endian, with one added before each shift. Returns the value and where it ends."""
    value = -1
    for end in range(position, position + LONGEST_VARINT):
        byte = data[end]
        value = (value + 1) << 7 | byte & 0x7F
        if byte < 0x80:
            return value, end + 1
    raise CorruptData("an offset is too long")


def offset_varint(value: int) -> bytes:
    encoded = bytearray([value & 0x7F])
    while value := value >> 7:
        value -= 1
        encoded.append(0x80 | value & 0x7F)
    return bytes(reversed(encoded))


def damaged_entry(offset: int, cause: object) -> CorruptData:
    return CorruptData(f"the pack entry at byte {offset} is damaged: {cause}")
