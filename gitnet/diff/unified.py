"""Writes hunks in the unified format.

@@ -12,3 +12,3 @@ def heading():     where the hunk is, and the function that it is in
 context
-removed
+added
"""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from gitnet.diff.lines import Hunk
from gitnet.stopping import stoppable

# Matches a line that starts a function. Its first group is what a hunk's header quotes.
FindHeading: TypeAlias = Callable[[bytes], re.Match[bytes] | None]

_HEADING_BYTES = 80
_TAIL_BLOCK = 1024
_NO_NEWLINE = b"\n\\ No newline at end of file\n"


class Layout(NamedTuple):
    """`diff.context`, `diff.interHunkContext` and `diff.suppressBlankEmpty`."""

    context: int = 3
    gap: int = 0
    bare_empty_lines: bool = False


def unified_hunks(
    old: Sequence[bytes],
    new: Sequence[bytes],
    hunks: Sequence[Hunk],
    layout: Layout,
    find_heading: FindHeading,
) -> Iterator[bytes]:
    """Yield the text of each hunk, with those that are close together joined."""
    heading, searched = b"", 0
    for group in stoppable(_groups(hunks, 2 * layout.context + layout.gap)):
        first, last = group[0], group[-1]
        before = min(layout.context, first.old_start)
        after = min(layout.context, len(old) - last.old_end)
        start = first.old_start - before
        if found := next(filter(None, map(find_heading, reversed(old[searched:start]))), None):
            heading = _shortened(found[1])
        searched = start
        old_range = _range(start, last.old_end + after)
        new_range = _range(first.new_start - before, last.new_end + after)
        pieces = [b"@@ -%s +%s @@%s\n" % (old_range, new_range, heading)]
        for hunk in group:
            pieces += _context(old[start : hunk.old_start], layout)
            pieces += _marked(b"-", old[hunk.old_start : hunk.old_end])
            pieces += _marked(b"+", new[hunk.new_start : hunk.new_end])
            start = hunk.old_end
        pieces += _context(old[start : start + after], layout)
        yield b"".join(pieces)


def without_common_tail(old: bytes, new: bytes) -> tuple[bytes, bytes]:
    """Drop whole blocks that both files end with, as git does when it shows no context.

    That can move a hunk, so it is needed for equal output.
    """
    size = 0
    while size + _TAIL_BLOCK <= min(len(old), len(new)):
        block = slice(-size - _TAIL_BLOCK, -size or None)
        if old[block] != new[block]:
            break
        size += _TAIL_BLOCK
    dropped = len(old[len(old) - size :].partition(b"\n")[2])
    return old[: len(old) - dropped], new[: len(new) - dropped]


def _groups(hunks: Sequence[Hunk], most_between: int) -> list[list[Hunk]]:
    groups: list[list[Hunk]] = []
    for hunk in hunks:
        if groups and hunk.old_start - groups[-1][-1].old_end <= most_between:
            groups[-1].append(hunk)
        else:
            groups.append([hunk])
    return groups


def _range(start: int, end: int) -> bytes:
    """Lines count from 1, and an empty range names the line before it."""
    if end - start == 1:
        return b"%d" % end
    return b"%d,%d" % (start + 1 if end > start else start, end - start)


def _shortened(line: bytes) -> bytes:
    """A heading as it follows the ranges. It ends before anything that is not UTF-8."""
    text = b" " + line[:_HEADING_BYTES].rstrip(b" \t\r\n")
    try:
        text.decode()
    except UnicodeDecodeError as error:
        return text[: error.start]
    return text


def _context(lines: Sequence[bytes], layout: Layout) -> list[bytes]:
    marked = _marked(b" ", lines)
    return [b"\n" if m == b" \n" else m for m in marked] if layout.bare_empty_lines else marked


def _marked(sign: bytes, lines: Sequence[bytes]) -> list[bytes]:
    marked = [sign + line for line in lines]
    if lines and not lines[-1].endswith(b"\n"):
        marked.append(_NO_NEWLINE)
    return marked
