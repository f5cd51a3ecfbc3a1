"""Parses tree objects. See "tree object" in gitglossary(7), and git-ls-tree(1).

    tree    entry...
    entry   <mode in octal> SP <name> NUL <raw id>

Entries are sorted by name, with a directory sorted as if its name ended in a slash.
"""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from gitnet.errors import CorruptData
from gitnet.objects.ids import ObjectType

DIRECTORY = 0o040000
FILE = 0o100644
EXECUTABLE = 0o100755
SYMLINK = 0o120000
GITLINK = 0o160000
_USUAL_MODES = {b"%o" % mode: mode for mode in (DIRECTORY, FILE, EXECUTABLE)}


class Entry(NamedTuple):
    """One entry of a tree, with its mode in canonical form."""

    name: bytes
    mode: int
    id: str


@cache
def entry_pattern(id_size: int) -> re.Pattern[bytes]:
    """Return a pattern for one entry, whose groups are the mode, the name and the raw id."""
    return re.compile(rb"([0-7]++) ([^\0]*+)\0(.{%d})" % id_size, re.DOTALL)


def split_tree(data: bytes, id_size: int) -> Iterator[tuple[bytes, bytes, bytes]]:
    """Yield each entry's mode, name and raw id exactly as they are spelled."""
    match_at = entry_pattern(id_size).match
    position = 0
    while position < len(data):
        match = match_at(data, position)
        if match is None:
            raise CorruptData(f"a tree is malformed at byte {position}")
        position = match.end()
        yield match[1], match[2], match[3]


def parse_tree(data: bytes, id_size: int) -> list[Entry]:
    new = tuple.__new__  # It takes a third of the time of `Entry(...)`.
    return [
        new(Entry, (name, _USUAL_MODES.get(mode) or canonical_mode(int(mode, 8)), raw_id.hex()))
        for mode, name, raw_id in split_tree(data, id_size)
    ]


def subtrees_of(data: bytes, id_size: int) -> set[str]:
    """Return the ids of a tree's directories, in less time than `parse_tree` takes."""
    return {
        raw_id.hex()
        for mode, _, raw_id in split_tree(data, id_size)
        if (_USUAL_MODES.get(mode) or canonical_mode(int(mode, 8))) == DIRECTORY
    }


def canonical_mode(mode: int) -> int:
    """Return the one of git's five modes that `mode` is read as. Old trees have 100664."""
    file_type = mode & 0o170000
    if file_type == 0o100000:
        return EXECUTABLE if mode & 0o100 else FILE
    return file_type if file_type in (DIRECTORY, SYMLINK) else GITLINK


def type_of_mode(mode: int) -> ObjectType:
    if mode == DIRECTORY:
        return "tree"
    return "commit" if mode == GITLINK else "blob"
