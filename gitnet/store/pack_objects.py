"""Writes a selection as a pack, like `git pack-objects`.

First each pack is read from front to back, and what can go as it is stored is copied. The rest
follows oldest first: loose objects, deltas whose base is not sent, and whole entries that may
shrink against their earlier version. A delta's base is always written before it, or is at the
receiver, so deltas cannot form a cycle.
"""

import zlib
from array import array
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import closing, suppress
from typing import BinaryIO

from gitnet.errors import CorruptData, NotFound
from gitnet.limits import MIB
from gitnet.objects.ids import TYPE_BY_NUMBER, object_header
from gitnet.pack.engine import load_engine
from gitnet.pack.entry import OFS_DELTA, REF_DELTA, entry_header, offset_varint
from gitnet.pack.outgoing import OutgoingPack
from gitnet.stopping import checkpoint
from gitnet.store.pack_settings import PackSettings
from gitnet.store.selection import Selection
from gitnet.store.stored_entries import LONGEST_START, StoredEntries, StoredEntry
from gitnet.store.trees import empty_tree

# Stored deltas may go deeper than new ones, because a whole chain often moves onto a new delta.
_DEEPEST_COPIED_CHAIN = 100
_SMALLEST_DELTA_OBJECT = 50
_MOST_OPEN_PACKS = 8
_UNUSABLE = -1


def write_pack(
    selection: Selection,
    file: BinaryIO,
    *,
    thin: bool,
    ofs_delta: bool,
    on_progress: Callable[[int, int], None] | None = None,
) -> None:
    """Write the selected objects to `file`. After an error, the pack has no checksum.

    With `thin`, a delta's base may be an object of the receiver's. `on_progress` gets the numbers
    of objects and bytes written so far.
    """
    if selection.missing:
        raise NotFound(f"there is no object {selection.missing[0]}")
    out = OutgoingPack(file, selection.git_dir.format, len(selection), on_progress)
    with closing(_Packer(selection, out, thin=thin, ofs_delta=ofs_delta)) as packer:
        packer.copy_packs()
        packer.write_rest()
    out.finish()


class _Packer:
    def __init__(
        self, selection: Selection, out: OutgoingPack, *, thin: bool, ofs_delta: bool
    ) -> None:
        self._selection = selection
        self._out = out
        self._empty_tree = empty_tree(selection.git_dir.objects)
        self._ofs_delta = ofs_delta
        self._objects = selection.git_dir.objects.unreplaced
        self._settings = PackSettings.from_config(selection.git_dir.config, self._objects.limits)
        self._stored: dict[int, StoredEntries] = {}
        self._files: dict[int, BinaryIO] = {}
        self._offsets = array("Q", [0]) * selection.numbers.stop
        # The length of each object's delta chain, once it can serve as a base.
        self._depths = array("i", [0 if thin else _UNUSABLE]) * selection.first
        self._depths += array("i", [_UNUSABLE]) * len(selection)
        # The last version of each object that the receiver has.
        self._their_version = array("i", range(selection.first))
        self._their_version += array("i", [-1]) * len(selection)
        for number in selection.numbers if thin and selection.first else ():
            if (earlier := selection.earlier[number]) >= 0:
                self._their_version[number] = self._their_version[earlier]

    def close(self) -> None:
        while self._files:
            self._files.popitem()[1].close()

    def copy_packs(self) -> None:
        selection, depths = self._selection, self._depths
        by_pack: dict[int, list[int]] = {}
        for number in selection.numbers:
            by_pack.setdefault(selection.pack_of[number], []).append(number)
        for pack in sorted(by_pack.keys() - {-1}):
            # If a repack has removed the pack, the store finds its objects again.
            if file := self._open(pack):
                stored = StoredEntries(selection, pack, by_pack.pop(pack), file)
                self._stored[pack] = stored
                for entry in stored.read_all(file):
                    checkpoint()
                    number, type_number, size, base, _, _, _ = entry
                    if (
                        not self._may_shrink(number, size)
                        if type_number < OFS_DELTA
                        else base is not None and 0 <= depths[base] < _DEEPEST_COPIED_CHAIN
                    ):
                        self._copy(stored, file, entry)

    def write_rest(self) -> None:
        for wanted in self._selection.numbers:
            # Objects that wait for their stored base, the last one first.
            waiting = {} if self._offsets[wanted] else {wanted: None}
            while waiting:
                checkpoint()
                base = self._write_unless_base_is_due(next(reversed(waiting)), waiting)
                if base is None:
                    waiting.popitem()
                else:
                    waiting[base] = None

    def _write_unless_base_is_due(self, number: int, waiting: Container[int]) -> int | None:
        """Write an object, or else return the base that has to be written before it."""
        pack = self._selection.pack_of[number]
        if not (stored := self._stored.get(pack)) or not (file := self._open(pack)):
            self._encode(number)
            return None
        _, type_number, _, base, _, _, _ = entry = stored.read(file, number)
        if type_number < OFS_DELTA:
            if not self._write_delta(number, stored.length(number)):
                self._copy(stored, file, entry)
        elif base is not None and 0 <= self._depths[base] < _DEEPEST_COPIED_CHAIN:
            self._copy(stored, file, entry)
        elif base is not None and self._is_unwritten(base) and base not in waiting:
            return base
        else:
            self._encode(number)
        return None

    def _is_unwritten(self, number: int) -> bool:
        return number >= self._selection.first and not self._offsets[number]

    def _may_shrink(self, number: int, size: int) -> bool:
        """Whether a whole entry has an earlier version that its pack's maker could not use."""
        selection = self._selection
        earlier = selection.earlier[number]
        if earlier < 0 or not _SMALLEST_DELTA_OBJECT <= size <= self._settings.max_size:
            return False
        return self._their_version[number] >= 0 or (
            earlier >= selection.first and selection.pack_of[earlier] != selection.pack_of[number]
        )

    def _copy(self, stored: StoredEntries, file: BinaryIO, entry: StoredEntry) -> None:
        number, _, size, base, stored_distance, header_length, start = entry
        distance = self._begin(number, base)
        if base is None or (distance and distance == stored_distance):
            self._out.write(start)
        else:
            self._out.write(self._delta_header(size, base, distance) + start[header_length:])
        if len(start) == LONGEST_START:
            self._write_all(stored.rest(file, number, start))

    def _write_delta(self, number: int, stored_length: int | None) -> bool:
        """Write an object as a new delta, if there is a base for one that is worth it."""
        base = self._selection.earlier[number]
        if base >= 0 and not 0 <= self._depths[base] < self._settings.max_depth:
            base = self._their_version[number]
        if base < 0 or not 0 <= self._depths[base] < self._settings.max_depth:
            return False
        # In a partial clone, the receiver's version may be absent.
        if self._selection.raw_id(base).hex() not in self._objects:
            return False
        size, base_size = self._size(number), self._size(base)
        if size < _SMALLEST_DELTA_OBJECT or max(size, base_size) > self._settings.max_size:
            return False
        versions = (b"".join(self._content(*each)) for each in ((base, base_size), (number, size)))
        delta = load_engine().make_delta(next(versions), next(versions), size * 3 // 4)
        if delta is None:
            return False
        data = b"".join(self._compress([delta]))
        if stored_length is not None and len(data) + self._objects.format.size >= stored_length:
            return False
        self._out.write(self._delta_header(len(delta), base, self._begin(number, base)) + data)
        return True

    def _encode(self, number: int) -> None:
        """Write an object from its content: as a delta if that is worth it, or else whole."""
        if self._write_delta(number, None):
            return
        size = self._size(number)
        self._begin(number, None)
        self._out.write(entry_header(self._selection.types[number], size))
        self._write_all(self._compress(self._content(number, size)))

    def _begin(self, number: int, base: int | None) -> int:
        """Note that an object's entry comes next. Return the distance for an OFS_DELTA, or 0."""
        out = self._out
        out.entries += 1
        self._offsets[number] = out.size
        if base is None:
            self._depths[number] = 0
            return 0
        self._depths[number] = self._depths[base] + 1
        return out.size - offset if self._ofs_delta and (offset := self._offsets[base]) else 0

    def _delta_header(self, size: int, base: int, distance: int) -> bytes:
        if distance:
            return entry_header(OFS_DELTA, size) + offset_varint(distance)
        return entry_header(REF_DELTA, size) + self._selection.raw_id(base)

    def _write_all(self, pieces: Iterable[bytes]) -> None:
        for count, piece in enumerate(pieces, 1):
            self._out.write(piece)
            if count % 16 == 0:  # A huge blob may shrink to next to nothing.
                self._out.flush()

    def _compress(self, pieces: Iterable[bytes]) -> Iterator[bytes]:
        stream = zlib.compressobj(self._settings.level)
        for piece in pieces:
            for start in range(0, len(piece), MIB):
                checkpoint()
                yield stream.compress(piece[start : start + MIB])
        yield stream.flush()

    def _size(self, number: int) -> int:
        object_id = self._selection.raw_id(number).hex()
        return 0 if object_id == self._empty_tree else self._objects.locate(object_id).size

    def _content(self, number: int, size: int) -> Iterator[bytes]:
        """Yield an object's content, and then check it against its id."""
        object_id = self._selection.raw_id(number).hex()
        object_type = TYPE_BY_NUMBER[self._selection.types[number]]
        hasher = self._objects.format.hasher(object_header(object_type, size))
        # `read` keeps delta bases in a cache, which `stream` does not.
        if size > MIB:
            pieces: Iterable[bytes] = self._objects.stream(object_id)
        else:
            pieces = [self._objects.read_as(object_type, object_id)] if size else []
        for piece in pieces:
            hasher.update(piece)
            yield piece
        if hasher.hexdigest() != object_id:
            raise CorruptData(f"the {object_type} {object_id} does not have the content of its id")

    def _open(self, pack: int) -> BinaryIO | None:
        if pack not in self._files:
            if len(self._files) >= _MOST_OPEN_PACKS:
                self._files.pop(next(iter(self._files))).close()
            with suppress(FileNotFoundError):
                self._files[pack] = open(self._selection.packs[pack].path, "rb")  # noqa: SIM115
        return self._files.get(pack)
