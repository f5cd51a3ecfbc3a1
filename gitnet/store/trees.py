"""Walks stored trees: to one path, to all of them, or to those in which two trees differ."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from gitnet.limits import check_limit
from gitnet.objects.tree import DIRECTORY, Entry, parse_tree
from gitnet.stopping import checkpoint
from gitnet.store.object_store import ObjectStore


class Difference(NamedTuple):
    path: bytes
    old: Entry | None
    new: Entry | None

    @property
    def letter(self) -> str:
        if self.old is None or self.new is None:
            return "A" if self.new else "D"
        return "M" if self.old.mode >> 12 == self.new.mode >> 12 else "T"


def read_tree(objects: ObjectStore, tree: str | None) -> list[Entry]:
    if tree is None or tree == empty_tree(objects):
        return []
    return parse_tree(objects.read_as("tree", tree), objects.format.size)


def empty_tree(objects: ObjectStore) -> str:
    return objects.format.id_of("tree", b"")


def entry_at(objects: ObjectStore, tree: str, path: bytes) -> Entry | None:
    found: Entry | None = Entry(b"", DIRECTORY, tree)
    for name in filter(None, path.split(b"/")):
        if found is None or found.mode != DIRECTORY:
            return None
        found = next((entry for entry in read_tree(objects, found.id) if entry.name == name), None)
    return found


def diff_trees(
    objects: ObjectStore,
    old: str | None,
    new: str | None,
    descend: Callable[[bytes], bool] = lambda path: True,
) -> Iterator[Difference]:
    """In git's order, each directory before what is in it. Equal subtrees are never opened.

    As in git, a file and a directory of one name are two different paths.
    """
    stack = [_differences(objects, b"", old, new)]
    while stack:
        if (difference := next(stack[-1], None)) is None:
            stack.pop()
            continue
        yield difference
        path, before, after = difference
        if is_directory(difference) and descend(path):
            check_limit(objects.limits, "max_tree_depth", len(stack))
            trees = (before.id if before else None, after.id if after else None)
            stack.append(_differences(objects, path + b"/", *trees))


def is_directory(difference: Difference) -> bool:
    entry = difference.new or difference.old
    return entry is not None and entry.mode == DIRECTORY


def sort_key(entry: Entry) -> bytes:
    return entry.name + b"/" if entry.mode == DIRECTORY else entry.name


def _differences(
    objects: ObjectStore, prefix: bytes, old: str | None, new: str | None
) -> Iterator[Difference]:
    checkpoint()
    if old == new:
        return
    before, after = ({sort_key(e): e for e in read_tree(objects, tree)} for tree in (old, new))
    for key in sorted(before.keys() | after.keys()):
        pair = before.get(key), after.get(key)
        if pair[0] != pair[1] and (entry := pair[0] or pair[1]):
            yield Difference(prefix + entry.name, *pair)
