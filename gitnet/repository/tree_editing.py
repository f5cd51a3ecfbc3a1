"""Write a tree by changing some paths of a base tree, which may be empty."""

import os
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import TypeAlias

from gitnet.errors import NotFound, UsageError
from gitnet.objects.parents import parents_of
from gitnet.objects.tree import (
    DIRECTORY,
    EXECUTABLE,
    FILE,
    GITLINK,
    SYMLINK,
    canonical_mode,
    type_of_mode,
)
from gitnet.store.object_store import ObjectStore
from gitnet.store.tree_writing import write_leaves
from gitnet.store.trees import entry_at
from gitnet.worktree.safe_paths import check_path

# New content, a mode with content or with an id, a whole directory, or None to remove.
Change: TypeAlias = bytes | tuple[int, bytes | str] | Mapping[str, "Change"] | None
Leaf: TypeAlias = bytes | tuple[int, bytes | str] | None


def edit_tree(objects: ObjectStore, base: str | None, changes: Mapping[str, Change]) -> str:
    """Validate `changes`, store their blobs, and return the id of the edited tree."""
    return edit_leaves(objects, base, flatten_changes(changes))


def edit_leaves(
    objects: ObjectStore,
    base: str | None,
    changes: Iterable[tuple[bytes, Leaf]],
    promised: Container[str] = (),
) -> str:
    """Like `edit_tree`, for flattened changes. The blobs in `promised` need not be here."""
    leaves: dict[bytes, tuple[int, str] | None] = {}
    for path, change in changes:
        if change is None:
            check_path(path)
            leaves[path] = None
            continue
        if isinstance(change, bytes):
            old = entry_at(objects, base, path) if base else None
            change = (old.mode if old and old.mode & FILE == FILE else FILE, change)
        mode, content = change
        check_path(path, mode)
        object_id = objects.write("blob", content) if isinstance(content, bytes) else content
        if object_id not in promised or mode not in (FILE, EXECUTABLE, SYMLINK):
            require_entry(objects, path, mode, object_id)
        leaves[path] = mode, object_id
    for path, leaf in leaves.items():
        if leaf is None:
            continue
        for above in parents_of(path):
            if (other := leaves.get(above)) and other[0] != DIRECTORY:
                raise UsageError(f"'{os.fsdecode(above)}' cannot be both a file and a directory")
    return write_leaves(objects, base, leaves)[b""]


def require_entry(objects: ObjectStore, path: bytes, mode: int, object_id: str) -> None:
    """Raise unless the mode is valid and the object exists with the matching type."""
    if mode != canonical_mode(mode) or not objects.format.is_id(object_id):
        raise UsageError(
            f"'{os.fsdecode(path)}' needs one of git's five modes and a full object id"
        )
    if mode != GITLINK and objects.type_of(object_id) != type_of_mode(mode):
        raise NotFound(f"{object_id}, for '{os.fsdecode(path)}', is not a {type_of_mode(mode)}")


def flatten_changes(
    changes: Mapping[str, Change], encode: Callable[[str], bytes] = os.fsencode
) -> Iterator[tuple[bytes, Leaf]]:
    """Each change that is not a mapping, with its whole path."""
    pending = [(b"", changes)]
    for prefix, mapping in pending:
        for name, change in mapping.items():
            path = prefix + encode(name)
            if b"\0" in path or not _is_change(change):
                raise UsageError(
                    f"'{name}' must be a path, with bytes, a mode and content, or None"
                )
            if isinstance(change, Mapping):
                pending.append((path + b"/", change))
            else:
                yield path, change


def _is_change(change: object) -> bool:
    match change:
        case tuple([int(), bytes() | str()]):
            return True
    return isinstance(change, bytes | Mapping | None)
