"""Reads every object, checks it against its id, and follows every link."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import NamedTuple

from gitnet.errors import CorruptData, GitnetError
from gitnet.limits import MIB
from gitnet.objects.ids import TYPE_BY_NUMBER, ObjectType, object_header
from gitnet.objects.links import links_of
from gitnet.objects.tree import GITLINK, type_of_mode
from gitnet.store import loose
from gitnet.store.files import list_if_present
from gitnet.store.git_dir import GitDir
from gitnet.store.packs import Pack, has_right_checksum, list_packs
from gitnet.worktree.index_file import read_index

# git's exit code is made of these bits.
BAD_OBJECT, MISSING, BAD_PACK = 1, 2, 4


class Finding(NamedTuple):
    """One line of fsck's report. `code` is its bit of the exit code: 0 for a dangling object."""

    code: int
    text: str


class Fsck:
    """One check of a whole repository."""

    def __init__(self, git_dir: GitDir) -> None:
        self._git_dir = git_dir
        self._shallow = git_dir.shallow()
        self._valid: dict[str, ObjectType] = {}
        self._linked: dict[str, ObjectType] = {}
        self._promised: set[str] = set()

    def run(self) -> Iterator[Finding]:
        """Check all objects, then their connectivity, and yield what is wrong or dangling."""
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
        if (self._linked | roots).keys() - self._valid.keys() - self._promised:
            yield from self._find_missing(roots)
        for object_id, object_type in self._linked.items():
            if self._valid.get(object_id, object_type) != object_type:
                yield Finding(
                    BAD_OBJECT, f"{object_id} is a {self._valid[object_id]}, not a {object_type}"
                )
        for object_id in sorted(self._valid.keys() - self._linked.keys() - roots.keys()):
            yield Finding(0, f"dangling {self._valid[object_id]} {object_id}")

    def _check_loose(self, directory: str) -> Iterator[Finding]:
        for object_id in loose.list_loose(directory, self._git_dir.format):
            try:
                with open(path := loose.loose_path(directory, object_id), "rb") as file:
                    object_type, size = loose.read_header(file)
                    self._check(
                        object_id, object_type, size, loose.read_content(file, object_type, size)
                    )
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
                    type_number, size, content = reader.open(pack.index.offset_at(row))
                    self._check(
                        pack.index.id_at(row).hex(),
                        TYPE_BY_NUMBER[type_number],
                        size,
                        content,
                        promisor,
                    )
                except GitnetError as error:
                    yield Finding(BAD_PACK, f"in '{pack.path}', {error}")

    def _check(
        self,
        object_id: str,
        object_type: ObjectType,
        size: int,
        content: Iterable[bytes],
        promisor: bool = False,
    ) -> None:
        hasher, data = self._git_dir.format.hasher(object_header(object_type, size)), b""
        for piece in content:
            hasher.update(piece)
            if object_type != "blob":
                data += piece
        if hasher.hexdigest() != object_id:
            raise CorruptData(f"the object {object_id} does not have the content of its id")
        links = dict(self._links(object_id, object_type, data))
        self._valid[object_id] = object_type
        self._linked.update(links)
        if promisor:
            self._promised.update(links)

    def _links(
        self, object_id: str, object_type: ObjectType, data: bytes
    ) -> list[tuple[str, ObjectType]]:
        return links_of(
            object_type, data, self._git_dir.format.size, parents=object_id not in self._shallow
        )

    def _roots(self) -> Iterator[tuple[str, ObjectType]]:
        """Yield what the refs, and each worktree's HEAD, reflogs and index, point at."""
        git_dir, linked = self._git_dir, f"{self._git_dir.common}/worktrees"
        yield from ((oid, "commit") for oid in git_dir.refs.strict().all().values())
        for directory in (
            git_dir.common,
            *(f"{linked}/{name}" for name in list_if_present(linked)),
        ):
            refs = git_dir.refs.strict(directory)
            if head := refs.get("HEAD"):
                yield head, "commit"
            for name in refs.logged_names():
                ids = (oid for entry in refs.log(name) for oid in (entry.old, entry.new))
                yield from ((oid, "commit") for oid in ids if oid in self._valid)
            index = read_index(f"{directory}/index", git_dir.format)
            yield from ((e.id, type_of_mode(e.mode)) for e in index if e.mode != GITLINK)
            yield from ((tree, "tree") for tree in index.trees.values())

    def _find_missing(self, roots: dict[str, ObjectType]) -> Iterator[Finding]:
        """Walk from the roots, and report the absent objects that are reachable."""
        seen, pending = set(roots), list(roots.items())
        while pending:
            object_id, expected = pending.pop()
            object_type = self._valid.get(object_id)
            if object_type is None and object_id not in self._promised:
                yield Finding(MISSING, f"missing {expected} {object_id}")
            elif object_type not in (None, "blob"):
                links = dict(
                    self._links(object_id, *self._git_dir.objects.unreplaced.read(object_id))
                )
                pending += ((oid, links[oid]) for oid in links.keys() - seen)
                seen.update(links)
