"""Writes the trees that change when some paths of a tree are set or removed."""

import os
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from gitnet.objects.parents import parents_of
from gitnet.objects.tree import DIRECTORY, Entry
from gitnet.objects.typed import Tree, TreeEntry
from gitnet.store.object_store import ObjectStore
from gitnet.store.trees import read_tree, sort_key

# The mode and the id for each path, or None to remove it.
Leaves: TypeAlias = Mapping[bytes, tuple[int, str] | None]


def write_leaves(objects: ObjectStore, base: str | None, leaves: Leaves) -> dict[bytes, str]:
    """Set or remove paths in `base`, and return the ids of the rewritten trees, by path.

    The top tree has the empty path. A directory that becomes empty is removed.
    """
    opened = {b"": {entry.name: entry for entry in read_tree(objects, base)}}
    before: dict[bytes, str | None] = {b"": base}
    for path in sorted(leaves):
        parent, _, name = path.rpartition(b"/")
        leaf = leaves[path]
        for directory in () if parent in opened else reversed(list(parents_of(path))):
            above, _, basename = directory.rpartition(b"/")
            entry = opened[above].get(basename)
            before.setdefault(directory, entry.id if entry and entry.mode == DIRECTORY else None)
            if directory not in opened:
                if leaf is None and before[directory] is None:
                    break
                opened[directory] = {
                    child.name: child for child in read_tree(objects, before[directory])
                }
        if leaf:
            opened[parent][name] = Entry(name, *leaf)
        elif parent in opened:
            opened[parent].pop(name, None)
    written = {}
    for directory in sorted(opened, reverse=True):
        above, _, name = directory.rpartition(b"/")
        if opened[directory] or not directory:
            written[directory] = _write(objects, opened[directory].values())
        if directory in written and directory:
            opened[above][name] = Entry(name, DIRECTORY, written[directory])
        elif directory:
            del opened[above][name]
    return written


def _write(objects: ObjectStore, entries: Iterable[Entry]) -> str:
    ordered = (
        TreeEntry(os.fsdecode(name), mode, id) for name, mode, id in sorted(entries, key=sort_key)
    )
    return objects.write("tree", Tree(tuple(ordered)).serialize())
