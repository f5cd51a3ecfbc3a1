"""Compares two files line by line, and finds the hunks that git finds.

An algorithm marks the changed lines of both files, the groups of marks slide to their usual places,
and the marks become hunks. Each algorithm is quadratic on some input, so it has a budget that grows
with the number of lines. Past it, a quicker method gives a diff that is correct but may be longer.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from io import BytesIO
from typing import NamedTuple

from gitnet.diff.comparison import Comparison, OutOfBudget
from gitnet.diff.histogram import mark_histogram
from gitnet.diff.myers import mark_myers
from gitnet.diff.patience import find_anchors, gaps_between, mark_patience
from gitnet.diff.sliding import groups, slide_groups

ALGORITHMS: dict[str, Callable[[Comparison], None]] = {
    "myers": lambda comparison: mark_myers(comparison, comparison.whole),
    "minimal": lambda comparison: mark_myers(comparison, comparison.whole, minimal=True),
    "patience": mark_patience,
    "histogram": mark_histogram,
}

_QUICK_ROUNDS = 12


class TooCostly(Exception):
    """Finding exactly git's hunks would take too long."""


class Hunk(NamedTuple):
    """Old lines and the new lines that replace them: half-open ranges from 0, without context."""

    old_start: int
    old_end: int
    new_start: int
    new_end: int


def split_lines(data: bytes) -> list[bytes]:
    """Split after each LF, and keep the line ends."""
    return BytesIO(data).readlines()


def diff_lines(
    old: Sequence[bytes],
    new: Sequence[bytes],
    algorithm: str = "myers",
    *,
    indent_heuristic: bool = False,
    exact: bool = False,
) -> list[Hunk]:
    """Return the hunks that turn `old` into `new`, by one of `ALGORITHMS`.

    With `exact`, raise `TooCostly` rather than return hunks that may not be git's.
    """
    texts = (old, new) if indent_heuristic else (None, None)
    comparison = Comparison(old, new)
    try:
        ALGORITHMS[algorithm](comparison)
        _slide(comparison, *texts)
    except OutOfBudget:
        if exact:
            raise TooCostly from None
        comparison = Comparison(old, new)
        _mark_quickly(comparison)
        with suppress(OutOfBudget):
            _slide(comparison, *texts)
    return _hunks(comparison)


def _mark_quickly(comparison: Comparison) -> None:
    """Keep unique lines, and search only a few edits ahead between them: nearly linear time."""
    budget, comparison.steps_left = comparison.steps_left, math.inf
    anchors = find_anchors(comparison, comparison.whole)
    for gap in gaps_between(comparison, comparison.whole, anchors):
        mark_myers(comparison, gap, most_rounds=_QUICK_ROUNDS)
    comparison.steps_left = budget


def _slide(
    comparison: Comparison, old_text: Sequence[bytes] | None, new_text: Sequence[bytes] | None
) -> None:
    old_changed, new_changed = comparison.old_changed, comparison.new_changed
    slide_groups(comparison.old, old_changed, new_changed, old_text, comparison.spend)
    slide_groups(comparison.new, new_changed, old_changed, new_text, comparison.spend)


def _hunks(comparison: Comparison) -> list[Hunk]:
    """Pair the groups of the two files that have equally many unchanged lines before them."""
    removed, added = (
        {rank: end - start for rank, start, end in groups(changed)}
        for changed in (comparison.old_changed, comparison.new_changed)
    )
    hunks = []
    all_removed = all_added = 0
    for rank in sorted(removed.keys() | added.keys()):
        old_start, new_start = rank + all_removed, rank + all_added
        all_removed += removed.get(rank, 0)
        all_added += added.get(rank, 0)
        hunks.append(Hunk(old_start, rank + all_removed, new_start, rank + all_added))
    return hunks
