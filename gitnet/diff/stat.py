"""Formats the counts of changed lines, as `git diff --stat` does."""

import os
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from gitnet.diff.changes import Change

_LEAST_NAME = 10
_LEAST_GRAPH = 6
_PUNCTUATION = len("  |   ")


class Counts(NamedTuple):
    """The lines that a change adds and removes, or the two sizes of a binary file."""

    change: Change
    added: int = 0
    removed: int = 0
    is_binary: bool = False


class StatLimits(NamedTuple):
    """The most columns for a line, a name and a graph, and the most files. 0 is no limit."""

    width: int = 80
    name: int = 0
    graph: int = 0
    files: int = 0


def name_of(change: Change, quote: Callable[[bytes], bytes]) -> bytes:
    """A change's path, or both with their common directories once: `src/{a => b}/x.py`."""
    old, new = change.old.path, change.new.path
    if old == new:
        return quote(new)
    if quote(old) != old or quote(new) != new:
        return b"%s => %s" % (quote(old), quote(new))
    head = _shared_up_to_slash(old, new)
    rest = max(head - 1, 0)  # The head's last slash may start the tail too.
    tail = _shared_up_to_slash(old[rest:][::-1], new[rest:][::-1])
    middle = b"%s => %s" % (old[head : len(old) - tail], new[head : len(new) - tail])
    return b"%s{%s}%s" % (old[:head], middle, old[len(old) - tail :]) if head or tail else middle


def stat_lines(
    rows: Sequence[Counts], quote: Callable[[bytes], bytes], limits: StatLimits
) -> Iterator[str]:
    """Yield a line with a graph for each file, and then the totals."""
    shown = rows[: limits.files or None]
    names = [os.fsdecode(name_of(row.change, quote)) for row in shown]
    most = max((row.added + row.removed for row in shown if not row.is_binary), default=0)
    digits = max(len(str(most)), len("Bin") * any(row.is_binary for row in shown))
    graph_width = max(most, *map(_width_of_words, shown))
    name_width, graph_width = _fitted(max(map(_columns, names)), graph_width, digits, limits)
    for name, row in zip(names, shown, strict=True):
        if row.change.letter == "U":
            text = "Unmerged".rjust(digits - 1)
        elif row.is_binary:
            sizes = f" {row.removed} -> {row.added} bytes" if row.added or row.removed else ""
            text = "Bin".rjust(digits) + sizes
        else:
            text = f"{row.added + row.removed:{digits}} {_graph(row, graph_width, most)}".rstrip()
        yield f" {_padded(name, name_width)} | {text}"
    if any(row.change.letter != "U" for row in rows[len(shown) :]):
        yield " ..."
    yield totals_line(rows)


def totals_line(rows: Sequence[Counts]) -> str:
    """The last line of `--stat`."""
    files = sum(row.change.letter != "U" for row in rows)
    added = sum(row.added for row in rows if not row.is_binary)
    removed = sum(row.removed for row in rows if not row.is_binary)
    parts = [f" {files} file{'s' * (files != 1)} changed"]
    if files and (added or not removed):
        parts.append(f"{added} insertion{'s' * (added != 1)}(+)")
    if files and (removed or not added):
        parts.append(f"{removed} deletion{'s' * (removed != 1)}(-)")
    return ", ".join(parts)


def _shared_up_to_slash(one: bytes, other: bytes) -> int:
    """The length of the longest common prefix that ends with a slash."""
    pairs = zip(one.split(b"/")[:-1], other.split(b"/")[:-1], strict=False)
    return sum(len(name) + 1 for name, _ in takewhile(lambda pair: pair[0] == pair[1], pairs))


def _width_of_words(row: Counts) -> int:
    """The room that a row without a graph needs in the graph's column."""
    if row.is_binary:
        return len(f"{row.removed} -> {row.added} bytes")
    return len("Unmerged") - len("Bin ") if row.change.letter == "U" else 0


def _fitted(name: int, graph: int, digits: int, limits: StatLimits) -> tuple[int, int]:
    """Share the width between names and graphs. If it is short, the graph gives way first."""
    width = max(limits.width, _LEAST_NAME + _LEAST_GRAPH + _PUNCTUATION + digits)
    name, graph = min(name, limits.name or name), min(graph, limits.graph or graph)
    room = width - digits - _PUNCTUATION
    if name + graph <= room:
        return name, graph
    if graph > (share := width * 3 // 8 - digits - _PUNCTUATION):
        graph = max(share, _LEAST_GRAPH)
    graph = min(graph, limits.graph or graph)
    return (room - graph, graph) if name > room - graph else (name, room - name)


def _graph(row: Counts, width: int, most: int) -> str:
    def scaled(count: int) -> int:
        return 1 + count * (width - 1) // most if count else 0

    added, removed = row.added, row.removed
    if width <= most:
        total = max(scaled(added + removed), 2 if added and removed else 0)
        added = scaled(added) if added < removed else total - scaled(removed)
        removed = total - added
    return "+" * added + "-" * removed


def _padded(name: str, width: int) -> str:
    """Fit a name to a width. A long one loses its start, up to a slash if there is one."""
    if (columns := _columns(name)) > width:
        start = 0
        while columns > width - len("...") and start < len(name):
            columns -= _columns(name[start])
            start += 1
        name = "..." + name[max(name.find("/", start), start) :]
    return name + " " * (width - _columns(name))


def _columns(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = (sign for sign in text if unicodedata.category(sign) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(sign) in ("W", "F") else 1 for sign in visible)
