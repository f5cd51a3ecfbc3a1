"""Results go to stdout, and all else to stderr."""

import os
import sys
from collections.abc import Iterable

from gitnet.objects.tree import Entry, kind_of_mode
from gitnet.text import printable


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def write_lines(lines: Iterable[str], *, raw: bool = False) -> None:
    """Names keep their bytes for a program, and are escaped for a terminal."""
    if sys.stdout.isatty():
        lines = map(printable, lines)
    write_bytes(os.fsencode(line) + (b"\0" if raw else b"\n") for line in lines)


def write_bytes(pieces: Iterable[bytes]) -> None:
    sys.stdout.buffer.writelines(pieces)


def tree_line(entry: Entry, name: str) -> str:
    return f"{entry.mode:06o} {kind_of_mode(entry.mode)} {entry.id}\t{name}"
