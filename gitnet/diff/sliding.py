"""Moves each group of changed lines to where git shows it.

A group can move down if its first line equals the line after it, and up likewise. Groups that touch
are joined. A group comes to rest opposite a change in the other file if it can, else where the
indent heuristic puts it, else as low as possible.
"""

from collections.abc import Callable, Iterator, Sequence

from gitnet.diff.indentation import best_end


def groups(changed: bytearray) -> Iterator[tuple[int, int, int]]:
    """Yield for each group the number of unchanged lines before it, its start and its end."""
    end = skipped = 0
    while (start := changed.find(1, end)) >= 0:
        end = changed.find(0, start)
        yield start - skipped, start, end
        skipped += end - start


def slide_groups(
    lines: list[int],
    changed: bytearray,
    other_changed: bytearray,
    text: Sequence[bytes] | None,
    spend: Callable[[int], None],
) -> None:
    """Move the marks in `changed`. The indent heuristic applies if `text` is given."""
    opposite = {rank for rank, _, _ in groups(other_changed)}
    group = _Group(lines, changed)
    while group.find_next():
        size = 0
        while size != group.end - group.start:
            size = group.end - group.start
            while group.move_up():
                pass
            highest_end, highest_rank = group.end, group.rank
            while group.move_down():
                pass
            spend(2 * (group.rank - highest_rank) + 1)
        if group.end == highest_end:
            continue
        ranks = range(group.rank, highest_rank - 1, -1)
        distance = next((group.rank - rank for rank in ranks if rank in opposite), None)
        if distance is None and text is not None:
            distance = group.end - best_end(text, size, highest_end, group.end)
        for _ in range(distance or 0):
            group.move_up()


class _Group:
    """A cursor on a run of changed lines. `rank` is the number of unchanged lines before it."""

    def __init__(self, lines: list[int], changed: bytearray) -> None:
        self._lines = lines
        self._changed = changed
        self.start = self.end = self.rank = 0

    def find_next(self) -> bool:
        if (start := self._changed.find(1, self.end)) < 0:
            return False
        self.rank += start - self.end
        self.start, self.end = start, self._changed.find(0, start)
        return True

    def move_up(self) -> bool:
        if not self.start or self._lines[self.start - 1] != self._lines[self.end - 1]:
            return False
        self.end -= 1
        self.rank -= 1
        self._changed[self.start - 1], self._changed[self.end] = 1, 0
        self.start = self._changed.rfind(0, 0, self.start) + 1
        return True

    def move_down(self) -> bool:
        if self.end == len(self._lines) or self._lines[self.start] != self._lines[self.end]:
            return False
        self._changed[self.start], self._changed[self.end] = 0, 1
        self.start += 1
        self.rank += 1
        self.end = self._changed.find(0, self.end)
        return True
