"""Finds an object wherever it is: in a pack or loose, here or in an alternate."""

import os
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from itertools import takewhile
from typing import BinaryIO, NamedTuple

from gitnet.errors import CorruptData, NotFound
from gitnet.limits import Limits, check_limit
from gitnet.objects.ids import KIND_BY_CODE, Kind, ObjectFormat
from gitnet.pack.engine import load_engine
from gitnet.pack.reader import PackReader
from gitnet.store import loose
from gitnet.store.files import list_if_present, move_into_place, read_if_present
from gitnet.store.packs import Pack, list_packs
from gitnet.store.scratch import Scratch

_MOST_OPEN_PACKS = 8


class Located(NamedTuple):
    """Where an object is, and how large. Loose ones have no pack."""

    id: str
    size: int
    pack: Pack | None
    offset: int


class ObjectStore:
    """Safe to share between threads, and to use while another process repacks."""

    def __init__(
        self, directory: str, object_format: ObjectFormat, limits: Limits, scratch: Scratch
    ) -> None:
        self.directory = directory
        self.format = object_format
        self.limits = limits
        self._scratch = scratch
        self._guard = threading.RLock()
        self._directories: list[str] = []
        self._installed: dict[str, Pack] = {}
        self._staged: list[Pack] = []
        self._packs: list[Pack] = []
        self._readers: dict[Pack, PackReader] = {}

    def close(self) -> None:
        with self._guard:
            for pack in self._packs:
                self._close_reader(pack)
                pack.index.close()
            self._directories, self._installed, self._staged, self._packs = [], {}, [], []

    @property
    def packs(self) -> list[Pack]:
        if not self._directories:
            self.refresh()
        return self._packs

    @property
    def alternates(self) -> list[str]:
        return _with_alternates(self.directory)[1:]

    def refresh(self) -> None:
        with self._guard:
            directories = _with_alternates(self.directory)
            known, found = self._installed, {}
            for directory in directories:
                for stem, promisor in list_packs(directory):
                    with suppress(FileNotFoundError):
                        found[stem] = known.get(stem) or Pack(
                            f"{stem}.pack", f"{stem}.idx", self.format.size, promisor=promisor
                        )
            for stem in known.keys() - found.keys():
                self._close_reader(known[stem])
            largest_first = sorted(found.values(), key=lambda pack: -len(pack.index))
            self._installed, self._packs = found, self._staged + largest_first
            self._directories = directories

    def stage(self, pack: Pack) -> None:
        """Make a pack readable that is not installed yet."""
        self._staged.append(pack)
        self.refresh()

    def unstage(self, pack: Pack) -> None:
        with self._guard:
            self._staged.remove(pack)
            self._packs = [other for other in self._packs if other is not pack]
            self._close_reader(pack)
            pack.index.close()

    def __contains__(self, object_id: str) -> bool:
        """Quick, but may overlook what another process has packed since the last refresh."""
        return bool(self._in_pack(object_id)) or any(
            os.path.exists(loose.loose_path(directory, object_id))
            for directory in self._directories
        )

    def is_from_promisor(self, object_id: str) -> bool:
        raw_id = bytes.fromhex(object_id)
        return any(pack.promisor and pack.index.find(raw_id) for pack in self.packs)

    def kind(self, object_id: str) -> Kind:
        with self._guard:
            found = self._open(object_id)
            if not isinstance(found, tuple):
                with found:
                    return loose.read_header(found)[0]
            pack, reader, offset = found
            with pack.named_in_errors():
                return KIND_BY_CODE[reader.code(offset)]

    def locate(self, object_id: str) -> Located:
        with self._guard:
            found = self._open(object_id)
            if not isinstance(found, tuple):
                with found:
                    return Located(object_id, loose.read_header(found)[1], None, 0)
            pack, reader, offset = found
            with pack.named_in_errors():
                return Located(object_id, reader.size(offset), pack, offset)

    def read(self, object_id: str, *, bounded: bool = False) -> tuple[Kind, bytes]:
        """`bounded` is for an id that a server chose: it may be that of a huge blob."""
        with self._guard:
            found = self._open(object_id)
            if isinstance(found, tuple):
                pack, reader, offset = found
                with pack.named_in_errors():
                    resolved = reader.read(offset, bounded=bounded)
                return KIND_BY_CODE[resolved.code], resolved.data
        with found:
            kind, size = loose.read_header(found)
            check_limit(self.limits, "max_delta_bytes", size if bounded else 0)
            return kind, b"".join(loose.read_content(found, kind, size))

    def read_if_present(self, object_id: str) -> tuple[Kind, bytes] | None:
        try:
            return self.read(object_id, bounded=True)
        except NotFound:
            return None

    def read_as(self, kind: Kind, object_id: str) -> bytes:
        return _require(kind, object_id, *self.read(object_id, bounded=kind != "blob"))

    def stream(self, object_id: str) -> Iterator[bytes]:
        """The content in pieces. Only an object stored as a delta is ever held whole."""
        with self._guard:
            found = self._open(object_id)
            if isinstance(found, tuple):
                pack, reader, offset = found
                self._readers.pop(pack)  # It is ours until the caller has read everything.
        if not isinstance(found, tuple):
            with found:
                yield from loose.read_content(found, *loose.read_header(found))
            return
        with closing(reader), pack.named_in_errors():
            yield from reader.open(offset)[2]

    def read_blobs(self, blobs: Sequence[Located]) -> list[bytes]:
        """Read many at once. Quickest when they are all from one pack, in the order of it."""
        pack = blobs[0].pack if blobs else None
        if pack and all(blob.pack is pack for blob in blobs):
            offsets = [blob.offset for blob in blobs]
            with suppress(FileNotFoundError), pack.named_in_errors():
                found = load_engine().read_many(
                    pack.path, self.format.size, self.limits, pack.index.find, offsets
                )
                return [
                    _require("blob", blob.id, KIND_BY_CODE[code], data)
                    for blob, (code, data) in zip(blobs, found, strict=True)
                ]
        return [self.read_as("blob", blob.id) for blob in blobs]

    def write(self, kind: Kind, data: bytes) -> str:
        object_id = self.format.id_of(kind, data)
        return object_id if self._freshen(object_id) else self.write_stream(kind, len(data), [data])

    def write_stream(self, kind: Kind, size: int, content: Iterable[bytes]) -> str:
        with self._scratch:
            temporary = self._scratch.temporary_path()
            object_id = loose.write_loose(temporary, self.format, kind, size, content)
            move_into_place(temporary, loose.loose_path(self.directory, object_id))
        return object_id

    def ids_with_prefix(self, prefix: str) -> set[str]:
        """`prefix` has at least two hex digits."""
        start = bytes.fromhex(prefix + "0" * (len(prefix) % 2))
        found: set[str] = set()
        for pack in self.packs:
            ids = (raw_id.hex() for raw_id in pack.index.ids_from(start))
            found.update(takewhile(lambda object_id: object_id.startswith(prefix), ids))
        for directory in self._directories:
            ids = (prefix[:2] + name for name in list_if_present(f"{directory}/{prefix[:2]}"))
            found.update(one for one in ids if one.startswith(prefix) and self.format.is_id(one))
        return found

    def abbreviate(self, object_id: str) -> str:
        """As in git, the least length grows with the number of objects."""
        packed = sum(len(pack.index) for pack in self.packs)
        length = max(7, (packed.bit_length() + 1) // 2)
        while self.ids_with_prefix(object_id[:length]) - {object_id}:
            length += 1
        return object_id[:length]

    def _freshen(self, object_id: str) -> bool:
        """Touch an existing object's file, so that `git gc` does not take it for old garbage."""
        found = self._in_pack(object_id)
        try:
            os.utime(found[0].path if found else loose.loose_path(self.directory, object_id))
        except OSError:
            return False
        return True

    def _in_pack(self, object_id: str) -> tuple[Pack, int] | None:
        raw_id = bytes.fromhex(object_id)
        for pack in self.packs:
            if (offset := pack.index.find(raw_id)) is not None:
                return pack, offset
        return None

    def _open(self, object_id: str) -> tuple[Pack, PackReader, int] | BinaryIO:
        """A repack elsewhere can move an object while we look, so look until nothing changes."""
        while True:
            if found := self._in_pack(object_id):
                with suppress(FileNotFoundError):
                    return found[0], self._reader(found[0]), found[1]
            for directory in self._directories:
                with suppress(FileNotFoundError, NotADirectoryError):
                    return open(loose.loose_path(directory, object_id), "rb", buffering=0)
            before = self._packs
            self.refresh()
            if self._packs == before:
                raise self._not_found(object_id)

    def _reader(self, pack: Pack) -> PackReader:
        reader = self._readers.pop(pack, None) or pack.open_reader(self.limits)
        if len(self._readers) >= _MOST_OPEN_PACKS:
            self._close_reader(next(iter(self._readers)))
        self._readers[pack] = reader
        return reader

    def _close_reader(self, pack: Pack) -> None:
        if reader := self._readers.pop(pack, None):
            reader.close()

    def _not_found(self, object_id: str) -> NotFound:
        if any(pack.promisor for pack in self._packs):
            return NotFound(
                f"the object {object_id} is not here, but may be promised by the server of this "
                "partial clone; a checkout that needs it gets it, as does Client.fetch_objects"
            )
        return NotFound(f"there is no object {object_id}")


def _require(expected: Kind, object_id: str, kind: Kind, data: bytes) -> bytes:
    if kind != expected:
        raise CorruptData(f"the object {object_id} is a {kind}, where a {expected} belongs")
    return data


def _with_alternates(directory: str) -> list[str]:
    directories = [directory]
    for current in directories:
        for line in (read_if_present(f"{current}/info/alternates") or b"").splitlines():
            if line and not line.startswith(b"#"):
                path = os.path.realpath(os.path.join(current, os.fsdecode(line)))
                if path not in directories:
                    directories.append(path)
    return directories
