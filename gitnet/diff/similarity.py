"""git's similarity index: how much of one blob is found in another.

A blob is cut into spans, which end after a newline or 64 bytes, and its bytes are counted by the
hash of their span. The score is the share of the larger blob that the two tables have in common.
The hash is git's, because its collisions are part of the score.
"""

from collections import Counter, OrderedDict, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from gitnet.diff.blobs import Blobs, looks_binary
from gitnet.lazy_regex import lazy_regex
from gitnet.stopping import checkpoint, stoppable
from gitnet.store.object_store import ObjectStore

FULL_SCORE = 60_000

_SPAN = lazy_regex(rb"[^\n]{0,63}\n|[^\n]{1,64}")
_BUCKETS = 107_927
_MOST_CACHED_BUCKETS = 1_000_000
_MOST_CACHED_SPANS = 200_000
_MOST_CACHED_SIZES = 200_000

# For each hash, the blobs that have it: their positions in a list, and their counts of bytes.
_Index: TypeAlias = defaultdict[int, list[tuple[int, int]]]


class Content(NamedTuple):
    """A blob, and whether an attribute makes it binary or text. In text, CRLF counts as LF."""

    id: str
    is_binary: bool | None = None


class Similarity:
    """Scores pairs of blobs, and keeps a bounded cache of what it has worked out."""

    def __init__(self, objects: ObjectStore | Blobs) -> None:
        self._blobs = objects if isinstance(objects, Blobs) else Blobs(objects)
        self._sizes: dict[str, int] = {}
        self._hashes: dict[bytes, int] = {}
        self._tables: OrderedDict[Content, dict[int, int]] = OrderedDict()
        self._cached_buckets = 0

    def score(self, old_id: str, new_id: str, least: int) -> int:
        """Return 0 to `FULL_SCORE`. It is 0 if the sizes alone rule out a score of `least`."""
        return self.score_contents(Content(old_id), Content(new_id), least)

    def score_contents(self, old: Content, new: Content, least: int) -> int:
        """Like `score`, for blobs that have attributes."""
        checkpoint()
        sizes = self._size(old.id), self._size(new.id)
        if not _are_comparable(*sizes, least):
            return 0
        before, after = self._table(old), self._table(new)
        shared = sum([min(before[key], after[key]) for key in before.keys() & after.keys()])
        return shared * FULL_SCORE // max(sizes)

    def score_all(
        self, sources: Sequence[Content], targets: Sequence[Content], least: int
    ) -> Iterator[tuple[int, int, int]]:
        """Yield the positions of a target and a source, and their score, for every pair.

        The sources of each target come in order. An index of their spans makes this much quicker
        than scoring pair by pair. If it grows too large, the sources are taken in several batches.
        """
        old_sizes = [self._size(source.id) for source in stoppable(sources)]
        new_sizes = [self._size(target.id) for target in stoppable(targets)]
        for batch, index in self._indexes(sources, old_sizes, new_sizes, least):
            for target, size in stoppable(enumerate(new_sizes)):
                fits = [_are_comparable(old_sizes[source], size, least) for source in batch]
                shared = [0] * len(batch)
                for key, count in self._table(targets[target]).items() if any(fits) else ():
                    for place, other in index.get(key, ()):
                        shared[place] += count if count < other else other
                for source, is_fit, common in zip(batch, fits, shared, strict=True):
                    score = common * FULL_SCORE // max(size, old_sizes[source]) if is_fit else 0
                    yield target, source, score

    def _indexes(
        self, sources: Sequence[Content], old_sizes: list[int], new_sizes: list[int], least: int
    ) -> Iterator[tuple[range, _Index]]:
        index: _Index = defaultdict(list)
        start = entries = 0
        for source, size in stoppable(enumerate(old_sizes)):
            if any(_are_comparable(size, other, least) for other in new_sizes):
                for key, count in self._table(sources[source]).items():
                    index[key].append((source - start, count))
                    entries += 1
            if entries > _MOST_CACHED_BUCKETS or source == len(sources) - 1:
                yield range(start, source + 1), index
                index.clear()
                start, entries = source + 1, 0

    def _size(self, object_id: str) -> int:
        if object_id not in self._sizes:
            if len(self._sizes) >= _MOST_CACHED_SIZES:
                self._sizes.clear()
            self._sizes[object_id] = self._blobs.size(object_id)
        return self._sizes[object_id]

    def _table(self, content: Content) -> dict[int, int]:
        if (table := self._tables.get(content)) is not None:
            self._tables.move_to_end(content)
            return table
        table = self._tables[content] = self._count(content)
        self._cached_buckets += len(table) + 1
        while self._cached_buckets > _MOST_CACHED_BUCKETS:
            self._cached_buckets -= len(self._tables.popitem(last=False)[1]) + 1
        return table

    def _count(self, content: Content) -> dict[int, int]:
        """Count the bytes of a blob by the hash of their span."""
        data = self._blobs.read(content.id)
        if not (looks_binary(data) if content.is_binary is None else content.is_binary):
            data = data.replace(b"\r\n", b"\n")
        table: dict[int, int] = {}
        for span, count in stoppable(Counter(_SPAN.findall(data)).items()):
            if (bucket := self._hashes.get(span)) is None:
                if len(self._hashes) >= _MOST_CACHED_SPANS:
                    self._hashes.clear()
                bucket = self._hashes[span] = _bucket_of(span)
            table[bucket] = table.get(bucket, 0) + count * len(span)
        return table


def _are_comparable(one: int, other: int, least: int) -> bool:
    """Whether blobs of these sizes could have a score of `least`."""
    smaller, larger = (one, other) if one < other else (other, one)
    return smaller > 0 and smaller * FULL_SCORE >= larger * least


def _bucket_of(span: bytes) -> int:
    """For each byte, rotate 64 bits left by seven and add the byte to the lower half."""
    low = high = 0
    for byte in span:
        low, high = (
            ((low << 7 | high >> 25) + byte) & 0xFFFF_FFFF,
            (high << 7 | low >> 25) & 0xFFFF_FFFF,
        )
    return ((low + high * 97) & 0xFFFF_FFFF) % _BUCKETS
