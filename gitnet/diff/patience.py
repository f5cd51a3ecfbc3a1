"""The patience diff.

It keeps the longest sequence of lines that occur once in each side of a region, and treats the gaps
between them in the same way. A region without such lines goes to Myers' algorithm.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator

from gitnet.diff.comparison import Comparison, Region, equal_after, equal_before
from gitnet.diff.myers import mark_myers
from gitnet.stopping import stoppable


def mark_patience(comparison: Comparison) -> None:
    """Mark the changes between two files."""
    pending = [comparison.whole]
    while pending:
        left, right, top, bottom = region = pending.pop()
        comparison.spend(right - left + bottom - top)
        if set(comparison.old[left:right]).isdisjoint(comparison.new[top:bottom]):
            comparison.mark(region)
        elif anchors := find_anchors(comparison, region):
            pending += gaps_between(comparison, region, anchors)
        else:
            mark_myers(comparison, region)


def find_anchors(comparison: Comparison, region: Region) -> list[tuple[int, int]]:
    """Return the positions of the longest sequence of unique lines that both sides have."""
    left, right, top, bottom = region
    old, new = comparison.old[left:right], comparison.new[top:bottom]
    old_counts, new_counts = Counter(old), Counter(new)
    unique = {line: y for y, line in enumerate(new, top) if new_counts[line] == 1}
    pile_tops: list[int] = []
    links: dict[int, tuple[int, int]] = {}  # For each y, its x and the y that comes before it.
    for x, line in stoppable(enumerate(old, left)):
        if old_counts[line] == 1 and (y := unique.get(line)) is not None:
            pile = bisect_left(pile_tops, y)
            links[y] = x, pile_tops[pile - 1] if pile else -1
            pile_tops[pile : pile + 1] = [y]
    anchors = []
    y = pile_tops[-1] if pile_tops else -1
    while y >= 0:
        x, previous = links[y]
        anchors.append((x, y))
        y = previous
    return anchors[::-1]


def gaps_between(
    comparison: Comparison, region: Region, anchors: list[tuple[int, int]]
) -> Iterator[Region]:
    """Yield what is left of a region without its anchors and the equal lines next to them."""
    old, new = comparison.old, comparison.new
    left, right, top, bottom = region
    for x, y in stoppable([*anchors, (right, bottom)]):
        if (x, y) != (left, top):
            shorter = min(x - left, y - top)
            tail = equal_before(old, x, new, y, shorter) if x < right else 0
            head = equal_after(old, left, new, top, shorter - tail)
            yield Region(left + head, x - tail, top + head, y - tail)
        left, top = x + 1, y + 1
