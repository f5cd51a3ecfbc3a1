"""Reads every object, checks it against its id, and follows every link."""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import NamedTuple

from gitnet.errors import CorruptData, GitnetError
from gitnet.limits import MIB
from gitnet.objects.ids import TYPE_BY_NUMBER, ObjectType, object_header
from gitnet.objects.links import links_of
from gitnet.objects.tree import GITLINK
from gitnet.store import loose
from gitnet.store.files import files_below, list_if_present, read_if_present
from gitnet.store.git_dir import GitDir
from gitnet.store.packs import Pack, has_right_checksum, list_packs
from gitnet.store.refs import Refs
from gitnet.worktree.index_file import read_index

# git's exit code is made of these bits.
BAD_OBJECT, MISSING, BAD_PACK = 1, 2, 4


class Finding(NamedTuple):
    """A dangling object is no fault, and has the code 0."""

    code: int
    text: str


class Fsck:
    """One check of a whole repository."""

    def __init__(self, git_dir: GitDir) -> None:
        self._git_dir = git_dir
        self._shallow = git_dir.shallow()
        self._sound: dict[str, ObjectType] = {}
        self._linked: dict[str, ObjectType] = {}
        self._promised: set[str] = set()

    def run(self) -> Iterator[Finding]:
        objects = self._git_dir.objects
        for directory in (objects.directory, *objects.alternates):
            yield from self._check_loose(directory)
            for stem, promisor in list_packs(directory):
                yield from self._check_pack(stem, promisor)
        roots: dict[str, ObjectType] = {}
        try:
            roots.update(self._roots())
        except GitnetError as error:
            yield Finding(BAD_OBJECT, str(error))
        if (self._linked | roots).keys() - self._sound.keys() - self._promised:
            yield from self._find_missing(roots)
        for object_id, kind in self._linked.items():
            if self._sound.get(object_id, kind) != kind:
                yield Finding(
                    BAD_OBJECT, f"{object_id} is a {self._sound[object_id]}, not a {kind}"
                )
        for object_id in sorted(self._sound.keys() - self._linked.keys() - roots.keys()):
            yield Finding(0, f"dangling {self._sound[object_id]} {object_id}")

    def _check_loose(self, directory: str) -> Iterator[Finding]:
        for object_id in loose.list_loose(directory, self._git_dir.format):
            try:
                with open(path := loose.loose_path(directory, object_id), "rb") as file:
                    kind, size = loose.read_header(file)
                    self._check(object_id, kind, size, loose.read_content(file, kind, size))
            except GitnetError as error:
                yield Finding(
                    BAD_OBJECT, str(error) if path in str(error) else f"'{path}': {error}"
                )

    def _check_pack(self, stem: str, promisor: bool) -> Iterator[Finding]:
        for path in (f"{stem}.idx", f"{stem}.pack"):
            if not has_right_checksum(path, self._git_dir.format):
                yield Finding(BAD_PACK, f"the checksum of '{path}' is wrong")
        try:
            pack = Pack(f"{stem}.pack", f"{stem}.idx", self._git_dir.format.size)
            rows = pack.index.rows_by_offset()
        except GitnetError as error:
            yield Finding(BAD_PACK, str(error))
            return
        with closing(pack.index), closing(pack.open_reader(self._git_dir.limits)) as reader:
            reader.cache.capacity = 64 * MIB
            for row in rows:
                try:
                    code, size, content = reader.open(pack.index.offset_at(row))
                    self._check(
                        pack.index.id_at(row).hex(), TYPE_BY_NUMBER[code], size, content, promisor
                    )
                except GitnetError as error:
                    yield Finding(BAD_PACK, f"in '{pack.path}', {error}")

    def _check(
        self,
        object_id: str,
        kind: ObjectType,
        size: int,
        content: Iterable[bytes],
        promisor: bool = False,
    ) -> None:
        hasher, data = self._git_dir.format.hasher(object_header(kind, size)), b""
        for piece in content:
            hasher.update(piece)
            data += piece if kind != "blob" else b""
        if hasher.hexdigest() != object_id:
            raise CorruptData(f"the object {object_id} does not have the content of its id")
        links = dict(self._links(object_id, kind, data))
        self._sound[object_id] = kind
        self._linked.update(links)
        self._promised.update(links if promisor else ())

    def _links(self, object_id: str, kind: ObjectType, data: bytes) -> list[tuple[str, ObjectType]]:
        return links_of(
            kind, data, self._git_dir.format.size, parents=object_id not in self._shallow
        )

    def _roots(self) -> Iterator[tuple[str, ObjectType]]:
        git_dir, linked = self._git_dir, f"{self._git_dir.common}/worktrees"
        # Without a place for warnings, a broken ref is an error.
        refs = Refs(git_dir.path, git_dir.common, git_dir.format)
        yield from ((one, "commit") for one in refs.all().values())
        for home in (git_dir.common, *(f"{linked}/{name}" for name in list_if_present(linked))):
            if head := Refs(home, git_dir.common, git_dir.format).get("HEAD"):
                yield head, "commit"
            for name in files_below(f"{home}/logs"):
                lines = (read_if_present(f"{home}/logs/{name}") or b"").splitlines()
                ids = (os.fsdecode(word) for line in lines for word in line.split(b" ")[:2])
                yield from ((one, "commit") for one in ids if one in self._sound)
            index = read_index(f"{home}/index", git_dir.format)
            yield from ((entry.id, "blob") for entry in index if entry.mode != GITLINK)
            yield from ((tree, "tree") for tree in index.trees.values())

    def _find_missing(self, roots: dict[str, ObjectType]) -> Iterator[Finding]:
        """Only now is it worth a walk, to tell whether anything needs what is absent."""
        seen, pending = set(roots), list(roots.items())
        while pending:
            object_id, expected = pending.pop()
            kind = self._sound.get(object_id)
            if kind is None and object_id not in self._promised:
                yield Finding(MISSING, f"missing {expected} {object_id}")
            elif kind not in (None, "blob"):
                links = dict(
                    self._links(object_id, *self._git_dir.objects.unreplaced.read(object_id))
                )
                pending += ((one, links[one]) for one in links.keys() - seen)
                seen.update(links)
