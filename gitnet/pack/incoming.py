"""Writes a pack to disk and indexes it while it is received, like `git index-pack --stdin`.

The file is the buffer between the download and the indexer: one thread may `write` while another
calls `advance`. Deltas name their bases by id or by distance, so the entries of several transfers
can follow each other in one file:

    header
    entries of a broken transfer    write, then truncate
    entries of the next transfer    write, then end_transfer
    bases of a thin pack            add_missing_bases
    checksum                        finish

`finish` writes the header and the checksum that fit the whole.
"""

import os
import zlib
from collections.abc import Callable, Iterable
from contextlib import ExitStack

from gitnet.errors import CorruptData
from gitnet.limits import MIB, Limits, check_limit
from gitnet.objects.ids import NUMBER_BY_TYPE, TYPE_BY_NUMBER, ObjectFormat, ObjectType
from gitnet.pack.engine import load_engine
from gitnet.pack.entry import PACK_HEADER_SIZE, entry_header, pack_header, parse_pack_header
from gitnet.pack.expansion import check_expansion
from gitnet.pack.idx import write_idx
from gitnet.pack.writer import seal, write_all
from gitnet.stopping import checkpoint

_DEFAULT_CACHE_BYTES = 32 * MIB


class IncomingPack:
    """A pack that is being received. `expected` is the number of entries that it should have."""

    def __init__(
        self, path: str, object_format: ObjectFormat, limits: Limits, *, adopt: bool = False
    ) -> None:
        """Create the file `path`, or with `adopt` open one that has entries already.

        After adopting a file, `advance` over its entries and then `truncate` it.
        """
        self.path = path
        # An adopted file has no count to trust: its entries are read until the file ends.
        self.expected = limits.max_objects if adopt else 0
        # The most entries that were ever expected: a fair total for a progress bar.
        self.announced = 0
        self._format = object_format
        self._limits = limits
        with ExitStack() as cleanup:
            self._file = cleanup.enter_context(open(path, "r+b" if adopt else "w+b", buffering=0))
            # The last bytes may be a checksum.
            self._size = self._file.seek(0, os.SEEK_END) - object_format.size
            if self._size < PACK_HEADER_SIZE:
                self._size = 0
                self._append(pack_header(0))
            self.indexer = load_engine().open_indexer(path, object_format.size, limits)
            cleanup.pop_all()
        self._checksum: bytes | None = None
        self._start_transfer()

    def close(self) -> None:
        self.indexer.close()
        self._file.close()

    def _start_transfer(self) -> None:
        self._hasher = self._format.hasher()
        self._header = b""
        # The last bytes seen are held back: they are the checksum, unless more follow.
        self._tail = b""

    def write(self, chunks: Iterable[bytes]) -> None:
        """Append received bytes. The transfer's own header and checksum are not stored."""
        data = memoryview(b"".join([self._tail, *chunks]))
        if not self._header and len(data) >= PACK_HEADER_SIZE:
            self._header, data = bytes(data[:PACK_HEADER_SIZE]), data[PACK_HEADER_SIZE:]
            self._hasher.update(self._header)
            expected = self.expected + parse_pack_header(self._header)
            check_limit(self._limits, "max_objects", expected)
            self.expected, self.announced = expected, max(expected, self.announced)
        data, self._tail = data[: -self._format.size], bytes(data[-self._format.size :])
        self._hasher.update(data)
        self._append(data)

    def sync(self) -> None:
        """Flush to disk now, so that `finish` has less to wait for. It is optional."""
        os.fsync(self._file.fileno())

    def advance(self, cache_bytes: int = _DEFAULT_CACHE_BYTES, threads: int = 1) -> bool:
        """Do a bounded amount of indexing, and return whether more can be done right now."""
        indexer, size, expected = self.indexer, self._size, self.expected
        has_more = indexer.advance(size, expected, cache_bytes, threads)
        check_expansion(self._limits, indexer.expanded, size)
        if indexer.count == expected and indexer.position < size:
            raise CorruptData(f"the pack goes on after the {expected} objects that it counts")
        return has_more

    def end_transfer(self) -> None:
        """Check the number of objects and the checksum, once the server has sent everything."""
        self._index_available()
        if not self._header or self.indexer.count < self.expected:
            raise CorruptData(
                f"the pack ends after {self.indexer.count} of its {self.expected} objects"
            )
        if self._hasher.digest() != self._tail:
            raise CorruptData("the pack's checksum is wrong: it was damaged on the way")
        unchanged = self._header == pack_header(self.expected)
        self._checksum = self._tail if unchanged else None
        self._start_transfer()

    def truncate(self) -> None:
        """Keep the complete entries of a broken transfer, and get ready for another transfer."""
        self._index_available()
        self.indexer.drop_partial_entry()
        self._size, self.expected, self._checksum = self.indexer.position, self.indexer.count, None
        self._file.truncate(self._size)
        self._index_available()
        self._start_transfer()

    def __contains__(self, object_id: str) -> bool:
        return bytes.fromhex(object_id) in self.indexer

    def add_missing_bases(self, read: Callable[[str], tuple[ObjectType, bytes] | None]) -> None:
        """Complete a thin pack: append the delta bases that it lacks, which `read` supplies."""
        for raw_id in self.indexer.missing_bases():
            if self.indexer.awaits(raw_id) and (found := read(raw_id.hex())):
                object_type, data = found
                self._append(
                    entry_header(NUMBER_BY_TYPE[object_type], len(data)) + zlib.compress(data)
                )
                self.expected += 1
                self._checksum = None
                self._index_available()

    def absent(self) -> dict[str, ObjectType]:
        """Return the objects that the pack links to but does not contain, with their types."""
        return {
            raw_id.hex(): TYPE_BY_NUMBER[type_number]
            for raw_id, type_number in self.indexer.absent()
        }

    def finish(self, idx_path: str) -> str:
        """Write the pack's header, checksum and idx, and return the checksum in hex."""
        if missing := self.indexer.missing_bases():
            raise CorruptData(
                f"the pack has a delta whose base {missing[0].hex()} is missing or in a cycle"
            )
        checksum = seal(self._file, self.expected, self._format, self._checksum)
        write_idx(idx_path, self.indexer.idx_tables(), checksum, self._format)
        self.close()
        return checksum.hex()

    def _index_available(self) -> None:
        while self.advance():
            checkpoint()

    def _append(self, data: bytes | memoryview) -> None:
        self._file.seek(self._size)
        write_all(self._file, data)
        self._size += len(data)
