"""Myers' diff in linear space, with git's shortcuts for costly cases.

See "An O(ND) Difference Algorithm and Its Variations" (1986). A point (x, y) stands for x old and
y new lines consumed, and lies on the diagonal x - y. One search starts from each end of a region;
each round allows one more edit, and records how far every diagonal gets. Where the two meet, the
region is cut in two. After many rounds a promising point is taken instead, so the diff may be
longer than the shortest.
"""

import sys
from typing import NamedTuple

from gitnet.diff.comparison import (
    Comparison,
    Region,
    equal_after,
    equal_before,
    without_equal_ends,
)
from gitnet.diff.discarding import lines_to_compare, rough_square_root

_PATIENT_ROUNDS = 256
_LONG_RUN = 20
_PROGRESS_PER_ROUND = 4
_STEPS_PER_RUN = 6


class _Cut(NamedTuple):
    """The point at which a region is divided, and which parts must get a shortest diff."""

    x: int
    y: int
    minimal_before: bool = True
    minimal_after: bool = True


def mark_myers(
    comparison: Comparison, region: Region, *, minimal: bool = False, most_rounds: int | None = None
) -> None:
    """Mark the changes in a region, as if its two sides were whole files."""
    old = comparison.old[region.old_start : region.old_end]
    new = comparison.new[region.new_start : region.new_end]
    comparison.spend(len(old) + len(new))
    middle = without_equal_ends(old, new, Region(0, len(old), 0, len(new)))
    old_kept = lines_to_compare(old, middle.old_start, middle.old_end, new)
    new_kept = lines_to_compare(new, middle.new_start, middle.new_end, old)
    search = _Search(comparison, [old[x] for x in old_kept], [new[y] for y in new_kept])
    search.most_rounds = most_rounds or search.most_rounds
    changes = search.changes(minimal)
    for changed, offset, (start, end), kept, ranges in (
        (comparison.old_changed, region.old_start, middle[:2], old_kept, [c[:2] for c in changes]),
        (comparison.new_changed, region.new_start, middle[2:], new_kept, [c[2:] for c in changes]),
    ):
        changed[offset + start : offset + end] = b"\1" * (end - start)
        for position in kept:
            changed[offset + position] = 0
        for first, last in ranges:
            for position in kept[first:last]:
                changed[offset + position] = 1


class _Search:
    """The search for an edit script. `_ahead` and `_back` give the best x of each diagonal."""

    def __init__(self, comparison: Comparison, old: list[int], new: list[int]) -> None:
        self._spend = comparison.spend
        self._old, self._new = old, new
        diagonals = len(old) + len(new) + 3
        self._ahead = [0] * diagonals  # Negative diagonals wrap around to the end.
        self._back = [0] * diagonals
        self.most_rounds = max(rough_square_root(diagonals), _PATIENT_ROUNDS)

    def changes(self, minimal: bool) -> list[Region]:
        """Return the runs of removed or added lines, in no particular order."""
        found = []
        pending = [(Region(0, len(self._old), 0, len(self._new)), minimal)]
        while pending:
            region, minimal = pending.pop()
            left, right, top, bottom = region = without_equal_ends(self._old, self._new, region)
            if left == right or top == bottom:
                found.append(region)
                continue
            cut = self._cut(region, minimal)
            pending.append((Region(cut.x, right, cut.y, bottom), cut.minimal_after))
            pending.append((Region(left, cut.x, top, cut.y), cut.minimal_before))
        return found

    def _cut(self, region: Region, minimal: bool) -> _Cut:
        left, right, top, bottom = region
        ahead, back = self._ahead, self._back
        forward = range(left - top, left - top - 1, -2)
        backward = range(right - bottom, right - bottom - 1, -2)
        ahead[forward[0]], back[backward[0]] = left, right
        meets_going_forward = (forward[0] - backward[0]) % 2 == 1
        rounds = 0
        while True:
            rounds += 1
            forward = _widened(forward, region, ahead, -1)
            longest = self._advance(forward, right, bottom)
            if meets_going_forward and (met := self._meeting(forward, backward)) is not None:
                return _Cut(ahead[met], ahead[met] - met)
            backward = _widened(backward, region, back, sys.maxsize)
            longest = max(longest, self._retreat(backward, left, top))
            if not meets_going_forward and (met := self._meeting(forward, backward)) is not None:
                return _Cut(back[met], back[met] - met)
            if minimal:
                continue
            is_promising = longest > _LONG_RUN and rounds > _PATIENT_ROUNDS
            if is_promising and (cut := self._at_long_run(region, forward, backward, rounds)):
                return cut
            if rounds >= self.most_rounds:
                return self._furthest(region, forward, backward)

    def _advance(self, diagonals: range, right: int, bottom: int) -> int:
        """Take the forward search one edit further. Return its longest run of equal lines."""
        old, new, ahead = self._old, self._new, self._ahead
        longest, steps = 0, len(diagonals)
        for diagonal in diagonals:
            below, above = ahead[diagonal - 1], ahead[diagonal + 1]
            x = below + 1 if below >= above else above
            y = x - diagonal
            if x < right and y < bottom and old[x] == new[y]:
                run = 1
                if x + 1 < right and y + 1 < bottom and old[x + 1] == new[y + 1]:
                    run = equal_after(old, x, new, y, min(right - x, bottom - y))
                    longest = max(longest, run)
                    steps += _STEPS_PER_RUN + run // 32
                x += run
            ahead[diagonal] = x
        self._spend(steps)
        return longest

    def _retreat(self, diagonals: range, left: int, top: int) -> int:
        """Take the backward search one edit further. Return its longest run of equal lines."""
        old, new, back = self._old, self._new, self._back
        longest, steps = 0, len(diagonals)
        for diagonal in diagonals:
            below, above = back[diagonal - 1], back[diagonal + 1]
            x = below if below < above else above - 1
            y = x - diagonal
            if x > left and y > top and old[x - 1] == new[y - 1]:
                run = 1
                if x - 1 > left and y - 1 > top and old[x - 2] == new[y - 2]:
                    run = equal_before(old, x, new, y, min(x - left, y - top))
                    longest = max(longest, run)
                    steps += _STEPS_PER_RUN + run // 32
                x -= run
            back[diagonal] = x
        self._spend(steps)
        return longest

    def _meeting(self, forward: range, backward: range) -> int | None:
        """The highest diagonal on which the two searches have passed each other."""
        ahead, back = self._ahead, self._back
        for diagonal in range(min(forward[0], backward[0]), max(forward[-1], backward[-1]) - 1, -2):
            if back[diagonal] <= ahead[diagonal]:
                return diagonal
        return None

    def _at_long_run(
        self, region: Region, forward: range, backward: range, rounds: int
    ) -> _Cut | None:
        """A point that came far for its cost, and did so through a long run of equal lines."""
        left, right, top, bottom = region
        old, new = self._old, self._new
        best, cut = _PROGRESS_PER_ROUND * rounds, None
        for diagonal in forward:
            x, y = self._ahead[diagonal], self._ahead[diagonal] - diagonal
            progress = 2 * min(x - left, y - top)
            fits = left + _LONG_RUN <= x < right and top + _LONG_RUN <= y < bottom
            if progress > best and fits and old[x - _LONG_RUN : x] == new[y - _LONG_RUN : y]:
                best, cut = progress, _Cut(x, y, minimal_after=False)
        if cut:
            return cut
        for diagonal in backward:
            x, y = self._back[diagonal], self._back[diagonal] - diagonal
            progress = 2 * min(right - x, bottom - y)
            fits = left < x <= right - _LONG_RUN and top < y <= bottom - _LONG_RUN
            if progress > best and fits and old[x : x + _LONG_RUN] == new[y : y + _LONG_RUN]:
                best, cut = progress, _Cut(x, y, minimal_before=False)
        return cut

    def _furthest(self, region: Region, forward: range, backward: range) -> _Cut:
        """The point that either search has taken furthest from its start."""
        left, right, top, bottom = region
        reached = ((min(self._ahead[d], right, bottom + d), d) for d in forward)
        x, y = max(((x, x - d) for x, d in reached), key=sum)
        reached = ((max(self._back[d], left, top + d), d) for d in backward)
        back_x, back_y = min(((x, x - d) for x, d in reached), key=sum)
        if right - back_x + bottom - back_y < x - left + y - top:
            return _Cut(x, y, minimal_after=False)
        return _Cut(back_x, back_y, minimal_before=False)


def _widened(diagonals: range, region: Region, best: list[int], unreached: int) -> range:
    """The diagonals of the next round, highest first: one further out, or in at an edge."""
    left, right, top, bottom = region
    high, low = diagonals[0], diagonals[-1]
    if low > left - bottom:
        low -= 1
        best[low - 1] = unreached
    else:
        low += 1
    if high < right - top:
        high += 1
        best[high + 1] = unreached
    else:
        high -= 1
    return range(high, low - 1, -2)
