"""Compare two trees, as `git diff-tree -r -t` does."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from gitnet.limits import check_limit
from gitnet.objects.tree import DIRECTORY, Entry
from gitnet.stopping import checkpoint
from gitnet.store.object_store import ObjectStore
from gitnet.store.trees import read_tree, sort_key


class Difference(NamedTuple):
    """A path whose entry differs between two trees. An entry is None where it is absent."""

    path: bytes
    old: Entry | None
    new: Entry | None

    @property
    def letter(self) -> str:
        """git's status letter: added, deleted, modified or type changed."""
        if self.old is None or self.new is None:
            return "A" if self.new else "D"
        return "M" if self.old.mode >> 12 == self.new.mode >> 12 else "T"


def diff_trees(
    objects: ObjectStore,
    old: str | None,
    new: str | None,
    descend: Callable[[bytes], bool] = lambda path: True,
) -> Iterator[Difference]:
    """Yield the paths that differ, in git's order, each directory before its contents.

    None stands for the empty tree. Equal subtrees are never opened. As in git, a file and a
    directory of one name are two different paths.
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
