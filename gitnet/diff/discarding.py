"""Chooses the lines that Myers' algorithm looks at. The others count as changed from the start.

A line that the other file lacks is discarded. So is a line that is frequent there, such as a blank
one, if it stands among lines of which most are lacking.
"""

from collections import Counter
from itertools import compress

from gitnet.stopping import stoppable

_LACKING, _RARE, _FREQUENT = range(3)
_ALWAYS_FREQUENT = 1024
_WINDOW = 100
_LACKING_PER_FREQUENT = 3


def rough_square_root(number: int) -> int:
    """The least power of two whose square is greater than `number`."""
    return 1 << (number.bit_length() + 1) // 2


def lines_to_compare(lines: list[int], start: int, end: int, other: list[int]) -> list[int]:
    """Return the positions from `start` to `end` of the lines that are not discarded."""
    threshold = min(rough_square_root(len(lines)), _ALWAYS_FREQUENT)
    counts = Counter(other)
    kinds = bytes(
        _LACKING if not count else _RARE if count < threshold else _FREQUENT
        for count in map(counts.get, lines[start:end])
    )
    kept = bytearray(kinds)
    if _LACKING in kinds:
        for position in stoppable(at for at, kind in enumerate(kinds) if kind == _FREQUENT):
            kept[position] = not _is_among_lacking(kinds, position)
    return list(compress(range(start, end), kept))


def _is_among_lacking(kinds: bytes, position: int) -> bool:
    rare = bytes([_RARE])
    before = kinds[max(position - _WINDOW, 0) : position].rpartition(rare)[2]
    after = kinds[position + 1 : position + 1 + _WINDOW].partition(rare)[0]
    if _LACKING not in before or _LACKING not in after:
        return False
    around = before + after
    # git counts the line itself once for each direction.
    return around.count(_LACKING) > _LACKING_PER_FREQUENT * (around.count(_FREQUENT) + 2)
