"""What the line diff algorithms share: two files as numbers, their marks, and a work budget."""

from collections.abc import Sequence
from typing import NamedTuple

from gitnet.stopping import checkpoint

# A step is about one turn of a Python loop, and a few million take a second.
_FREE_STEPS = 8_000_000
_STEPS_PER_LINE = 16
_LINES_PER_STEP = 32
_SHORT_RUN = 4


class OutOfBudget(Exception):
    """A comparison has used up its steps."""


class Region(NamedTuple):
    """A half-open range of lines in each file."""

    old_start: int
    old_end: int
    new_start: int
    new_end: int


class Comparison:
    """Two files, with equal lines as equal numbers. An algorithm marks the lines that changed.

    Each array of marks ends with a spare zero, which also serves as the mark of line -1.
    """

    def __init__(self, old: Sequence[bytes], new: Sequence[bytes]) -> None:
        numbers: dict[bytes, int] = {}
        self.old = [numbers.setdefault(line, len(numbers)) for line in old]
        self.new = [numbers.setdefault(line, len(numbers)) for line in new]
        self.old_changed = bytearray(len(old) + 1)
        self.new_changed = bytearray(len(new) + 1)
        self.whole = Region(0, len(old), 0, len(new))
        self.steps_left: float = _FREE_STEPS + _STEPS_PER_LINE * (len(old) + len(new))

    def spend(self, steps: int) -> None:
        """Count work that was done, and raise `OutOfBudget` if it was too much."""
        checkpoint()
        self.steps_left -= steps
        if self.steps_left < 0:
            raise OutOfBudget

    def spend_on_run(self, lines: int) -> None:
        """Count the work of measuring a run of equal lines, which is done in bulk."""
        self.spend(_SHORT_RUN + lines // _LINES_PER_STEP)

    def mark(self, region: Region) -> None:
        """Mark all lines of a region as changed."""
        old_start, old_end, new_start, new_end = region
        self.old_changed[old_start:old_end] = b"\1" * (old_end - old_start)
        self.new_changed[new_start:new_end] = b"\1" * (new_end - new_start)


def equal_after(old: list[int], x: int, new: list[int], y: int, most: int) -> int:
    """Count the equal lines from `old[x]` and `new[y]` on, up to `most`."""
    count, stride = 0, 1
    while stride := min(stride, most - count):
        if old[x + count : x + count + stride] == new[y + count : y + count + stride]:
            count += stride
            stride *= 2
        else:
            most = count + stride - 1
            stride //= 2
    return count


def equal_before(old: list[int], x: int, new: list[int], y: int, most: int) -> int:
    """Count the equal lines that come just before `old[x]` and `new[y]`, up to `most`."""
    count, stride = 0, 1
    while stride := min(stride, most - count):
        if old[x - count - stride : x - count] == new[y - count - stride : y - count]:
            count += stride
            stride *= 2
        else:
            most = count + stride - 1
            stride //= 2
    return count


def without_equal_ends(old: list[int], new: list[int], region: Region) -> Region:
    """Narrow a region by the lines that its sides start with, then by those they end with."""
    old_start, old_end, new_start, new_end = region
    shorter = min(old_end - old_start, new_end - new_start)
    head = equal_after(old, old_start, new, new_start, shorter)
    tail = equal_before(old, old_end, new, new_end, shorter - head)
    return Region(old_start + head, old_end - tail, new_start + head, new_end - tail)
