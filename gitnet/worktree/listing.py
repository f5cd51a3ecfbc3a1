"""Spells out a tree as paths, after proving that it is safe and of a bounded size."""

from dataclasses import dataclass, field

from gitnet.limits import check_limit
from gitnet.objects.tree import DIRECTORY, Entry
from gitnet.stopping import checkpoint
from gitnet.store.object_store import ObjectStore
from gitnet.store.trees import read_tree
from gitnet.worktree.safe_paths import is_safe_name, unsafe_path

_LONGEST_PATH = 4096


@dataclass
class Listing:
    files: dict[bytes, Entry] = field(default_factory=dict)
    trees: dict[bytes, str] = field(default_factory=dict)


def list_tree(objects: ObjectStore, root: str | None) -> Listing:
    listing = Listing()
    if root is None:
        return listing
    contents = _read_all(objects, root)
    pending = [(b"", root)]
    while pending:
        checkpoint()
        prefix, tree = pending.pop()
        check_limit(objects.limits, "max_tree_depth", prefix.count(b"/"))
        listing.trees[prefix[:-1]] = tree
        for entry in contents[tree]:
            if len(path := prefix + entry.name) > _LONGEST_PATH:
                raise unsafe_path(path[:60] + b"...", "is too long to write")
            if entry.mode == DIRECTORY:
                pending.append((path + b"/", entry.id))
            else:
                listing.files[path] = entry
    return listing


def _read_all(objects: ObjectStore, root: str) -> dict[str, list[Entry]]:
    """Read each different tree once, so that one that repeats itself is counted, not expanded."""
    contents: dict[str, list[Entry]] = {}
    paths_below: dict[str, int] = {}
    stack = [(root, b"", 0)]
    entries_read = 0
    while stack:
        checkpoint()
        tree, prefix, depth = stack[-1]
        if tree in contents:
            stack.pop()
            below = (paths_below.get(e.id, 0) for e in contents[tree] if e.mode == DIRECTORY)
            paths_below[tree] = len(contents[tree]) + sum(below)
            check_limit(objects.limits, "max_checkout_files", paths_below[tree])
            continue
        check_limit(objects.limits, "max_tree_depth", depth)
        contents[tree] = entries = read_tree(objects, tree)
        check_limit(
            objects.limits, "max_checkout_files", entries_read := entries_read + len(entries)
        )
        names = set()
        for name, mode, object_id in entries:
            if not is_safe_name(name, mode):
                raise unsafe_path(prefix + name)
            if name in names:
                raise unsafe_path(prefix + name, "is in its tree twice")
            names.add(name)
            if mode == DIRECTORY and object_id not in contents:
                stack.append((object_id, (prefix + name)[-_LONGEST_PATH:] + b"/", depth + 1))
    return contents
