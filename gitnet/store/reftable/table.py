"""Reads and writes one reftable file, which never changes once it is written.

    header    "REFT" | version:1 | block size:3 | least and greatest update index:8 each |
              in version 2, the hash: "sha1" or "s256"
    ref blocks, their index; object blocks, their index; log blocks, their index
    footer    the header | position of the ref index, of the objects << 5, of their index,
              of the logs, of their index: 8 each, or 0 | CRC-32 of the footer

The first block starts at 0, and includes the header. Ref and index blocks are padded to the block
size. An index of more than three blocks has an index of its own. The object blocks, which map ids
back to refs, are optional: gitnet neither reads nor writes them.
"""

import struct
import zlib
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple

from gitnet.errors import CorruptData
from gitnet.objects.ids import SHA1, ObjectFormat
from gitnet.stopping import checkpoint, stoppable
from gitnet.store.reftable.blocks import (
    BLOCK_HEADER_SIZE,
    INDEX,
    LOG,
    REF,
    Record,
    decode_block,
    encode_blocks,
)

_HEADER = struct.Struct(">4sB3sQQ")
_POSITIONS = struct.Struct(">5Q")
_HASH_NAMES = {"sha1": b"sha1", "sha256": b"s256"}
_MOST_BLOCKS_WITHOUT_INDEX = 3
_DEEPEST_INDEX = 32
_MOST_DECODED_BLOCKS = 32
_INFLATE_STEP = 4096


class Layout(NamedTuple):
    """The size of the blocks of a new table, and how many records lie between two restarts."""

    block_size: int = 4096
    restart_interval: int = 16


class Table:
    """A reftable in memory. Blocks are decoded when they are first needed."""

    def __init__(self, data: bytes, object_format: ObjectFormat, path: str) -> None:
        self.path = path
        self._data = data
        self._id_size = object_format.size
        self._blocks: dict[int, tuple[list[Record], int]] = {}
        self._directories: dict[bytes, tuple[list[bytes], list[int]]] = {}
        with self.named_in_errors():
            magic, version, block_size, self.least, self.greatest = _HEADER.unpack_from(data)
            if magic != b"REFT" or version not in (1, 2):
                raise CorruptData("it is no reftable of version 1 or 2")
            self._block_size = int.from_bytes(block_size)
            self._start = _HEADER.size + (4 if version == 2 else 0)
            self._end = len(data) - self._start - _POSITIONS.size - 4
            footer, checksum = data[self._end : -4], int.from_bytes(data[-4:])
            if self._end < self._start or zlib.crc32(footer) != checksum:
                raise CorruptData("its footer is wrong or cut short")
            if not footer.startswith(data[: self._start]) or self.least > self.greatest:
                raise CorruptData("its header is wrong")
            if (data[_HEADER.size : self._start] or b"sha1") != _HASH_NAMES[object_format.name]:
                raise CorruptData(f"its ids are not {object_format.name}")
            ref_index, objects, _, logs, log_index = _POSITIONS.unpack_from(footer, self._start)
            # For each section: where it starts, where its index does, and where the next one does.
            self._sections = {
                REF: (0, ref_index, objects >> 5 or logs or self._end),
                LOG: (logs, log_index, self._end),
            }
            if self._kind_at(0) not in (REF, LOG, b""):
                raise CorruptData("its first block is of an unknown type")

    @property
    def size(self) -> int:
        """The bytes of its blocks, by which compaction goes."""
        return self._end - self._start + 1

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Turn whatever a damaged file causes into `CorruptData` with the file's path."""
        try:
            yield
        except (CorruptData, IndexError, struct.error, zlib.error) as error:
            cause = error if isinstance(error, CorruptData) else "a block cannot be decoded"
            raise CorruptData(f"the reftable '{self.path}' is damaged: {cause}") from None

    def records(self, kind: bytes, prefix: bytes = b"") -> list[Record]:
        """The refs or the logs whose keys start with `prefix`, in order."""
        return [record for part in self.in_parts(kind, prefix) for record in part]

    def in_parts(self, kind: bytes, prefix: bytes) -> Iterator[list[Record]]:
        """The same, one block's share at a time, so that few are in memory at once."""
        for block in self._blocks_from(kind, prefix):
            if block[0][0].startswith(prefix) and block[-1][0].startswith(prefix):
                yield block
                continue
            rest = block[bisect_left(block, (prefix,)) :]
            yield [record for record in rest if record[0].startswith(prefix)]
            if not block[-1][0].startswith(prefix):
                return

    def ref(self, name: bytes) -> Record | None:
        for block in self._blocks_from(REF, name):
            record = block[bisect_left(block, (name,))]
            return record if record[0] == name else None
        return None

    def _blocks_from(self, kind: bytes, key: bytes) -> Iterator[list[Record]]:
        """The blocks of a section, from the first whose last key is not less than `key`."""
        with self.named_in_errors():
            last_keys, positions = self._directory(kind)
            for number in stoppable(range(bisect_left(last_keys, key), len(positions))):
                records, end = self._block(positions[number], kind)
                following = positions[number + 1 : number + 2]
                is_chained = following == [end] if following else self._kind_at(end) != kind
                if records[-1][0] != last_keys[number] or not is_chained:
                    raise CorruptData("its index does not match its blocks")
                if number and records[0][0] <= last_keys[number - 1]:
                    raise CorruptData("its keys are out of order")
                yield records

    def _directory(self, kind: bytes) -> tuple[list[bytes], list[int]]:
        """The last key and the position of each block of a section."""
        if kind not in self._directories:
            start, index, end = self._sections[kind]
            entries: list[tuple[bytes, int]] = []
            if start or self._kind_at(0) == kind:
                entries = self._run_of_blocks(index or start, INDEX if index else kind, end)
            for _ in range(_DEEPEST_INDEX):
                if not entries or self._kind_at(entries[0][1]) != INDEX:
                    break
                blocks = (self._block(position, INDEX)[0] for _, position in entries)
                entries = [(key, position) for block in blocks for key, _, position, _ in block]
                if not all(one[1] < other[1] for one, other in pairwise(entries)):
                    raise CorruptData("its index is out of order")
            keys, positions = [key for key, _ in entries], [position for _, position in entries]
            if keys != sorted(keys) or positions[:1] not in ([], [start]):
                raise CorruptData("its index does not match its blocks")
            self._directories[kind] = keys, positions
        return self._directories[kind]

    def _run_of_blocks(self, position: int, kind: bytes, end: int) -> list[tuple[bytes, int]]:
        """The last key and the position of each block from `position` to `end`."""
        entries: list[tuple[bytes, int]] = []
        while position < end or not entries:
            checkpoint()
            records, following = self._block(position, kind)
            entries.append((records[-1][0], position))
            position = following
        return entries

    def _kind_at(self, position: int) -> bytes:
        position = position or self._start
        return self._data[position : min(position + 1, self._end)]

    def _block(self, position: int, kind: bytes) -> tuple[list[Record], int]:
        """The records of a block, and the position of the next."""
        if self._kind_at(position) != kind:
            raise CorruptData(f"the block at byte {position} is of the wrong type")
        if (found := self._blocks.get(position)) is None:
            start = 0 if position else self._start
            body = position + start + BLOCK_HEADER_SIZE
            length = int.from_bytes(self._data[body - 3 : body])
            if kind == LOG:
                content, end = self._inflate(body, position + length - body)
                block = self._data[position:body] + content
            else:
                block, end = self._data[position : position + length], position + length
                if length < self._block_size and self._kind_at(end) == b"\0":
                    end = min(position + self._block_size, self._end)
            if end > self._end:
                raise CorruptData("a block is cut short")
            if len(self._blocks) >= _MOST_DECODED_BLOCKS:
                self._blocks.clear()
            found = self._blocks[position] = (
                decode_block(block, start, self._id_size, self.least),
                end,
            )
        return found

    def _inflate(self, position: int, size: int) -> tuple[bytes, int]:
        inflater, content = zlib.decompressobj(), bytearray()
        while not inflater.eof and position < self._end and len(content) <= size:
            piece = self._data[position : min(position + _INFLATE_STEP, self._end)]
            content += inflater.decompress(piece, size + 1 - len(content))
            position += len(piece)
        if not inflater.eof or len(content) != size:
            raise CorruptData("a log block does not have the size that it declares")
        return bytes(content), position - len(inflater.unused_data)


def serialize_table(
    refs: Iterable[Record],
    logs: Iterable[Record],
    update_indexes: tuple[int, int],
    object_format: ObjectFormat,
    layout: Layout,
) -> bytes:
    """Return a table of records that are sorted by key. `update_indexes` are least and greatest."""
    version = 1 if object_format == SHA1 else 2
    header = _HEADER.pack(b"REFT", version, layout.block_size.to_bytes(3), *update_indexes)
    header += _HASH_NAMES[object_format.name] if version == 2 else b""
    data, padding = bytearray(header), 0

    def write_blocks(kind: bytes, records: Iterable[Record]) -> list[Record]:
        """Returns the index records for them."""
        nonlocal padding
        index: list[Record] = []
        start = len(header) if len(data) == len(header) else 0
        for block, last_key in stoppable(
            encode_blocks(kind, records, start, *layout, update_indexes[0])
        ):
            if kind == LOG:
                block = block[:BLOCK_HEADER_SIZE] + zlib.compress(block[BLOCK_HEADER_SIZE:])
            else:
                data.extend(bytes(padding))
            index.append((last_key, 0, position := len(data) - start, b""))
            data.extend(block)
            padding, start = 0 if kind == LOG else position + layout.block_size - len(data), 0
        return index

    def write_section(kind: bytes, records: Iterable[Record]) -> tuple[int, int]:
        """Returns where it starts, and where the top level of its index does."""
        level = blocks = write_blocks(kind, records)
        while len(level) > _MOST_BLOCKS_WITHOUT_INDEX:
            below, level = level, write_blocks(INDEX, level)
            if len(level) == len(below):  # Each key fills a block, so another level is of no use.
                break
        return blocks[0][2] if blocks else 0, 0 if level is blocks else level[0][2]

    _, ref_index = write_section(REF, refs)
    footer = header + _POSITIONS.pack(ref_index, 0, 0, *write_section(LOG, logs))
    return bytes(data) + footer + zlib.crc32(footer).to_bytes(4)
