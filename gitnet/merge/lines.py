"""The three-way merge of lines. See git-merge-file(1).

Each side is compared with the base. Changes that overlap or touch in the base form one region. A
region that only one side changed takes that side's lines. Any other is a conflict, unless the
sides agree:

    <<<<<<< ours
    our lines
    ||||||| base        only in the styles diff3 and zdiff3
    the base's lines
    =======
    their lines
    >>>>>>> theirs
"""

from collections.abc import Iterator
from itertools import takewhile
from typing import Literal, NamedTuple, TypeAlias

from gitnet.diff.lines import Hunk, diff_lines, split_lines
from gitnet.stopping import stoppable

Favor: TypeAlias = Literal["ours", "theirs", "union"]

STYLES = ("merge", "diff3", "zdiff3")
MARKER_SIZE = 7

# So few lines between two conflicts take no more room inside one.
_SHORT_GAP = 3


class LineOptions(NamedTuple):
    """How to compare lines, and what to do with a conflict. `labels` are base, ours and theirs."""

    labels: tuple[bytes, bytes, bytes] = (b"", b"", b"")
    style: str = "merge"
    marker_size: int = MARKER_SIZE
    favor: Favor | None = None
    algorithm: str = "myers"
    # Whether conflicts are also joined across any lines that have no letter or digit.
    joins_over_punctuation: bool = False


class MergedText(NamedTuple):
    """The result of a merge, and how many conflicts are marked in it."""

    text: bytes
    conflicts: int


class _Region(NamedTuple):
    """The lines that correspond in the three files, and whose to take. None is a conflict."""

    take: Favor | None
    base: slice
    ours: slice
    theirs: slice


def merge_lines(base: bytes, ours: bytes, theirs: bytes, options: LineOptions) -> MergedText:
    """Merge the changes from `base` to `theirs` into `ours`. May raise `TooCostly`."""
    return _LineMerge(base, ours, theirs, options).run()


class _LineMerge:
    def __init__(self, base: bytes, ours: bytes, theirs: bytes, options: LineOptions) -> None:
        self._base, self._ours, self._theirs = map(split_lines, (base, ours, theirs))
        self._options = options

    def run(self) -> MergedText:
        regions = self._regions()
        if self._options.style == "merge":
            regions = self._joined([part for one in regions for part in self._refined(one)])
        elif self._options.style == "zdiff3":
            regions = map(self._trimmed, regions)
        lines, position, conflicts = list[bytes](), 0, 0
        for region in regions:
            lines += self._ours[position : region.ours.start]
            lines += self._lines_of(region)
            position = region.ours.stop
            conflicts += not (region.take or self._options.favor)
        return MergedText(b"".join(lines + self._ours[position:]), conflicts)

    def _diff(self, old: list[bytes], new: list[bytes]) -> list[Hunk]:
        return diff_lines(old, new, self._options.algorithm, exact=True)

    def _regions(self) -> Iterator[_Region]:
        """The regions in order, without those where both sides made the very same change."""
        hunks = [(hunk, 0) for hunk in self._diff(self._base, self._ours)]
        hunks += [(hunk, 1) for hunk in self._diff(self._base, self._theirs)]
        hunks.sort(reverse=True)
        # How far each side is ahead of the base, after the hunks so far.
        shifts = [0, 0]
        while hunks:
            start = end = hunks[-1][0].old_start
            before, sides, spans = shifts.copy(), set(), set()
            while hunks and hunks[-1][0].old_start <= end:
                hunk, side = hunks.pop()
                end, shifts[side] = max(end, hunk.old_end), hunk.new_end - hunk.old_end
                sides.add(side)
                spans.add(hunk[:2])
            ours, theirs = (slice(start + before[side], end + shifts[side]) for side in (0, 1))
            if len(sides) == 1:
                yield _Region("theirs" if 1 in sides else "ours", slice(start, end), ours, theirs)
            elif len(spans) > 1 or self._ours[ours] != self._theirs[theirs]:
                yield _Region(None, slice(start, end), ours, theirs)

    def _refined(self, region: _Region) -> list[_Region]:
        """Split a conflict into the parts in which the sides differ from each other."""
        ours, theirs = self._ours[region.ours], self._theirs[region.theirs]
        if region.take or not (ours and theirs):
            return [region]
        our_start, their_start = region.ours.start, region.theirs.start
        return [
            region._replace(
                ours=slice(our_start + hunk.old_start, our_start + hunk.old_end),
                theirs=slice(their_start + hunk.new_start, their_start + hunk.new_end),
            )
            for hunk in self._diff(ours, theirs)
        ] or [region._replace(take="ours")]

    def _joined(self, regions: list[_Region]) -> Iterator[_Region]:
        """Join conflicts that have little between them."""
        joined: list[_Region] = []
        for region in stoppable(regions):
            last = joined[-1] if joined else None
            if last and not (last.take or region.take) and self._is_slight_gap(last, region):
                joined[-1] = last._replace(
                    ours=slice(last.ours.start, region.ours.stop),
                    theirs=slice(last.theirs.start, region.theirs.stop),
                )
            else:
                joined.append(region)
        return iter(joined)

    def _is_slight_gap(self, first: _Region, second: _Region) -> bool:
        gap = self._ours[first.ours.stop : second.ours.start]
        if len(gap) <= _SHORT_GAP:
            return True
        characters = (bytes([byte]) for line in gap for byte in line)
        return self._options.joins_over_punctuation and not any(map(bytes.isalnum, characters))

    def _trimmed(self, region: _Region) -> _Region:
        """Move the lines with which both sides start or end out of a conflict."""
        if region.take:
            return region
        ours, theirs = self._ours[region.ours], self._theirs[region.theirs]
        head = _equal_at_start(ours, theirs)
        tail = _equal_at_start(ours[head:][::-1], theirs[head:][::-1])
        return region._replace(
            ours=slice(region.ours.start + head, region.ours.stop - tail),
            theirs=slice(region.theirs.start + head, region.theirs.stop - tail),
        )

    def _lines_of(self, region: _Region) -> list[bytes]:
        ours, theirs = self._ours[region.ours], self._theirs[region.theirs]
        take, newline = region.take or self._options.favor, self._newline_at(region)
        if take == "union":
            return _ended(ours, newline) + theirs
        if take:
            return ours if take == "ours" else theirs

        def marker(character: bytes, label: bytes = b"") -> bytes:
            return character * self._options.marker_size + (label and b" " + label) + newline

        base_label, our_label, their_label = self._options.labels
        lines = [marker(b"<", our_label), *_ended(ours, newline)]
        if self._options.style != "merge":
            lines += [marker(b"|", base_label), *_ended(self._base[region.base], newline)]
        return [*lines, marker(b"="), *_ended(theirs, newline), marker(b">", their_label)]

    def _newline_at(self, region: _Region) -> bytes:
        """CRLF if the base starts with it, and neither side has a plain LF before the region."""
        sides = (self._ours, region.ours.start - 1), (self._theirs, region.theirs.start - 1)
        has_lf = any(_newline_of(lines, max(number, 0)) == b"\n" for lines, number in sides)
        return b"\n" if has_lf else _newline_of(self._base, 0) or b"\n"


def _equal_at_start(one: list[bytes], other: list[bytes]) -> int:
    return sum(takewhile(bool, map(bytes.__eq__, one, other)))


def _ended(lines: list[bytes], newline: bytes) -> list[bytes]:
    return [*lines, newline] if lines and not lines[-1].endswith(b"\n") else lines


def _newline_of(lines: list[bytes], number: int) -> bytes | None:
    """How a line ends. A last line without an ending counts like the one before it."""
    for line in reversed(lines[max(number - 1, 0) : number + 1]):
        if line.endswith(b"\n"):
            return b"\r\n" if line.endswith(b"\r\n") else b"\n"
    return None
