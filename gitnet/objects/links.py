"""Parses only the fields of an object that link to other objects, for walks over history.

    commit  "tree" SP <id> LF ("parent" SP <id> LF)* ...
    tag     "object" SP <id> LF "type" SP <type> LF ...

Real histories have every kind of malformed author and date, so nothing else has to parse.
"""

import re
from functools import cache
from typing import NamedTuple, TypeAlias

from gitnet.errors import CorruptData
from gitnet.lazy_regex import lazy_regex
from gitnet.objects.ids import TYPE_BY_NAME, ObjectType
from gitnet.objects.tree import GITLINK, parse_tree, type_of_mode

_COMMIT_TIME = lazy_regex(rb"^committer [^\n]*> *(\d{1,18})[^>\n]*$", re.MULTILINE)

# A commit's committer time, and the raw ids of its tree and parents. A plain tuple, because the
# garbage collector stops tracking those, and a walk may hold millions.
RawCommit: TypeAlias = tuple[int, bytes, tuple[bytes, ...]]


class CommitLinks(NamedTuple):
    """The ids of a commit's tree and parents."""

    tree: str
    parents: tuple[str, ...]


@cache
def _commit_pattern(id_size: int) -> re.Pattern[bytes]:
    hex_id = rb"[0-9a-fA-F]{%d}" % (2 * id_size)
    return re.compile(rb"tree (%s)\n((?:parent %s\n)*+)(?!parent )" % (hex_id, hex_id))


@cache
def _tag_pattern(id_size: int) -> re.Pattern[bytes]:
    return re.compile(rb"object ([0-9a-fA-F]{%d})\ntype (commit|tree|blob|tag)\n" % (2 * id_size))


def commit_links(data: bytes, id_size: int) -> CommitLinks:
    match = _commit_pattern(id_size).match(data)
    if match is None:
        raise CorruptData("a commit has a malformed tree or parent line")
    return CommitLinks(match[1].decode().lower(), tuple(match[2].decode().lower().split()[1::2]))


def commit_time(data: bytes) -> int:
    """Return the committer's time in seconds since 1970, or 0 if it is malformed."""
    header_end = data.find(b"\n\n")
    match = _COMMIT_TIME.search(data, 0, len(data) if header_end < 0 else header_end)
    return int(match[1]) if match else 0


def raw_commit(data: bytes, id_size: int) -> RawCommit:
    tree, parents = commit_links(data, id_size)
    return commit_time(data), bytes.fromhex(tree), tuple(map(bytes.fromhex, parents))


def tag_target(data: bytes, id_size: int) -> tuple[str, ObjectType]:
    """Return the id and type of the object that a tag points at."""
    match = _tag_pattern(id_size).match(data)
    if match is None:
        raise CorruptData("a tag has a malformed object or type line")
    return match[1].decode().lower(), TYPE_BY_NAME[match[2]]


def links_of(
    object_type: ObjectType, data: bytes, id_size: int, *, parents: bool = True
) -> list[tuple[str, ObjectType]]:
    """Return the id and type of each object that this one links to, except gitlinks."""
    if object_type == "tree":
        entries = (entry for entry in parse_tree(data, id_size) if entry.mode != GITLINK)
        return [(entry.id, type_of_mode(entry.mode)) for entry in entries]
    if object_type == "commit":
        links = commit_links(data, id_size)
        linked: list[tuple[str, ObjectType]] = [(links.tree, "tree")]
        if parents:
            linked += [(parent, "commit") for parent in links.parents]
        return linked
    return [tag_target(data, id_size)] if object_type == "tag" else []
