"""Finds an object wherever it is: in a pack or loose, here or in an alternate."""

import os
import threading
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import takewhile
from typing import BinaryIO

from gitnet.errors import NotFound, ObjectNotFetched
from gitnet.limits import Limits
from gitnet.objects.ids import ObjectFormat
from gitnet.pack.reader import PackReader
from gitnet.stopping import stoppable
from gitnet.store import loose
from gitnet.store.alternates import with_alternates
from gitnet.store.files import list_if_present
from gitnet.store.packs import Pack, list_packs

_MOST_OPEN_PACKS = 8
# For more objects than this, one listing of the object directory saves system calls.
_FEW_LOOKUPS = 16


class ObjectFiles:
    """The packs and loose files of an object directory and of its alternates.

    Hold `guard` while calling `open`, and while using a pack reader that it returns.
    """

    def __init__(
        self,
        directory: str,
        extra_alternates: Sequence[str],
        object_format: ObjectFormat,
        limits: Limits,
    ) -> None:
        self.directory = directory
        self.format = object_format
        self.limits = limits
        self._extra_alternates = extra_alternates
        self.guard = threading.RLock()
        self._directories: list[str] = []
        self._installed: dict[str, Pack] = {}
        self._staged: list[Pack] = []
        self._packs: list[Pack] = []
        self._readers: dict[Pack, PackReader] = {}

    def close(self) -> None:
        with self.guard:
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
        return with_alternates(self.directory, self._extra_alternates)[1:]

    def refresh(self) -> None:
        """List the packs and alternates again."""
        with self.guard:
            directories = with_alternates(self.directory, self._extra_alternates)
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
        with self.guard:
            self._staged.remove(pack)
            self._packs = [other for other in self._packs if other is not pack]
            self._close_reader(pack)
            pack.index.close()

    def __contains__(self, object_id: str) -> bool:
        """Look an object up. This may miss what another process has packed since `refresh`."""
        return bool(self._in_pack(object_id)) or any(
            os.path.exists(loose.loose_path(directory, object_id))
            for directory in self._directories
        )

    def present_among(self, ids: Collection[str]) -> set[str]:
        """Return the ids that are in `self`."""
        if len(ids) <= _FEW_LOOKUPS:
            return {object_id for object_id in ids if object_id in self}
        packed = set(filter(self._in_pack, stoppable(ids))) if self.packs else set()
        prefixes = {name for path in self._directories for name in list_if_present(path)}
        others = (oid for oid in ids if oid[:2] in prefixes and oid not in packed)
        return packed.union(oid for oid in stoppable(others) if oid in self)

    def ids_with_prefix(self, prefix: str) -> set[str]:
        """Return the ids that start with `prefix`, which has at least two hex digits."""
        start = bytes.fromhex(prefix + "0" * (len(prefix) % 2))
        found: set[str] = set()
        for pack in self.packs:
            ids = (raw_id.hex() for raw_id in pack.index.ids_from(start))
            found.update(takewhile(lambda object_id: object_id.startswith(prefix), ids))
        for directory in self._directories:
            ids = (prefix[:2] + name for name in list_if_present(f"{directory}/{prefix[:2]}"))
            found.update(oid for oid in ids if oid.startswith(prefix) and self.format.is_id(oid))
        return found

    def freshen(self, object_id: str) -> bool:
        raw_id = bytes.fromhex(object_id)
        # git takes the age of an object in a cruft pack from a table, and not from the file.
        paths = [pack.path for pack in self.packs if pack.index.find(raw_id) and not pack.is_cruft]
        paths += [loose.loose_path(directory, object_id) for directory in self._directories]
        for path in paths:
            with suppress(OSError):
                os.utime(path)
                return True
        return False

    def detach_reader(self, pack: Pack) -> None:
        """Leave the reader that `open` has just returned to the caller, who closes it."""
        del self._readers[pack]

    def _in_pack(self, object_id: str) -> tuple[Pack, int] | None:
        raw_id = bytes.fromhex(object_id)
        for pack in self.packs:
            if (offset := pack.index.find(raw_id)) is not None:
                return pack, offset
        return None

    def open(self, object_id: str) -> tuple[Pack, PackReader, int] | BinaryIO:
        """Return an object's pack, reader and offset, or its open loose file.

        A concurrent repack can move the object, so this looks again until the packs stop changing.
        """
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
            error = ObjectNotFetched(
                f"the object {object_id} is not here, but may be promised by the server of this "
                "partial clone; a checkout that needs it gets it, as does Client.fetch_objects"
            )
            error.id = object_id
            return error
        for alternate in self._directories[1:]:
            if not os.path.isdir(alternate):
                return NotFound(
                    f"there is no object {object_id}; the alternate '{alternate}' is missing"
                )
        return NotFound(f"there is no object {object_id}")
