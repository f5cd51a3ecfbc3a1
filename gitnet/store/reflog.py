"""Reads a reflog, which has a line for each change of its ref. See git-update-ref(1).

<old id> SP <new id> SP <name> SP "<" <email> ">" SP <seconds> SP <zone> [TAB <message>] LF
"""

import os
import re
from typing import NamedTuple

from gitnet.lazy_regex import lazy_regex

_LINE = lazy_regex(
    rb"^([0-9a-f]+) ([0-9a-f]+) [^>\n]*> ([0-9]{1,19}) [^\t\n]*\t?(.*)", re.MULTILINE
)


class LogEntry(NamedTuple):
    """One change of a ref, and when and why it was made."""

    old: str
    new: str
    time: int
    message: str


def parse_reflog(data: bytes) -> list[LogEntry]:
    """The entries, oldest first. As in git, a damaged line is passed over."""
    return [
        LogEntry(old.decode(), new.decode(), int(time), os.fsdecode(message))
        for old, new, time, message in _LINE.findall(data)
    ]
