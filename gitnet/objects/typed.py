"""Blobs, trees, commits and tags as values. See git-commit-tree(1) and git-mktag(1).

    commit                                  tag
    tree <id>                               object <id>
    parent <id>                             type <type>
    author <name> <<email>> <time> <zone>   tag <name>
    committer ...                           tagger ...

    <message>                               <message>

A header's value continues on lines that start with a space, as in `gpgsig`. Parsing and then
serialising gives back the same bytes, however odd they are.
"""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar, Self, TypeAlias

from gitnet.errors import CorruptData
from gitnet.lazy_regex import lazy_regex
from gitnet.objects.ids import ObjectType
from gitnet.objects.tree import canonical_mode, split_tree, type_of_mode

_HEADER = lazy_regex(rb"([^ \n]++) ([^\n]*+(?:\n [^\n]*+)*+)\n")
_PERSON = lazy_regex(r"([^<]*)(?:<([^>]*)>?)?(?:.*>)?\s*(\d{1,18})?\s*([+-]\d{1,6})?", re.DOTALL)


@dataclass(frozen=True)
class Signature:
    """An author, committer or tagger. `time` is in seconds since 1970, and None means now."""

    name: str
    email: str
    time: int | None = None
    zone: str = "+0000"

    @classmethod
    def parse(cls, line: str) -> Self:
        match = _PERSON.match(line)
        assert match
        return cls(match[1].rstrip(), match[2] or "", int(match[3] or 0), match[4] or "+0000")


@dataclass(frozen=True)
class Blob:
    """The content of a file, or the target of a symlink."""

    kind: ClassVar[ObjectType] = "blob"
    data: bytes

    def serialize(self) -> bytes:
        return self.data


@dataclass(frozen=True, slots=True)
class TreeEntry:
    """A name in a tree, with the mode and id of what it stands for.

    `mode` is 0o100644, 0o100755, 0o120000 (link), 0o040000 (tree) or 0o160000 (gitlink).
    """

    name: str
    mode: int
    id: str
    # Old histories spell some modes otherwise.
    _spelling: bytes = field(default=b"", repr=False, compare=False)

    @property
    def kind(self) -> ObjectType:
        return type_of_mode(self.mode)

    def serialize(self) -> bytes:
        still_fits = self._spelling and _mode_of(self._spelling) == self.mode
        mode = self._spelling if still_fits else b"%o" % self.mode
        return b"%s %s\0%s" % (mode, os.fsencode(self.name), bytes.fromhex(self.id))


@dataclass(frozen=True)
class FileChange:
    """A file that differs between two trees. An added one has no `old`, a removed one no `new`."""

    path: str
    old: TreeEntry | None
    new: TreeEntry | None


@dataclass(frozen=True)
class Tree:
    """A directory listing."""

    kind: ClassVar[ObjectType] = "tree"
    entries: tuple[TreeEntry, ...]

    @classmethod
    def parse(cls, data: bytes, id_size: int = 20) -> Self:
        return cls(
            tuple(
                TreeEntry(os.fsdecode(name), _mode_of(mode), raw_id.hex(), mode)
                for mode, name, raw_id in split_tree(data, id_size)
            )
        )

    def serialize(self) -> bytes:
        return b"".join(entry.serialize() for entry in self.entries)


@dataclass(frozen=True)
class _HeadersAndMessage:
    """A commit or tag: all of its `headers` in order, and the `body` from the empty line on."""

    headers: tuple[tuple[str, bytes], ...]
    body: bytes

    @classmethod
    def parse(cls, data: bytes) -> Self:
        headers, position = [], 0
        while match := _HEADER.match(data, position):
            headers.append((os.fsdecode(match[1]), match[2].replace(b"\n ", b"\n")))
            position = match.end()
        return cls(tuple(headers), data[position:])

    def serialize(self) -> bytes:
        lines = (
            b"%s %s\n" % (os.fsencode(key), value.replace(b"\n", b"\n "))
            for key, value in self.headers
        )
        return b"".join(lines) + self.body

    @property
    def message(self) -> str:
        return self._decode((b"\n" + self.body).partition(b"\n\n")[2])

    def _values(self, name: str) -> list[str]:
        return [self._decode(value) for key, value in self.headers if key == name]

    def _required(self, name: str) -> str:
        if values := self._values(name):
            return values[0]
        raise CorruptData(f"a {type(self).__name__.lower()} has no {name} line")

    def _decode(self, data: bytes) -> str:
        if not data.isascii() and (encoding := dict(self.headers).get("encoding")):
            with suppress(ValueError, LookupError):
                return data.decode(encoding.decode())
        return os.fsdecode(data)


@dataclass(frozen=True)
class Commit(_HeadersAndMessage):
    """A commit: a tree, its parents, an author, a committer and a message."""

    kind: ClassVar[ObjectType] = "commit"

    @property
    def tree(self) -> str:
        return self._required("tree")

    @property
    def parents(self) -> tuple[str, ...]:
        return tuple(self._values("parent"))

    @property
    def author(self) -> Signature:
        return Signature.parse(next(iter(self._values("author")), ""))

    @property
    def committer(self) -> Signature:
        return Signature.parse(next(iter(self._values("committer")), ""))


@dataclass(frozen=True)
class Tag(_HeadersAndMessage):
    """An annotated tag."""

    kind: ClassVar[ObjectType] = "tag"

    @property
    def name(self) -> str:
        return self._required("tag")

    @property
    def target(self) -> str:
        return self._required("object")

    @property
    def tagger(self) -> Signature | None:
        return next(map(Signature.parse, self._values("tagger")), None)


GitObject: TypeAlias = Blob | Tree | Commit | Tag


def parse_object(object_type: ObjectType, data: bytes, id_size: int) -> GitObject:
    if object_type == "tree":
        return Tree.parse(data, id_size)
    if object_type == "blob":
        return Blob(data)
    return Commit.parse(data) if object_type == "commit" else Tag.parse(data)


@lru_cache(maxsize=32)
def _mode_of(spelling: bytes) -> int:
    return canonical_mode(int(spelling, 8))
