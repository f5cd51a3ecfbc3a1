"""git's indent heuristic: of the places where a group of lines could be, the best for a reader.

A group has two boundaries. Each gets a penalty from the blank lines and the indentation around it,
and less indented boundaries are preferred. The weights are git's, so that the patches are equal.
"""

from collections.abc import Sequence

_BLANK = -1
_MOST_INDENT = 200
_MOST_BLANKS = 20
_MOST_DISTANCE = 100

_INDENT_WEIGHT = 60
_AT_START = 1
_AT_END = 21
_PER_BLANK_ABOVE = -30
_PER_BLANK_BELOW = -24
# Without, and with, a blank line at the boundary.
_ENTERING_BLOCK = (-4, 10)
_BETWEEN_BLOCKS = (24, 17)
_LEAVING_BLOCK = (23, 17)


def best_end(lines: Sequence[bytes], size: int, highest_end: int, lowest_end: int) -> int:
    """Choose where a group of `size` lines ends. Of equally good places, the lowest wins."""
    first = max(highest_end, lowest_end - size - 1, lowest_end - _MOST_DISTANCE)
    best = best_indent = best_penalty = 0
    for end in range(first, lowest_end + 1):
        above, below = _judge(lines, end - size), _judge(lines, end)
        indent, penalty = above[0] + below[0], above[1] + below[1]
        deeper = (indent > best_indent) - (indent < best_indent)
        if end == first or _INDENT_WEIGHT * deeper + penalty <= best_penalty:
            best, best_indent, best_penalty = end, indent, penalty
    return best


def _judge(lines: Sequence[bytes], boundary: int) -> tuple[int, int]:
    """The indentation and the penalty of a boundary just above the line `boundary`."""
    at_end = boundary >= len(lines)
    indent = _BLANK if at_end else _indent_of(lines[boundary])
    blanks_above, previous = _next_text(lines, range(boundary - 1, -1, -1))
    blanks_after, following = _next_text(lines, range(boundary + 1, len(lines)))
    blanks_below = 0
    if indent == _BLANK:
        blanks_below, indent = blanks_after + 1, following
    penalty = _AT_START * (boundary == 0) + _AT_END * at_end
    penalty += _PER_BLANK_ABOVE * blanks_above + _PER_BLANK_BELOW * blanks_below
    if _BLANK not in (indent, previous) and indent != previous:
        if indent > previous:
            penalties = _ENTERING_BLOCK
        else:
            penalties = _BETWEEN_BLOCKS if following > indent else _LEAVING_BLOCK
        penalty += penalties[blanks_above + blanks_below > 0]
    return indent, penalty


def _next_text(lines: Sequence[bytes], positions: range) -> tuple[int, int]:
    """The number of blank lines at the start of `positions`, and the indentation after them."""
    for blanks, position in enumerate(positions[:_MOST_BLANKS]):
        if (indent := _indent_of(lines[position])) != _BLANK:
            return blanks, indent
    return (_MOST_BLANKS, 0) if len(positions) >= _MOST_BLANKS else (len(positions), _BLANK)


def _indent_of(line: bytes) -> int:
    text = line.lstrip(b" \t\r\n")
    margin = line[: len(line) - len(text)].translate(None, b"\r\n")
    width = len(margin[:_MOST_INDENT].expandtabs(8))
    if width >= _MOST_INDENT:
        return _MOST_INDENT
    return width if text else _BLANK
