"""The histogram diff, which git uses for merges.

In each region it keeps one run of equal lines, preferring runs that are long or hold a rare line,
and then treats what lies before and after in the same way. A region whose common lines are all
frequent goes to Myers' algorithm.
"""

from bisect import bisect_left
from collections import defaultdict

from gitnet.diff.comparison import Comparison, Region, equal_after, equal_before
from gitnet.diff.myers import mark_myers

_MOST_OCCURRENCES = 64


def mark_histogram(comparison: Comparison) -> None:
    """Mark the changes between two files."""
    positions: defaultdict[int, list[int]] = defaultdict(list)
    for x, line in enumerate(comparison.old):
        positions[line].append(x)
    pending = [comparison.whole]
    while pending:
        left, right, top, bottom = region = pending.pop()
        if left == right or top == bottom:
            comparison.mark(region)
            continue
        run, is_too_frequent = _best_run(comparison, positions, region)
        if is_too_frequent:
            mark_myers(comparison, region)
        elif run is None:
            comparison.mark(region)
        else:
            pending.append(Region(run.old_end, right, run.new_end, bottom))
            pending.append(Region(left, run.old_start, top, run.new_start))


def _best_run(
    comparison: Comparison, positions: dict[int, list[int]], region: Region
) -> tuple[Region | None, bool]:
    """Return the run to keep, and whether there are common lines but only frequent ones."""
    old, new = comparison.old, comparison.new
    left, right, top, bottom = region
    best, best_length, best_rarity = None, 1, _MOST_OCCURRENCES + 1
    has_common = False
    y, steps = top, 0
    while y < bottom:
        next_y = y + 1
        steps += 1
        if places := positions.get(new[y]):
            first, last = bisect_left(places, left), bisect_left(places, right)
            has_common = has_common or first < last
            covered = left
            for x in places[first:last] if last - first <= best_rarity else ():
                if x < covered:
                    continue
                before = equal_before(old, x, new, y, min(x - left, y - top))
                after = equal_after(old, x, new, y, min(right - x, bottom - y))
                comparison.spend_on_run(before + after)
                covered, next_y = x + after, max(next_y, y + after)
                rarity = last - first
                for position in range(x - before, covered):
                    if rarity == 1:
                        break
                    steps += 1
                    others = positions[old[position]]
                    rarity = min(rarity, bisect_left(others, right) - bisect_left(others, left))
                if before + after > best_length or rarity < best_rarity:
                    best = Region(x - before, covered, y - before, y + after)
                    best_length, best_rarity = before + after, rarity
            comparison.spend(steps)
            steps = 0
        y = next_y
    comparison.spend(steps)
    return best, has_common and best_rarity > _MOST_OCCURRENCES
