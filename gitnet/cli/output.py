"""Print results to stdout, and messages to stderr."""

import os
import sys
from collections.abc import Iterable
from typing import TextIO

from gitnet.objects.tree import Entry, type_of_mode
from gitnet.sanitize import printable


def say(text: str) -> None:
    """Print a message to stderr, with control characters escaped."""
    print(printable(text), file=sys.stderr, flush=True)


def say_wrapped(text: str) -> None:
    """Like `say`, but wrap between words on a narrow terminal."""
    width = terminal_width(sys.stderr)
    if width is None or len(text) <= width:
        say(text)
        return
    from textwrap import wrap

    for line in wrap(printable(text), width, break_long_words=False, break_on_hyphens=False):
        say(line)


def terminal_width(stream: TextIO) -> int | None:
    return os.get_terminal_size(stream.fileno()).columns or None if stream.isatty() else None


def last_part(url: str, width: int) -> str:
    """Shorten a URL to `width` by dropping its start, which tells less than its end."""
    return url if len(url) <= width else "..." + url[len(url) - width + 3 :]


def write_lines(lines: Iterable[str], *, raw: bool = False) -> None:
    """Write lines to stdout, ended by NUL if `raw`. They are escaped only for a terminal."""
    if sys.stdout.isatty():
        lines = map(printable, lines)
    write_bytes(os.fsencode(line) + (b"\0" if raw else b"\n") for line in lines)


def write_bytes(pieces: Iterable[bytes]) -> None:
    sys.stdout.buffer.writelines(pieces)


def tree_line(entry: Entry, name: str) -> str:
    """Format a tree entry as `ls-tree` does."""
    return f"{entry.mode:06o} {type_of_mode(entry.mode)} {entry.id}\t{name}"
