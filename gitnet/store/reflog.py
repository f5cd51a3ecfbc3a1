"""Reads a reflog, which has a line for each change of its ref. See git-update-ref(1).

<old id> SP <new id> SP <name> SP "<" <email> ">" SP <seconds> SP <zone> [TAB <message>] LF
"""

import re
from typing import NamedTuple

from gitnet.lazy_regex import lazy_regex

_LINE = lazy_regex(rb"^([0-9a-f]+) ([0-9a-f]+) [^>\n]*> ([0-9]{1,19}) ", re.MULTILINE)


class LogEntry(NamedTuple):
    """One change of a ref, and when it was made."""

    old: str
    new: str
    time: int


def parse_reflog(data: bytes) -> list[LogEntry]:
    """The entries, oldest first. As in git, a damaged line is passed over."""
    return [
        LogEntry(old.decode(), new.decode(), int(time)) for old, new, time in _LINE.findall(data)
    ]
