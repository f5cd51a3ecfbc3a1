"""Flatten a tree into paths, after checking that its names are safe and its size is bounded.

A few small trees that each name the next many times expand to billions of paths. So a first pass
reads each distinct tree once and computes the expanded size, and only a second pass builds paths.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from gitnet.limits import MIB, Limits, check_limit
from gitnet.objects.tree import DIRECTORY, Entry
from gitnet.pack.expansion import ExpansionBudget
from gitnet.stopping import checkpoint, stoppable
from gitnet.store.object_store import ObjectStore
from gitnet.store.trees import read_tree
from gitnet.worktree.safe_paths import is_safe_name, unsafe_path

_MAX_PATH_BYTES = 4096
_FREE_PATH_BYTES = 16 * MIB
_BYTES_PER_PATH = 128


@dataclass
class Listing:
    """A flattened tree: the entry of each file and the id of each directory, by path."""

    files: dict[bytes, Entry] = field(default_factory=dict)
    trees: dict[bytes, str] = field(default_factory=dict)


def list_tree(objects: ObjectStore, root: str | None) -> Listing:
    """Flatten the tree `root`, where None is the empty tree."""
    listing = Listing()
    if root is None:
        return listing
    with ExpansionBudget(objects.limits).in_force():
        contents = _read_all(objects, root)
    pending = [(b"", root)]
    while pending:
        checkpoint()
        prefix, tree = pending.pop()
        check_limit(objects.limits, "max_tree_depth", prefix.count(b"/"))
        listing.trees[prefix[:-1]] = tree
        for entry in stoppable(contents[tree]):
            if len(path := prefix + entry.name) > _MAX_PATH_BYTES:
                raise unsafe_path(path, "is too long to write")
            if entry.mode == DIRECTORY:
                pending.append((path + b"/", entry.id))
            else:
                listing.files[path] = entry
    return listing


class _ExpandedSize(NamedTuple):
    """The number and the total length of the paths that a tree expands to."""

    paths: int
    path_bytes: int

    def check(self, limits: Limits) -> None:
        """Apply `max_checkout_files`, also to the length: long paths take the memory of many."""
        by_length = (self.path_bytes - _FREE_PATH_BYTES) // _BYTES_PER_PATH
        what = f"the length of all paths, with {_BYTES_PER_PATH} bytes counted as one path,"
        check_limit(limits, "max_checkout_files", self.paths)
        check_limit(limits, "max_checkout_files", by_length, what)


def _read_all(objects: ObjectStore, root: str) -> dict[str, list[Entry]]:
    """Read and check each distinct tree below `root` once, and return the entries by tree id."""
    contents: dict[str, list[Entry]] = {}
    sizes: dict[str, _ExpandedSize] = {}
    entries_read = bytes_read = 0
    # The trees from the root down to the one at hand, each with its name and what is left of it.
    stack: list[tuple[Entry, Iterator[Entry]]] = []
    unread: Entry | None = Entry(b"", DIRECTORY, root)
    while unread or stack:
        checkpoint()
        if unread:
            check_limit(objects.limits, "max_tree_depth", len(stack))
            contents[unread.id] = entries = read_tree(objects, unread.id)
            stack.append((unread, iter(entries)))
            _check_names(entries, (directory.name for directory, _ in stack[1:]))
            entries_read += len(entries)
            bytes_read += sum(len(entry.name) for entry in entries)
            _ExpandedSize(entries_read, bytes_read).check(objects.limits)
        directory, rest = stack[-1]
        unread = next(
            (entry for entry in rest if entry.mode == DIRECTORY and entry.id not in sizes), None
        )
        if unread is None:
            stack.pop()
            sizes[directory.id] = _expanded_size(contents[directory.id], sizes)
            sizes[directory.id].check(objects.limits)
    return contents


def _expanded_size(entries: list[Entry], sizes: dict[str, _ExpandedSize]) -> _ExpandedSize:
    paths = path_bytes = 0
    for name, mode, object_id in entries:
        paths_below, bytes_below = sizes[object_id] if mode == DIRECTORY else (0, 0)
        paths += 1 + paths_below
        path_bytes += (1 + paths_below) * (len(name) + 1) + bytes_below
    return _ExpandedSize(paths, path_bytes)


def _check_names(entries: list[Entry], directories: Iterable[bytes]) -> None:
    names = set()
    for name, mode, _ in stoppable(entries):
        if not is_safe_name(name, mode):
            raise unsafe_path(b"/".join([*directories, name]))
        if name in names:
            raise unsafe_path(b"/".join([*directories, name]), "is in its tree twice")
        names.add(name)
