"""Join a split index with its shared index. See "Split index" in gitformat-index(5).

    link      checksum of the shared index | bitmap of deletions | bitmap of replacements
    bitmap    number of bits: 4 bytes | number of words: 4 | words: 8 each | last marker's place: 4
    marker    number of literal words that follow:31 | number of words in a run:32 | their bit:1

A bit stands for the entry at that position in the shared index. The split index starts with one
nameless entry for each replacement, and its other entries are additions. The bitmaps are EWAH: a
marker word, its literal words with the lowest bit first, and so on.
"""

import struct
from collections.abc import Callable, Iterable

from gitnet.errors import CorruptData
from gitnet.stopping import stoppable
from gitnet.worktree.index import IndexEntry

_BITMAP_HEADER_BYTES = 8
_BITMAP_TRAILER_BYTES = 4
_WORD_BYTES = 8
_WORD_BITS = 64


def join_entries(
    own: list[IndexEntry],
    link: bytes,
    id_size: int,
    shared_entries: Callable[[str], list[IndexEntry]],
) -> list[IndexEntry]:
    """Return the entries of the whole index. `shared_entries` reads a shared index by checksum."""
    if len(link) < id_size:
        raise CorruptData("its link to the shared index is truncated")
    checksum, bitmaps = link[:id_size], link[id_size:]
    shared = shared_entries(checksum.hex()) if any(checksum) else []
    deleted: list[int] = []
    replaced: list[int] = []
    if bitmaps:
        deleted, bitmaps = _take_bitmap(bitmaps, len(shared))
        replaced, bitmaps = _take_bitmap(bitmaps, len(shared))
    if bitmaps:
        raise CorruptData("its link to the shared index is too long")
    replacements, added = own[: len(replaced)], own[len(replaced) :]
    if len(replacements) < len(replaced) or any(entry.path for entry in replacements):
        raise CorruptData("it lacks an entry that replaces one of the shared index")
    kept = dict(enumerate(shared))
    for position, entry in zip(replaced, replacements, strict=True):
        kept[position] = entry._replace(path=shared[position].path)
    for position in deleted:
        del kept[position]
    joined = {(entry.path, entry.stage): entry for entry in stoppable([*kept.values(), *added])}
    if not all(path for path, _ in joined):
        raise CorruptData("it has an entry without a path")
    return [joined[key] for key in sorted(joined)]


def _take_bitmap(data: bytes, limit: int) -> tuple[list[int], bytes]:
    """Return the positions of the set bits, which must be below `limit`, and the rest of `data`."""
    count = int.from_bytes(data[4:_BITMAP_HEADER_BYTES])
    end = _BITMAP_HEADER_BYTES + count * _WORD_BYTES + _BITMAP_TRAILER_BYTES
    if end > len(data):
        raise CorruptData("a bitmap is truncated")
    words = data[_BITMAP_HEADER_BYTES : end - _BITMAP_TRAILER_BYTES]
    positions: list[int] = []
    start = literals = 0
    bits: Iterable[int]
    for (word,) in stoppable(struct.iter_unpack(">Q", words)):
        if literals:
            literals, length = literals - 1, _WORD_BITS
            used = word.bit_length()
            bits = (bit for bit in range(used) if word >> bit & 1)
        else:
            literals, length = word >> 33, (word >> 1 & 0xFFFFFFFF) * _WORD_BITS
            used = length if word & 1 else 0
            bits = range(used)
        if used and start + used > limit:
            raise CorruptData("a bitmap names an entry that the shared index lacks")
        positions += (start + bit for bit in bits)
        start += length
    if literals:
        raise CorruptData("a bitmap is truncated")
    return positions, data[end:]
