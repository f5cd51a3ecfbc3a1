"""The blocks of a reftable, and the records in them. Numbers are big-endian.

    block     type:1 | length:3 | record... | restart offset:3 ... | number of restarts:2
    record    varint(length of the prefix shared with the key before) |
              varint(length of the suffix << 3 | value type) | suffix | value

    r  ref    varint(update index - the table's least) | then by value type: 0 nothing, for a
              deletion; 1 id; 2 id and peeled id; 3 varint(length) and the name of another ref
    g  log    0 nothing, for a deletion; 1 old id | new id | name | email | varint(time) | zone:2 |
              message, each text after its length. All after the block's length is deflated
    i  index  varint(position of the block that ends with this key)

A restart is a record with no prefix, from which git searches. gitnet decodes whole blocks.
"""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

from gitnet.errors import Conflict, CorruptData
from gitnet.pack.entry import offset_varint, read_offset_varint

REF, LOG, INDEX = b"r", b"g", b"i"
DELETION, ONE_ID, TWO_IDS, SYMBOLIC_REF = range(4)
BLOCK_HEADER_SIZE = 4

# The key, the value type, a number, and the rest of the value. The number is a ref's update index,
# or an index record's position. They are made by the hundred thousand, so they are plain tuples.
Record: TypeAlias = tuple[bytes, int, int, bytes]

_MOST_RESTARTS = 0xFFFF
# Prefixes let a small block stand for very many long keys.
_MOST_KEY_BYTES = 64 << 20


def decode_block(block: bytes, start: int, id_size: int, least_index: int) -> list[Record]:
    """Decode an inflated block whose type is at `start`: the first has the table's header too."""
    kind, position = block[start : start + 1], start + BLOCK_HEADER_SIZE
    end = len(block) - 2 - 3 * int.from_bytes(block[-2:])
    has_number, base = kind != LOG, least_index if kind == REF else 0
    usual_type = ONE_ID if kind == REF else None
    records, key, number, key_bytes = list[Record](), b"", 0, 0
    while position < end:
        # Nearly all numbers take one byte, and a call for each would double the time.
        shared, packed = block[position], block[position + 1]
        if shared | packed < 0x80:
            position += 2
        else:
            shared, position = read_offset_varint(block, position)
            packed, position = read_offset_varint(block, position)
            if (key_bytes := key_bytes + shared) > _MOST_KEY_BYTES:
                raise CorruptData("its keys are too long")
        after = position + (packed >> 3)
        previous, key = key, key[:shared] + block[position:after]
        if key <= previous or shared > len(previous):
            raise CorruptData("its keys are out of order")
        if packed & 7 == usual_type and (number := block[after]) < 0x80:
            position = after + 1 + id_size
            records.append((key, ONE_ID, base + number, block[after + 1 : position]))
            continue
        if has_number:
            number, after = read_offset_varint(block, after)
        position = _end_of_value(block, after, kind, packed & 7, id_size)
        records.append((key, packed & 7, base + number, block[after:position]))
    if position != end or not records:
        raise CorruptData("a block does not end with a record")
    return records


def _end_of_value(block: bytes, position: int, kind: bytes, value_type: int, id_size: int) -> int:
    if value_type == DELETION or (kind == REF and value_type in (ONE_ID, TWO_IDS)):
        return position + value_type * id_size
    if (kind, value_type) == (REF, SYMBOLIC_REF):
        return read_text(block, position)[1]
    if (kind, value_type) != (LOG, 1):
        raise CorruptData(f"a record has the unknown type {value_type}")
    _, position = read_text(block, position + 2 * id_size)
    _, position = read_text(block, position)
    _, position = read_offset_varint(block, position)
    return read_text(block, position + 2)[1]


def read_text(data: bytes, position: int) -> tuple[bytes, int]:
    """Return the bytes that follow their length, and the position after them."""
    length, position = read_offset_varint(data, position)
    return data[position : position + length], position + length


def with_length(text: bytes) -> bytes:
    return offset_varint(len(text)) + text


def encode_blocks(
    kind: bytes, records: Iterable[Record], start: int, size: int, interval: int, least_index: int
) -> Iterator[tuple[bytes, bytes]]:
    """Yield each block, not yet deflated or padded, with its last key.

    The first leaves `start` bytes of its `size` to the table's header. Every `interval` records
    there is a restart.
    """
    base = least_index if kind == REF else 0
    parts, restarts, length, previous = list[bytes](), list[int](), start + BLOCK_HEADER_SIZE, b""
    for key, value_type, number, rest in records:
        value = rest if kind == LOG else offset_varint(number - base) + rest
        is_restart = len(parts) % interval == 0 and len(restarts) < _MOST_RESTARTS
        part = _encode(key, 0 if is_restart else _shared(key, previous), value_type) + value
        if parts and length + len(part) + 3 * (len(restarts) + is_restart) + 2 > size:
            yield _finish(kind, parts, restarts, length), previous
            parts, restarts, length, is_restart = [], [], BLOCK_HEADER_SIZE, True
            part = _encode(key, 0, value_type) + value
        if is_restart:
            restarts.append(length)
        parts.append(part)
        length, previous = length + len(part), key
        if length + 3 * len(restarts) + 2 > size:
            name = key.partition(b"\0")[0][:60].decode(errors="replace")
            raise Conflict(f"the ref '{name}...' is too long for a reftable block of {size} bytes")
    if parts:
        yield _finish(kind, parts, restarts, length), previous


def _shared(one: bytes, other: bytes) -> int:
    """The length of the common prefix."""
    length = min(len(one), len(other))
    difference = int.from_bytes(one[:length]) ^ int.from_bytes(other[:length])
    return length - (difference.bit_length() + 7) // 8


def _encode(key: bytes, shared: int, value_type: int) -> bytes:
    return offset_varint(shared) + offset_varint(len(key) - shared << 3 | value_type) + key[shared:]


def _finish(kind: bytes, parts: list[bytes], restarts: list[int], length: int) -> bytes:
    trailer = b"".join(offset.to_bytes(3) for offset in restarts) + len(restarts).to_bytes(2)
    return b"".join([kind, (length + len(trailer)).to_bytes(3), *parts, trailer])
