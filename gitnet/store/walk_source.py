"""Reads the commits, tags and trees that a selection walks over."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from gitnet.errors import NotFound
from gitnet.objects.ids import NUMBER_BY_TYPE, TYPE_BY_NUMBER
from gitnet.objects.links import RawCommit, raw_commit, tag_target
from gitnet.pack.engine import load_engine
from gitnet.pack.entry import COMMIT, TAG, TREE
from gitnet.stopping import checkpoint
from gitnet.store.files import list_if_present
from gitnet.store.git_dir import GitDir


class WalkSource:
    """Reads objects through the engine's walk, and those outside its packs from the store."""

    def __init__(self, git_dir: GitDir) -> None:
        self._objects = objects = git_dir.objects.unreplaced
        self._id_size = objects.format.size
        objects.refresh()
        self.packs = [pack for pack in objects.packs if pack.index.has_crcs]
        self._old_packs = [pack for pack in objects.packs if not pack.index.has_crcs]
        directories = [objects.directory, *objects.alternates]
        self._loose_names = cache(
            lambda prefix: {
                name for path in directories for name in list_if_present(f"{path}/{prefix}")
            }
        )
        self.walk = load_engine().open_walk(
            [(pack.path, pack.index) for pack in self.packs],
            self._id_size,
            objects.limits,
            lambda raw_id: self._read_from_store(raw_id, TREE),
        )

    def close(self) -> None:
        self.walk.close()

    def peel(self, ids: Iterable[bytes], *, thorough: bool) -> dict[bytes, int | None]:
        """Return the type numbers of objects and of all that their tags name. None is absent.

        Unless `thorough`, an object that a repack is moving may be taken for absent. That is much
        quicker where many are absent, because the store lists its packs again for each.
        """
        types: dict[bytes, int | None] = {}
        for raw_id in ids:
            while raw_id not in types:
                checkpoint()
                types[raw_id] = self.walk.type_of(raw_id) or self._type_in_store(raw_id, thorough)
                if types[raw_id] == TAG and (tag := self._read_tag(raw_id)):
                    raw_id = bytes.fromhex(tag_target(tag, self._id_size)[0])
        return types

    def commit(self, raw_id: bytes) -> RawCommit | None:
        if found := self.walk.read_commit(raw_id):
            return found
        data = self._read_from_store(raw_id, COMMIT)
        return None if data is None else raw_commit(data, self._id_size)

    def _read_tag(self, raw_id: bytes) -> bytes | None:
        found = self.walk.read(raw_id)
        return found[1] if found else self._read_from_store(raw_id, TAG)

    def _read_from_store(self, raw_id: bytes, type_number: int) -> bytes | None:
        try:
            return self._objects.read_as(TYPE_BY_NUMBER[type_number], raw_id.hex())
        except NotFound:
            return None

    def _type_in_store(self, raw_id: bytes, thorough: bool) -> int | None:
        object_id = raw_id.hex()
        if (
            thorough
            or object_id[2:] in self._loose_names(object_id[:2])
            or any(pack.index.find(raw_id) for pack in self._old_packs)
        ):
            with suppress(NotFound):
                return NUMBER_BY_TYPE[self._objects.type_of(object_id)]
        return None
