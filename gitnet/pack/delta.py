"""Applies a delta to its base. See "Deltified representation" in gitformat-pack(5).

    delta   base size | result size | instruction...
    size    Msssssss ...                  lowest bits first; M: another byte follows
    copy    1sssoooo | offset | size      copy that range of the base
    insert  0nnnnnnn | n bytes            n = 0 is reserved

In a copy, each `o` and `s` bit says whether that byte of the little-endian offset or size is
present. Absent bytes are zero, and a size of 0 means 0x10000. So `91 10 05` copies 5 bytes from
offset 16.
"""

from typing import TypeAlias

from gitnet.errors import CorruptData
from gitnet.limits import Limits, check_limit
from gitnet.pack.entry import BLOB, LONGEST_VARINT
from gitnet.pack.expansion import spend
from gitnet.pack.inflate import LARGE, join_large

# Where a copy lands in the result, where it starts in the base, and its length.
Copy: TypeAlias = tuple[int, int, int]

# Shorter copies cannot hold a whole tree entry, so the link scan has no use for them.
_SHORTEST_USEFUL_COPY = 23
_MOST_PIECES = 65536
_WORK_PER_INSTRUCTION = 256


def delta_sizes(delta: bytes) -> tuple[int, int, int]:
    """Return the size of the base, that of the result, and where the instructions start."""
    base_size, position = _read_size(delta, 0)
    result_size, position = _read_size(delta, position)
    return base_size, result_size, position


def _read_size(delta: bytes, start: int) -> tuple[int, int]:
    size = 0
    for count, byte in enumerate(delta[start : start + LONGEST_VARINT]):
        size |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return size, start + count + 1
    raise CorruptData("its delta has a malformed size")


def check_object_size(limits: Limits, type_number: int, size: int) -> None:
    """Raise `LimitExceeded` if an object of this type may not be so large."""
    check_limit(limits, "max_object_bytes", size)
    if type_number != BLOB:
        check_limit(limits, "max_metadata_bytes", size)


def apply_delta(
    type_number: int, base: bytes, delta: bytes, limits: Limits, copies: list[Copy] | None = None
) -> bytes:
    """Return the object that `delta` builds from `base`.

    Sizes are checked before memory is taken. If `copies` is given, the copy instructions are
    appended to it, for `scan_tree`.
    """
    base_size, size, position = delta_sizes(delta)
    if base_size != len(base):
        raise CorruptData("its delta is for a base of another size")
    check_object_size(limits, type_number, size)
    check_limit(limits, "max_delta_bytes", base_size + len(delta) + size)
    source = memoryview(base)
    pieces: list[bytes | memoryview] = []
    joined: list[bytes] = []
    join = join_large if size > LARGE else b"".join
    written = 0
    end = len(delta)
    try:
        while position < end:
            opcode = delta[position]
            position += 1
            if opcode & 0x80:
                # Unrolled, because this is the hottest loop of the Python engine.
                start = length = 0
                if opcode & 1:
                    start = delta[position]
                    position += 1
                if opcode & 2:
                    start |= delta[position] << 8
                    position += 1
                if opcode & 4:
                    start |= delta[position] << 16
                    position += 1
                if opcode & 8:
                    start |= delta[position] << 24
                    position += 1
                if opcode & 16:
                    length = delta[position]
                    position += 1
                if opcode & 32:
                    length |= delta[position] << 8
                    position += 1
                if opcode & 64:
                    length |= delta[position] << 16
                    position += 1
                length = length or 0x10000
                if start + length > base_size:
                    raise CorruptData("its delta copies from outside its base")
                pieces.append(source[start : start + length])
                if copies is not None and length >= _SHORTEST_USEFUL_COPY:
                    copies.append((written, start, length))
                written += length
            elif opcode:
                pieces.append(delta[position : position + opcode])
                position += opcode
                written += opcode
            else:
                raise CorruptData("its delta holds the reserved instruction 0")
            if written > size:
                break
            if len(pieces) > _MOST_PIECES:  # A slice costs far more memory than its one byte.
                spend(_MOST_PIECES * _WORK_PER_INSTRUCTION)
                joined.append(join(pieces))
                pieces.clear()
    except IndexError:
        position = end + 1
    if position != end or written != size:
        raise CorruptData("its delta does not make the size that it declares")
    return join([*joined, *pieces] if joined else pieces)
