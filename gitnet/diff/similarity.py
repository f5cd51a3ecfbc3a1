"""git's similarity index: how much of one blob is found in another.

A blob is cut into spans, which end after a newline or 64 bytes, and its bytes are counted by the
hash of their span. The score is the share of the larger blob that the two tables have in common.
The hash is git's, because its collisions are part of the score.
"""

from collections import Counter, OrderedDict

from gitnet.lazy_regex import lazy_regex
from gitnet.stopping import checkpoint, stoppable
from gitnet.store.object_store import ObjectStore

FULL_SCORE = 60_000

_SPAN = lazy_regex(rb"[^\n]{0,63}\n|[^\n]{1,64}")
_BINARY_PROBE_BYTES = 8000
_BUCKETS = 107_927
_MOST_CACHED_BUCKETS = 1_500_000
_MOST_CACHED_SPANS = 200_000
_MOST_CACHED_SIZES = 200_000


def looks_binary(data: bytes) -> bool:
    """Whether git takes content for binary, when no attribute says."""
    return b"\0" in data[:_BINARY_PROBE_BYTES]


class Similarity:
    """Scores pairs of blobs, and keeps a bounded cache of what it has worked out."""

    def __init__(self, objects: ObjectStore) -> None:
        self._objects = objects
        self._sizes: dict[str, int] = {}
        self._hashes: dict[bytes, int] = {}
        self._tables: OrderedDict[str, dict[int, int]] = OrderedDict()
        self._cached_buckets = 0

    def score(self, old_id: str, new_id: str, least: int) -> int:
        """Return 0 to `FULL_SCORE`. It is 0 if the sizes alone rule out a score of `least`."""
        checkpoint()
        smaller, larger = sorted((self._size(old_id), self._size(new_id)))
        if not smaller or smaller * FULL_SCORE < larger * least:
            return 0
        old, new = self._table(old_id), self._table(new_id)
        shared = sum([min(old[bucket], new[bucket]) for bucket in old.keys() & new.keys()])
        return shared * FULL_SCORE // larger

    def _read(self, object_id: str) -> bytes:
        return self._objects.read_as("blob", object_id)

    def _size(self, object_id: str) -> int:
        if object_id not in self._sizes:
            if len(self._sizes) >= _MOST_CACHED_SIZES:
                self._sizes.clear()
            self._sizes[object_id] = len(self._read(object_id))
        return self._sizes[object_id]

    def _table(self, object_id: str) -> dict[int, int]:
        if (table := self._tables.get(object_id)) is not None:
            self._tables.move_to_end(object_id)
            return table
        table = self._tables[object_id] = self._count(self._read(object_id))
        self._cached_buckets += len(table) + 1
        while self._cached_buckets > _MOST_CACHED_BUCKETS:
            self._cached_buckets -= len(self._tables.popitem(last=False)[1]) + 1
        return table

    def _count(self, data: bytes) -> dict[int, int]:
        """Count the bytes of a blob by the hash of their span."""
        if not looks_binary(data):
            data = data.replace(b"\r\n", b"\n")
        table: dict[int, int] = {}
        for span, count in stoppable(Counter(_SPAN.findall(data)).items()):
            if (bucket := self._hashes.get(span)) is None:
                if len(self._hashes) >= _MOST_CACHED_SPANS:
                    self._hashes.clear()
                bucket = self._hashes[span] = _bucket_of(span)
            table[bucket] = table.get(bucket, 0) + count * len(span)
        return table


def _bucket_of(span: bytes) -> int:
    """For each byte, rotate 64 bits left by seven and add the byte to the lower half."""
    low = high = 0
    for byte in span:
        low, high = (
            ((low << 7 | high >> 25) + byte) & 0xFFFF_FFFF,
            (high << 7 | low >> 25) & 0xFFFF_FFFF,
        )
    return ((low + high * 97) & 0xFFFF_FFFF) % _BUCKETS
