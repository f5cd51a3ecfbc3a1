"""Results go to stdout, and all else to stderr."""

import os
import sys
from collections.abc import Iterable

from gitnet.text import printable


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def write_lines(lines: Iterable[str]) -> None:
    """Names keep their bytes for a program, and are escaped for a terminal."""
    if sys.stdout.isatty():
        lines = map(printable, lines)
    sys.stdout.buffer.writelines(os.fsencode(line) + b"\n" for line in lines)
