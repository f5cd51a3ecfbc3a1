"""Checks the paths that a caller names in a revision, and looks them up."""

import os

from gitnet.errors import NotFound, UsageError
from gitnet.objects.tree import DIRECTORY, GITLINK, Entry
from gitnet.operations.options import StrPath
from gitnet.stopping import checkpoint
from gitnet.store.object_store import ObjectStore
from gitnet.store.trees import read_tree


def tree_path(path: StrPath) -> bytes:
    """A path as trees have it. The top is empty."""
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"a path must be a str, not {type(path).__name__}")
    try:
        names = [name for name in os.fsencode(path).split(b"/") if name not in (b"", b".")]
    except UnicodeError:
        names = [b"\0"]
    if b".." in names or any(b"\0" in name for name in names):
        raise UsageError(f"'{path}' is not a path inside the repository")
    return b"/".join(names)


class TreeIndex:
    """Finds entries below one tree, and reads each directory only once."""

    def __init__(self, objects: ObjectStore, root: str | None) -> None:
        self._objects = objects
        self._root = Entry(b"", DIRECTORY, root) if root else None
        self._trees: dict[str, dict[bytes, Entry]] = {}

    def get(self, path: bytes) -> Entry | None:
        checkpoint()
        found = self._root
        for name in filter(None, path.split(b"/")):
            if found is None or found.mode != DIRECTORY:
                return None
            found = self.entries_of(found).get(name)
        return found

    def entries_of(self, directory: Entry) -> dict[bytes, Entry]:
        if directory.id not in self._trees:
            entries = read_tree(self._objects, directory.id)
            self._trees[directory.id] = {entry.name: entry for entry in entries}
        return self._trees[directory.id]

    def file(self, path: bytes, revision: str) -> Entry:
        """The entry of a file or a symlink. `revision` is for the error."""
        entry = self._require(path, "file", revision)
        if entry.mode in (DIRECTORY, GITLINK):
            kind = "a directory" if entry.mode == DIRECTORY else "a submodule"
            raise NotFound(f"'{os.fsdecode(path)}' in '{revision}' is {kind}, not a file")
        return entry

    def directory(self, path: bytes, revision: str) -> Entry:
        entry = self._require(path, "directory", revision)
        if entry.mode != DIRECTORY:
            kind = "a submodule" if entry.mode == GITLINK else "a file"
            raise NotFound(f"'{os.fsdecode(path)}' in '{revision}' is {kind}, not a directory")
        return entry

    def _require(self, path: bytes, kind: str, revision: str) -> Entry:
        if (entry := self.get(path)) is None:
            raise NotFound(f"there is no {kind} '{os.fsdecode(path)}' in '{revision}'")
        return entry
