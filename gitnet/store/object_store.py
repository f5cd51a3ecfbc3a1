"""Reads and writes objects by their ids."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from typing import BinaryIO, cast

from gitnet.errors import CorruptData, NotFound
from gitnet.limits import check_limit
from gitnet.objects.ids import TYPE_BY_NUMBER, ObjectType
from gitnet.pack.engine import load_engine
from gitnet.pack.reader import PackReader
from gitnet.stopping import stoppable
from gitnet.store import loose
from gitnet.store.files import sync_file
from gitnet.store.located import Located, in_batches
from gitnet.store.object_files import ObjectFiles
from gitnet.store.packs import Pack
from gitnet.store.scratch import Scratch

# So few are read sooner one by one.
_FEW = 4
_SIZES_AT_ONCE = 4096


class ObjectStore:
    """A repository's objects, safe to share between threads and to use during a repack.

    Reading an object gives the one that `replace` names in its place. `unreplaced` is the same
    store without that, for whatever copies, checks or negotiates objects.
    """

    def __init__(
        self, files: ObjectFiles, scratch: Scratch, replace: Callable[[str], str] | None = None
    ) -> None:
        self.directory = files.directory
        self.format = files.format
        self.limits = files.limits
        # core.abbrev, looked up only when it is needed.
        self.abbreviation_length: Callable[[], int | None] = lambda: None
        self._files = files
        self._guard = files.guard
        self._scratch = scratch
        self._replace = replace

    @property
    def unreplaced(self) -> "ObjectStore":
        return ObjectStore(self._files, self._scratch) if self._replace else self

    @property
    def packs(self) -> list[Pack]:
        return self._files.packs

    @property
    def alternates(self) -> list[str]:
        return self._files.alternates

    def close(self) -> None:
        self._files.close()

    def refresh(self) -> None:
        self._files.refresh()

    def stage(self, pack: Pack) -> None:
        self._files.stage(pack)

    def unstage(self, pack: Pack) -> None:
        self._files.unstage(pack)

    def __contains__(self, object_id: str) -> bool:
        return object_id in self._files

    def present_among(self, ids: Collection[str]) -> set[str]:
        """Like `in`, but quicker for each of many objects."""
        return self._files.present_among(ids)

    def is_from_promisor(self, object_id: str) -> bool:
        raw_id = bytes.fromhex(object_id)
        return any(pack.promisor and pack.index.find(raw_id) for pack in self.packs)

    def type_of(self, object_id: str) -> ObjectType:
        with self._guard:
            found = self._open(object_id)
            if not isinstance(found, tuple):
                with found:
                    return loose.read_header(found)[0]
            pack, reader, offset = found
            with pack.named_in_errors():
                return TYPE_BY_NUMBER[reader.code(offset)]

    def types_of(self, ids: Collection[str]) -> dict[str, ObjectType]:
        """Like `type_of`, but much quicker for each of many objects."""
        if len(ids) <= _FEW or self._replace:
            return {object_id: self.type_of(object_id) for object_id in stoppable(ids)}
        packs = [(pack.path, pack.index) for pack in self.packs if pack.index.has_crcs]
        walk = load_engine().open_walk(packs, self.format.size, self.limits, lambda _: None)
        with closing(walk):
            numbers = map(walk.type_of, map(bytes.fromhex, stoppable(ids)))
            return {
                object_id: TYPE_BY_NUMBER[number] if number else self.type_of(object_id)
                for object_id, number in zip(ids, numbers, strict=True)
            }

    def locate(self, object_id: str) -> Located:
        """Return an object's size and where it is stored, without reading its content."""
        with self._guard:
            found = self._open(object_id)
            if not isinstance(found, tuple):
                with found:
                    return Located(object_id, loose.read_header(found)[1], None, 0)
            pack, reader, offset = found
            with pack.named_in_errors():
                return Located(object_id, reader.size(offset), pack, offset)

    def locate_many(self, ids: Iterable[str]) -> dict[str, Located]:
        """Like `locate`, but much quicker for each of many objects."""
        wanted, located = dict.fromkeys(ids), dict[str, Located]()
        if len(wanted) > _FEW:
            stored = map(self._replace, wanted) if self._replace else wanted
            rest = dict(zip(wanted, map(bytes.fromhex, stoppable(stored)), strict=True))
            for pack in self.packs:
                for found in self._locate_in(pack, rest):
                    located[found.id] = found
                    del rest[found.id]
            wanted = dict.fromkeys(rest)
        located.update((object_id, self.locate(object_id)) for object_id in stoppable(wanted))
        return located

    def _locate_in(self, pack: Pack, raw_ids: dict[str, bytes]) -> Iterator[Located]:
        """Those that are in `pack`, in its order. A pack that has vanished has none."""
        offsets = stoppable(pack.index.find_many(raw_ids.values()))
        found = sorted(pair for pair in zip(offsets, raw_ids, strict=True) if pair[0] is not None)
        for start in stoppable(range(0, len(found), _SIZES_AT_ONCE)):
            part = cast(list[tuple[int, str]], found[start : start + _SIZES_AT_ONCE])
            try:
                with pack.named_in_errors():
                    sizes = load_engine().read_sizes(
                        pack.path, self.format.size, self.limits, [offset for offset, _ in part]
                    )
            except FileNotFoundError:
                return
            for (offset, object_id), size in zip(part, sizes, strict=True):
                yield Located(object_id, size, pack, offset)

    def read_each(
        self, object_type: ObjectType, ids: Collection[str]
    ) -> Iterator[tuple[str, bytes]]:
        """Like `read_as` for many objects, in any order. Only a few are in memory at once."""
        if len(ids) <= _FEW:
            yield from ((object_id, self.read_as(object_type, object_id)) for object_id in ids)
            return
        for batch in in_batches(self.locate_many(ids).values(), lambda found: found):
            check_limit(self.limits, "max_delta_bytes", batch[0].size)
            contents = self.read_located(object_type, batch)
            yield from zip((found.id for found in batch), contents, strict=True)

    def read(self, object_id: str, *, bounded: bool = False) -> tuple[ObjectType, bytes]:
        """Return an object's type and content.

        With `bounded`, `max_delta_bytes` limits its size. Use that for an id that a server chose,
        which may be that of a huge blob.
        """
        with self._guard:
            found = self._open(object_id)
            if isinstance(found, tuple):
                pack, reader, offset = found
                with pack.named_in_errors():
                    resolved = reader.read(offset, bounded=bounded)
                return TYPE_BY_NUMBER[resolved.type_number], resolved.data
        with found:
            object_type, size = loose.read_header(found)
            check_limit(self.limits, "max_delta_bytes", size if bounded else 0)
            return object_type, b"".join(loose.read_content(found, object_type, size))

    def read_if_present(self, object_id: str) -> tuple[ObjectType, bytes] | None:
        """Read an object without following replace refs, or return None if it is absent."""
        try:
            return self.unreplaced.read(object_id, bounded=True)
        except NotFound:
            return None

    def read_as(self, object_type: ObjectType, object_id: str) -> bytes:
        """Return an object's content, or raise `CorruptData` if it has another type."""
        return _require(
            object_type, object_id, *self.read(object_id, bounded=object_type != "blob")
        )

    def stream(self, object_id: str) -> Iterator[bytes]:
        """Yield an object's content in pieces. Only a delta is read into memory whole."""
        with self._guard:
            found = self._open(object_id)
            if isinstance(found, tuple):
                pack, reader, offset = found
                self._files.detach_reader(pack)  # It is ours until the caller has read everything.
        if not isinstance(found, tuple):
            with found:
                yield from loose.read_content(found, *loose.read_header(found))
            return
        with closing(reader), pack.named_in_errors():
            yield from reader.open(offset)[2]

    def read_located(self, object_type: ObjectType, objects: Sequence[Located]) -> list[bytes]:
        """Read many at once. Quickest when they are all from one pack, in the order of it."""
        pack = objects[0].pack if objects else None
        if pack and all(located.pack is pack for located in objects):
            offsets = [located.offset for located in objects]
            with suppress(FileNotFoundError), pack.named_in_errors():
                found = load_engine().read_many(
                    pack.path, self.format.size, self.limits, pack.index.find, offsets
                )
                return [
                    _require(object_type, located.id, TYPE_BY_NUMBER[type_number], data)
                    for located, (type_number, data) in zip(objects, found, strict=True)
                ]
        return [self.read_as(object_type, located.id) for located in objects]

    def write(self, object_type: ObjectType, data: bytes) -> str:
        """Store a loose object, unless the object is there already, and return its id."""
        object_id = self.format.id_of(object_type, data)
        return (
            object_id
            if self.freshen(object_id)
            else self.write_stream(object_type, len(data), [data])
        )

    def write_stream(self, object_type: ObjectType, size: int, content: Iterable[bytes]) -> str:
        with self._scratch:
            temporary = self._scratch.temporary_path()
            object_id = loose.write_loose(temporary, self.format, object_type, size, content)
            if self._scratch.settings.sync_loose_objects:
                sync_file(temporary)
            self._scratch.install(temporary, loose.loose_path(self.directory, object_id))
        return object_id

    def freshen(self, object_id: str) -> bool:
        """Touch an object's file, so that `git gc` does not take it for old garbage.

        False means that the object is absent or cannot be touched, and has to be written.
        """
        return self._files.freshen(object_id)

    def ids_with_prefix(self, prefix: str) -> set[str]:
        return self._files.ids_with_prefix(prefix)

    def abbreviate(self, object_id: str) -> str:
        """Return the shortest unique prefix of an id that `core.abbrev` allows.

        If that is not set, the least length grows with the number of objects.
        """
        packed = sum(len(pack.index) for pack in self.packs)
        length = self.abbreviation_length() or max(7, (packed.bit_length() + 1) // 2)
        while self.ids_with_prefix(object_id[:length]) - {object_id}:
            length += 1
        return object_id[:length]

    def _open(self, object_id: str) -> tuple[Pack, PackReader, int] | BinaryIO:
        return self._files.open(self._replace(object_id) if self._replace else object_id)


def _require(expected: ObjectType, object_id: str, object_type: ObjectType, data: bytes) -> bytes:
    if object_type != expected:
        raise CorruptData(f"the object {object_id} is a {object_type}, where a {expected} belongs")
    return data
