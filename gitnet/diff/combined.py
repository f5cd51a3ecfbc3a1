"""Writes the hunks of a combined diff, which compares a merge with all its parents at once.

    @@@ -1,2 -1,2 +1,2 @@@
      context
    - only the first parent had this
     -only the second had this
    ++neither had this

Each line has a column for each parent. Sets of parents are bit masks here. As with `git diff --cc`,
a hunk in which the merge merely took one of two versions is left out.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TypeAlias

from gitnet.diff.lines import Hunk, diff_lines
from gitnet.stopping import stoppable

# Lines that the result lacks, each with the parents that had it.
_Lost: TypeAlias = list[tuple[bytes, int]]

_HEADING = re.compile(rb"[A-Za-z_$][^\0\n]{0,39}")
_LARGEST_TABLE = 100_000


class Combined:
    """A merged file and its differences from each parent. One more position stands for its end."""

    def __init__(self, lines: Sequence[bytes], context: int) -> None:
        self._lines = lines
        self._context = context
        self._added = [0] * (len(lines) + 1)
        self._lost: defaultdict[int, _Lost] = defaultdict(list)
        self._parents: list[int] = []

    def add_parent(self, lines: Sequence[bytes], hunks: Sequence[Hunk]) -> None:
        """Take in the hunks that lead from the next parent to the result."""
        self._parents.append(parent := 1 << len(self._parents))
        for hunk in stoppable(hunks):
            for position in range(hunk.new_start, hunk.new_end):
                self._added[position] |= parent
            if lost := [line.removesuffix(b"\n") for line in lines[hunk.old_start : hunk.old_end]]:
                self._lost[hunk.new_start] = _interleaved(self._lost[hunk.new_start], lost, parent)

    def hunks(self) -> Iterator[bytes]:
        """Yield the text of each hunk."""
        shown, leading = self._with_context(self._interesting())
        numbers = [1] * len(self._parents)
        heading = b""
        for is_shown, run in stoppable(groupby(range(len(shown)), shown.__getitem__)):
            positions = list(run)
            counts = [self._lines_of(parent, positions) for parent in self._parents]
            if is_shown:
                yield self._hunk(positions, numbers, counts, heading, leading)
            else:
                above = reversed(self._lines[positions[0] : positions[-1] + 1])
                found = next(filter(None, map(_HEADING.match, above)), None)
                heading = found[0].rstrip(b" \t\r")[:-1] if found else b""
            numbers = [number + count for number, count in zip(numbers, counts, strict=True)]

    def _interesting(self) -> list[int]:
        """The changed positions, less the groups in which there are only two versions."""
        groups: list[list[int]] = []
        for position, parents in enumerate(self._added):
            if parents or position in self._lost:
                if not groups or position >= max(self._reach(groups[-1][-1]), groups[-1][-1] + 2):
                    groups.append([])
                groups[-1].append(position)
        kept = []
        for group in stoppable(groups):
            masks = {self._added[position] for position in group} - {0}
            masks |= {mask for position in group for _, mask in self._lost.get(position, ())}
            if len(masks) > 1 or masks == {sum(self._parents)}:
                kept += group
        return kept

    def _reach(self, position: int) -> int:
        """Where the context after a changed position ends. An unchanged line is part of it."""
        return position + self._context + bool(self._added[position])

    def _with_context(self, positions: list[int]) -> tuple[bytearray, set[int]]:
        """Mark the positions to show. Also return those that are shown only as leading context."""
        shown, leading = bytearray(len(self._added)), set[int]()
        covered = 0
        for position in positions:
            leading.update(range(max(position - self._context, covered), position))
            start = max(position - self._context, min(covered, position))
            covered = min(max(self._reach(position), position + 1), len(shown))
            shown[start:covered] = b"\1" * (covered - start)
        return shown, leading

    def _lines_of(self, parent: int, positions: list[int]) -> int:
        """How many lines a parent has at these positions."""
        kept = sum(at < len(self._lines) and not self._added[at] & parent for at in positions)
        lost = (mask for position in positions for _, mask in self._lost.get(position, ()))
        return kept + sum(bool(mask & parent) for mask in lost)

    def _hunk(
        self,
        positions: list[int],
        numbers: list[int],
        counts: list[int],
        heading: bytes,
        leading: set[int],
    ) -> bytes:
        lines, size, omitted = [], 0, 0
        for position in positions:
            for text, parents in () if position in leading else self._lost.get(position, ()):
                lines.append(self._columns(parents, b"-") + text)
            if position == len(self._lines):
                break
            if self._context or self._added[position]:
                text = self._lines[position].removesuffix(b"\n")
                lines.append(self._columns(self._added[position], b"+") + text)
                size += 1
            else:
                omitted += 1
        fence = b"@" * (len(self._parents) + 1)
        sides = zip(numbers, counts, strict=True)
        ranges = [b"-%d,%d" % (number, count - omitted) for number, count in sides]
        words = [fence, *ranges, b"+%d,%d" % (positions[0] + 1, size), fence, heading]
        return b"\n".join([b" ".join(filter(None, words)), *lines, b""])

    def _columns(self, parents: int, sign: bytes) -> bytes:
        return b"".join(sign if parents & parent else b" " for parent in self._parents)


def _interleaved(known: _Lost, lines: list[bytes], parent: int) -> _Lost:
    """Add a parent's lost lines to those of the earlier parents, sharing as many as possible."""
    merged: _Lost = []
    x = y = 0
    for next_x, next_y in [*_common([line for line, _ in known], lines), (len(known), len(lines))]:
        merged += known[x:next_x]
        merged += [(line, parent) for line in lines[y:next_y]]
        merged += [(line, mask | parent) for line, mask in known[next_x : next_x + 1]]
        x, y = next_x + 1, next_y + 1
    return merged


def _common(old: list[bytes], new: list[bytes]) -> list[tuple[int, int]]:
    """The positions of a common subsequence: git's choice, unless its table would be large."""
    pairs: list[tuple[int, int]] = []
    if len(old) * len(new) > _LARGEST_TABLE:
        x = y = 0
        for hunk in [*diff_lines(old, new), Hunk(len(old), 0, len(new), 0)]:
            pairs += zip(range(x, hunk.old_start), range(y, hunk.new_start), strict=True)
            x, y = hunk.old_end, hunk.new_end
        return pairs
    lengths = [[0] * (len(new) + 1)]
    for line in old:
        above, row = lengths[-1], [0]
        for y, other in enumerate(new):
            row.append(above[y] + 1 if line == other else max(row[y], above[y + 1]))
        lengths.append(row)
    x, y = len(old), len(new)
    while x and y:
        if old[x - 1] == new[y - 1]:
            x, y = x - 1, y - 1
            pairs.append((x, y))
        elif lengths[x][y - 1] >= lengths[x - 1][y]:
            y -= 1
        else:
            x -= 1
    return pairs[::-1]
