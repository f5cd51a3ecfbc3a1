"""What one side of a merge has changed since the base."""

from collections.abc import Iterable
from typing import NamedTuple

from gitnet.diff.trees import diff_trees, is_directory
from gitnet.errors import ObjectNotFetched
from gitnet.objects.tree import FILE, Entry
from gitnet.store.object_store import ObjectStore


class Version(NamedTuple):
    """A path's mode and object in one tree."""

    mode: int
    id: str

    @property
    def file_type(self) -> int:
        """Tells regular files, symlinks and submodules apart."""
        return self.mode >> 12

    @property
    def is_regular(self) -> bool:
        return self.file_type == FILE >> 12


class Change(NamedTuple):
    """A path's version in the base and on one side. It is None where the path is absent."""

    old: Version | None
    new: Version | None


class Changes:
    """The files and the directories in which `tree` differs from `base`, by path."""

    def __init__(self, objects: ObjectStore, base: str | None, tree: str | None) -> None:
        self.files: dict[bytes, Change] = {}
        self.directories: dict[bytes, Change] = {}
        for found in diff_trees(objects, base, tree):
            table = self.directories if is_directory(found) else self.files
            table[found.path] = Change(_version(found.old), _version(found.new))
        self.added = {path: new for path, (old, new) in self.files.items() if new and not old}
        self.deleted = {path: old for path, (old, new) in self.files.items() if old and not new}

    def has_removed_directory(self, path: bytes) -> bool:
        return path in self.directories and self.directories[path].new is None


class BlobsNotFetched(ObjectNotFetched):
    """A partial clone lacks blobs that a merge needs. `ids` has them all, for one request."""

    ids: list[str]


def require_blobs(objects: ObjectStore, versions: Iterable[Version | None]) -> None:
    """Raise unless the content of all regular files among `versions` is here."""
    absent = sorted(
        {one.id for one in versions if one and one.is_regular and one.id not in objects}
    )
    try:
        for object_id in absent:
            objects.type_of(object_id)
    except ObjectNotFetched as first:
        error = BlobsNotFetched(first.cause)
        error.id, error.ids = first.id, absent
        raise (error.with_hint(first.hint) if first.hint else error) from None


def _version(entry: Entry | None) -> Version | None:
    return Version(entry.mode, entry.id) if entry else None
