"""Reads objects out of a pack by offset, following delta chains without recursion."""

import os
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

from gitnet.errors import CorruptData
from gitnet.limits import MIB, Limits, check_limit
from gitnet.pack.delta import apply_delta, delta_sizes
from gitnet.pack.entry import (
    LONGEST_ENTRY_HEADER,
    LONGEST_VARINT,
    EntryHeader,
    damaged_entry,
    parse_entry_header,
)
from gitnet.pack.expansion import spend
from gitnet.pack.inflate import LARGE, Inflater, join_large, slices
from gitnet.stopping import checkpoint

FindOffset: TypeAlias = Callable[[bytes], int | None]
# Returns the content of the tree with a raw id, or None if it is absent.
ReadTree: TypeAlias = Callable[[bytes], bytes | None]

_BOOKKEEPING_BYTES = 256
# What reading one entry costs, apart from its bytes.
_WORK_PER_READ = 2048
# Copying a byte costs this much less than inflating or hashing it.
_COPIES_PER_WORK = 4


class Resolved:
    """An object in memory. For a tree, `boundaries` may mark where each entry starts."""

    __slots__ = ("boundaries", "cost", "data", "type_number")

    def __init__(self, type_number: int, data: bytes, boundaries: bytearray | None = None) -> None:
        self.type_number = type_number
        self.data = data
        self.boundaries = boundaries
        self.cost = len(data) + len(boundaries or b"") + _BOOKKEEPING_BYTES


class BaseCache:
    """An LRU cache of delta bases, by offset. `capacity` is in bytes.

    It always keeps two objects, so that a huge base outlives its result.
    """

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._objects: OrderedDict[int, Resolved] = OrderedDict()
        self._cost = 0

    def get(self, offset: int) -> Resolved | None:
        found = self._objects.get(offset)
        if found is not None:
            self._objects.move_to_end(offset)
        return found

    def put(self, offset: int, resolved: Resolved) -> None:
        if replaced := self._objects.pop(offset, None):
            self._cost -= replaced.cost
        self._objects[offset] = resolved
        self._cost += resolved.cost
        self.trim(2)

    def trim(self, min_objects: int) -> None:
        while self._cost > self.capacity and len(self._objects) > min_objects:
            self._cost -= self._objects.popitem(last=False)[1].cost


class PackReader:
    """Random access to the objects of one pack file, for one thread at a time."""

    def __init__(self, path: str, id_size: int, find: FindOffset, limits: Limits) -> None:
        self.cache = BaseCache(8 * MIB)
        # The work that `read` has done on objects that were not cached, in bytes.
        self.work = 0
        self._path = path
        self._file = open(path, "rb", buffering=0)  # noqa: SIM115 (closed by close)
        self._id_size = id_size
        self._find = find
        self._limits = limits

    def close(self) -> None:
        self._file.close()
        self.cache = BaseCache(0)

    def file_size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def bytes_at(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(size)

    def header(self, offset: int) -> EntryHeader:
        try:
            header = parse_entry_header(
                self.bytes_at(offset, LONGEST_ENTRY_HEADER), offset, self._id_size
            )
        except CorruptData as error:
            raise damaged_entry(offset, error) from None
        if header is None:
            raise damaged_entry(offset, "it lies beyond the end")
        return header

    def stream(self, offset: int, header: EntryHeader, step: int | None = None) -> Iterator[bytes]:
        """Inflate the entry itself: for a delta, that gives the instructions."""
        inflater = Inflater(header.size)
        position = offset + header.length
        try:
            while not inflater.finished:
                checkpoint()
                data = self.bytes_at(position, step or inflater.input_size)
                if not data:
                    raise CorruptData("it is cut short")
                position += len(data)
                yield from inflater.feed(data)
        except CorruptData as error:
            raise damaged_entry(offset, error) from None

    def inflate(self, offset: int, header: EntryHeader) -> bytes:
        pieces = self.stream(offset, header)
        return join_large(pieces) if header.size > LARGE else b"".join(pieces)

    def size(self, offset: int) -> int:
        """Return the size of the object at `offset`, without resolving it."""
        header = self.header(offset)
        if header.base is None:
            return header.size
        start = b""
        for piece in self.stream(offset, header, step=256):
            start += piece
            if len(start) >= 2 * LONGEST_VARINT:
                break
        return delta_sizes(start)[1]

    def code(self, offset: int) -> int:
        """Return the type number of the object at `offset`. A delta has that of its base."""
        for position, header in self._chain(offset):
            if cached := self.cache.get(position):
                return cached.type_number
            type_number = header.type_number
        return type_number

    def read(self, offset: int, *, bounded: bool = False) -> Resolved:
        """Return the object at `offset`, with its deltas applied.

        `max_delta_bytes` always applies to a delta. With `bounded`, it applies to a whole object
        too.
        """
        current = self.cache.get(offset)
        if current is not None:
            return current
        deltas: list[tuple[int, EntryHeader]] = []
        for position, header in self._chain(offset):
            if current := self.cache.get(position):
                break
            if deltas or bounded or header.base is not None:
                check_limit(self._limits, "max_delta_bytes", header.size)
            if header.base is not None:
                deltas.append((position, header))
                self._spend(header.size + _WORK_PER_READ)
        if current is None:
            self._spend(header.size)
            current = Resolved(header.type_number, self.inflate(position, header))
            self.cache.put(position, current)
        for position, header in reversed(deltas):
            self.cache.trim(1)
            delta = self.inflate(position, header)
            try:
                data = apply_delta(current.type_number, current.data, delta, self._limits)
            except CorruptData as error:
                raise damaged_entry(position, error) from None
            self._spend(len(data) // _COPIES_PER_WORK)
            current = Resolved(current.type_number, data)
            self.cache.put(position, current)
        return current

    def depends_on(self, offset: int, base_offset: int) -> bool:
        """Return whether the entry at `base_offset` is in the delta chain of that at `offset`."""
        return any(position == base_offset for position, _ in self._chain(offset))

    def open(self, offset: int) -> tuple[int, int, Iterable[bytes]]:
        """Return an object's type number, size and content. Only a delta is read into memory."""
        header = self.header(offset)
        if header.base is None:
            return header.type_number, header.size, self.stream(offset, header)
        found = self.read(offset)
        return found.type_number, len(found.data), slices(found.data)

    def base_offset(self, offset: int, base: int | bytes) -> int:
        found = base if isinstance(base, int) else self._find(base)
        if found is None:
            raise damaged_entry(offset, "its delta base is missing")
        return found

    def _spend(self, work: int) -> None:
        self.work += work
        spend(work, self._path)

    def _chain(self, offset: int) -> Iterator[tuple[int, EntryHeader]]:
        seen = set()
        while offset not in seen:
            seen.add(offset)
            header = self.header(offset)
            yield offset, header
            if header.base is None:
                return
            offset = self.base_offset(offset, header.base)
        raise damaged_entry(offset, "its deltas form a cycle")
