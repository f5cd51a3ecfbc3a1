"""Reads the message of a commit or tag."""

import os
import sys

from gitnet.encoding import as_utf8
from gitnet.errors import UsageError


def read_message(path: str) -> str:
    """The text of a file, or for `-` of stdin."""
    if path != "-":
        with open(path, "rb") as file:
            return os.fsdecode(as_utf8(file.read()))
    if sys.stdin.isatty():
        raise UsageError("give the message with -m, or on stdin")
    return os.fsdecode(as_utf8(sys.stdin.buffer.read()))
