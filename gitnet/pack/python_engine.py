"""The pack engine in Python. `pack.engine` documents its interface.

Entries are parsed in pack order, and each gets a row number. A whole object is hashed at once.
What happens to a delta depends on its base:

    resolved, and cached or in a short chain   the delta is applied at once
    resolved, but costly to rebuild            `_deferred`, until all entries are parsed
    an entry that is not resolved yet          `_waiting_for_row`
    an id that has not been seen               `_waiting_for_id`

A waiting delta is kept as a row number only, and is read again from the file. When its base is
resolved it moves to `_ready`. That is a stack, so chains are resolved depth first and each delta
finds its base in the cache.
"""

import zlib
from array import array
from bisect import bisect_left
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing

from gitnet.errors import CorruptData
from gitnet.limits import MIB, Limits, check_limit
from gitnet.objects.ids import NUMBER_BY_TYPE, SHA1, SHA256, TYPE_BY_NUMBER, object_header
from gitnet.objects.links import commit_links, tag_target
from gitnet.pack import entry as pack
from gitnet.pack.delta import Copy, apply_delta, check_object_size
from gitnet.pack.delta_encoder import make_delta as make_delta
from gitnet.pack.entry import EntryHeader, damaged_entry, parse_entry_header
from gitnet.pack.entry_scan import scan_entries as scan_entries
from gitnet.pack.idx import idx_tables
from gitnet.pack.inflate import LARGE, Inflater, join_large, slices
from gitnet.pack.object_walk import ObjectWalk
from gitnet.pack.reader import FindOffset, PackReader, Resolved
from gitnet.pack.tree_scan import scan_tree

NAME = "python"

_WORK_PER_CALL = 16 * MIB
_WORK_PER_ENTRY = 8192
# A delta is inflated, and may then hold an instruction in every second byte.
_WORK_PER_DELTA_BYTE = 3
_LARGEST_BUFFERED_BLOB = 8 * MIB
# Rebuilding a long chain for each of its deltas would take quadratic time. Those wait for the end.
_DEEPEST_REBUILD = 64


def read_many(
    path: str, id_size: int, limits: Limits, find: FindOffset, offsets: Sequence[int]
) -> list[tuple[int, bytes]]:
    with closing(PackReader(path, id_size, find, limits)) as reader:
        return [(found.type_number, found.data) for found in map(reader.read, offsets)]


def read_sizes(path: str, id_size: int, limits: Limits, offsets: Sequence[int]) -> list[int]:
    with closing(PackReader(path, id_size, lambda _: None, limits)) as reader:
        return [reader.size(offset) for offset in offsets]


open_walk = ObjectWalk


def open_indexer(path: str, id_size: int, limits: Limits) -> "Indexer":
    return Indexer(path, id_size, limits)


class Indexer:
    """The Python implementation of `engine.Indexer`."""

    def __init__(self, path: str, id_size: int, limits: Limits) -> None:
        self.position = pack.PACK_HEADER_SIZE
        self.resolved = self.expanded = 0
        self._format = SHA1 if id_size == SHA1.size else SHA256
        self._limits = limits
        self._reader = PackReader(path, id_size, self._offset_of, limits)
        self._end = self._work = 0
        self._parser = self._parse_entries()
        # One row for each entry. A type of 0 means that it is not resolved yet.
        self._offsets, self._crcs, self._depths = array("Q"), array("I"), array("I")
        self._type_numbers = bytearray()
        self._ids: list[bytes] = []
        self._row_by_id: dict[bytes, int] = {}
        self._waiting_for_row: dict[int, list[int]] = {}
        self._waiting_for_id: dict[bytes, list[int]] = {}
        self._ready: list[tuple[int, int]] = []
        self._deferred: list[tuple[int, int]] = []
        self._absent: dict[bytes, int] = {}
        self._shallow: set[bytes] = set()

    @property
    def count(self) -> int:
        return len(self._ids)

    def advance(self, end: int, count: int, cache_bytes: int, threads: int) -> bool:
        self._end, self._work = end, 0
        self._reader.cache.capacity = cache_bytes
        while self._work < _WORK_PER_CALL:
            if self._ready:
                base, row = self._ready.pop()
                offset = self._offsets[row]
                self._resolve(row, base, self._reader.inflate(offset, self._reader.header(offset)))
            elif len(self._ids) < count:
                if not next(self._parser, False):
                    return False
            elif self._deferred:
                self._ready, self._deferred = sorted(self._deferred, reverse=True), []
            else:
                return False
        return True

    def drop_partial_entry(self) -> None:
        self._parser = self._parse_entries()

    def mark_shallow(self, commits: Sequence[bytes]) -> None:
        self._shallow.update(commits)

    def __contains__(self, raw_id: bytes) -> bool:
        return raw_id in self._row_by_id

    def __len__(self) -> int:
        return len(self._row_by_id)

    def missing_bases(self) -> list[bytes]:
        return list(self._waiting_for_id)

    def awaits(self, raw_id: bytes) -> bool:
        return raw_id in self._waiting_for_id

    def absent(self) -> list[tuple[bytes, int]]:
        return list(self._absent.items())

    def idx_tables(self) -> bytes:
        return idx_tables(self._ids, self._crcs, self._offsets)

    def close(self) -> None:
        self._reader.close()
        self._parser = iter(())

    def _parse_entries(self) -> Iterator[bool]:
        """Yield True after each step, and False while the file has no more bytes."""
        while True:
            offset = self.position
            try:
                header, body, raw_id = yield from self._parse_entry(offset)
            except CorruptData as error:
                raise damaged_entry(offset, error) from None
            row = len(self._ids) - 1
            if header.base is not None:
                self._add_delta(row, header.base, body)
            elif raw_id:
                self.expanded += header.size
                self._record_id(row, pack.BLOB, raw_id)
            else:
                try:
                    self._add_object(row, header.type_number, body)
                except CorruptData as error:
                    raise damaged_entry(offset, error) from None
            yield True

    def _parse_entry(self, offset: int) -> Generator[bool, None, tuple[EntryHeader, bytes, bytes]]:
        """Inflate one entry. Return its header and its body, or for a large blob its id."""
        while True:
            data = self._read(offset, 1024)
            if header := parse_entry_header(data, offset, self._format.size):
                break
            yield False
        if header.base is None:
            check_object_size(self._limits, header.type_number, header.size)
        else:
            check_limit(self._limits, "max_delta_bytes", header.size)
        streamed = header.type_number == pack.BLOB and header.size > _LARGEST_BUFFERED_BLOB
        hasher = self._format.hasher(object_header("blob", header.size)) if streamed else None
        pieces: list[bytes] = []
        consume = hasher.update if hasher else pieces.append
        inflater = Inflater(header.size)
        position, crc, skip = offset, 0, header.length
        while True:
            for piece in inflater.feed(data[skip:]):
                consume(piece)
                self._work += len(piece) + _WORK_PER_ENTRY
                if self._work > _WORK_PER_CALL:
                    yield True
            used = len(data) - inflater.unused
            position, crc, skip = position + used, zlib.crc32(data[:used], crc), 0
            if inflater.finished:
                break
            while not (data := self._read(position, inflater.input_size)):
                yield False
        self.position = position
        self._offsets.append(offset)
        self._crcs.append(crc)
        self._depths.append(0)
        self._type_numbers.append(0)
        self._ids.append(b"")
        body = join_large(pieces) if header.size > LARGE else b"".join(pieces)
        return header, body, hasher.digest() if hasher else b""

    def _read(self, position: int, size: int) -> bytes:
        return self._reader.bytes_at(position, max(0, min(size, self._end - position)))

    def _add_delta(self, row: int, named_base: int | bytes, delta: bytes) -> None:
        """Resolve a delta that was just parsed, or queue it until its base is at hand."""
        if isinstance(named_base, int):
            base = bisect_left(self._offsets, named_base)
            if self._offsets[base] != named_base:
                raise damaged_entry(self._offsets[row], "its delta base is not an entry")
        elif named_base in self._row_by_id:
            base = self._row_by_id[named_base]
        else:
            self._waiting_for_id.setdefault(named_base, []).append(row)
            return
        if not self._type_numbers[base]:
            self._waiting_for_row.setdefault(base, []).append(row)
        elif self._depths[base] <= _DEEPEST_REBUILD or self._reader.cache.get(self._offsets[base]):
            self._resolve(row, base, delta)
        else:
            self._deferred.append((base, row))

    def _resolve(self, row: int, base_row: int, delta: bytes) -> None:
        base_offset = self._offsets[base_row]
        base = self._reader.read(base_offset, bounded=True)
        copies: list[Copy] | None = None
        if base.type_number == pack.TREE:
            copies = []
            if base.boundaries is None:
                base = Resolved(
                    base.type_number, base.data, scan_tree(base.data, self._format.size, None)
                )
                self._reader.cache.put(base_offset, base)
        self._reader.cache.trim(1)
        self._depths[row] = self._depths[base_row] + 1
        try:
            data = apply_delta(base.type_number, base.data, delta, self._limits, copies)
            self._add_object(row, base.type_number, data, copies or (), base.boundaries or b"")
        except CorruptData as error:
            raise damaged_entry(self._offsets[row], error) from None
        work, self._reader.work = self._reader.work + _WORK_PER_DELTA_BYTE * len(delta), 0
        self.expanded += work
        self._work += work + len(data) + _WORK_PER_ENTRY

    def _add_object(
        self,
        row: int,
        type_number: int,
        data: bytes,
        copies: Sequence[Copy] = (),
        base_boundaries: bytes | bytearray = b"",
    ) -> None:
        """Hash a resolved object, record its links, and cache it."""
        hasher = self._format.hasher(object_header(TYPE_BY_NUMBER[type_number], len(data)))
        if len(data) > LARGE:
            for piece in slices(data):
                hasher.update(piece)
        else:
            hasher.update(data)
        raw_id = hasher.digest()
        self.expanded += len(data)
        boundaries = None
        if type_number == pack.TREE:
            boundaries = scan_tree(data, self._format.size, self._link, copies, base_boundaries)
        elif type_number == pack.COMMIT:
            tree, parents = commit_links(data, self._format.size)
            self._link(bytes.fromhex(tree), pack.TREE)
            if raw_id not in self._shallow:
                for parent in parents:
                    self._link(bytes.fromhex(parent), pack.COMMIT)
        elif type_number == pack.TAG:
            target, object_type = tag_target(data, self._format.size)
            self._link(bytes.fromhex(target), NUMBER_BY_TYPE[object_type])
        self._reader.cache.put(self._offsets[row], Resolved(type_number, data, boundaries))
        self._record_id(row, type_number, raw_id)

    def _record_id(self, row: int, type_number: int, raw_id: bytes) -> None:
        """Give a row its id, which makes the deltas that wait for it ready."""
        if self._absent.pop(raw_id, type_number) != type_number:
            raise _wrong_type(raw_id)
        self._type_numbers[row], self._ids[row] = type_number, raw_id
        first_row = self._row_by_id.setdefault(raw_id, row)
        if row < first_row:
            # Readers of the idx find the earlier copy, so it must not need the later one.
            if self._reader.depends_on(self._offsets[row], self._offsets[first_row]):
                raise CorruptData("its deltas form a cycle")
            self._work += self._depths[row] * _WORK_PER_ENTRY
            self._row_by_id[raw_id] = row
        self.resolved += 1
        if self._waiting_for_row or self._waiting_for_id:
            waiting = self._waiting_for_row.pop(row, []) + self._waiting_for_id.pop(raw_id, [])
            self._ready += [(row, child) for child in reversed(waiting)]

    def _link(self, raw_id: bytes, type_number: int) -> None:
        """Record a link to an object, and check that all links agree on its type."""
        row = self._row_by_id.get(raw_id)
        if row is None:
            known = self._absent.setdefault(raw_id, type_number)
            check_limit(self._limits, "max_objects", len(self._absent))
        else:
            known = self._type_numbers[row]
        if known != type_number:
            raise _wrong_type(raw_id)

    def _offset_of(self, raw_id: bytes) -> int | None:
        row = self._row_by_id.get(raw_id)
        return None if row is None else self._offsets[row]


def _wrong_type(raw_id: bytes) -> CorruptData:
    return CorruptData(f"the object {raw_id.hex()} is not of the type that a link to it says")
