"""Results go to stdout, and all else to stderr."""

import os
import sys
from collections.abc import Iterable
from typing import TextIO

from gitnet.objects.tree import Entry, type_of_mode
from gitnet.sanitize import printable


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def say_wrapped(text: str) -> None:
    """A narrow terminal would otherwise break the line in the middle of a figure."""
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
    """The end of a URL tells more than its start."""
    return url if len(url) <= width else "..." + url[len(url) - width + 3 :]


def write_lines(lines: Iterable[str], *, raw: bool = False) -> None:
    """Names keep their bytes for a program, and are escaped for a terminal."""
    if sys.stdout.isatty():
        lines = map(printable, lines)
    write_bytes(os.fsencode(line) + (b"\0" if raw else b"\n") for line in lines)


def write_bytes(pieces: Iterable[bytes]) -> None:
    sys.stdout.buffer.writelines(pieces)


def tree_line(entry: Entry, name: str) -> str:
    return f"{entry.mode:06o} {type_of_mode(entry.mode)} {entry.id}\t{name}"
