"""Flatten a tree into paths, after checking that its names are safe and its size is bounded.

A few small trees that each name the next many times expand to billions of paths. So a first pass
reads each distinct tree once and computes the expanded size, and only a second pass builds paths.
"""

from collections.abc import Iterable, Iterator

from gitnet.limits import MIB, Limits, check_limit
from gitnet.objects.tree import DIRECTORY, Entry, parse_tree
from gitnet.pack.expansion import ExpansionBudget
from gitnet.records import field, record
from gitnet.stopping import checkpoint, stoppable
from gitnet.store.object_store import ObjectStore
from gitnet.store.trees import empty_tree
from gitnet.worktree.safe_paths import are_plain_names, is_safe_name, unsafe_path

_MAX_PATH_BYTES = 4096
_FREE_PATH_BYTES = 16 * MIB
_BYTES_PER_PATH = 128


@record()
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
    _check_expansion(objects.limits, contents, root)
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


def _check_size(limits: Limits, paths: int, path_bytes: int) -> None:
    """Apply `max_checkout_files`, also to the length: long paths take the memory of many."""
    check_limit(limits, "max_checkout_files", paths)
    if path_bytes > _FREE_PATH_BYTES:
        by_length = (path_bytes - _FREE_PATH_BYTES) // _BYTES_PER_PATH
        what = f"the length of all paths, with {_BYTES_PER_PATH} bytes counted as one path,"
        check_limit(limits, "max_checkout_files", by_length, what)


def _read_all(objects: ObjectStore, root: str) -> dict[str, list[Entry]]:
    """Read and check each distinct tree below `root` once, and return the entries by tree id."""
    contents: dict[str, list[Entry]] = {empty_tree(objects): []}
    # The tree in which each was first met, and its name there.
    parents: dict[str, tuple[str, bytes]] = {}
    entries_read = bytes_read = depth = 0
    level = {root} - contents.keys()
    while level:
        check_limit(objects.limits, "max_tree_depth", depth)
        below = set()
        for tree, data in stoppable(objects.read_each("tree", level)):
            contents[tree] = entries = parse_tree(data, objects.format.size)
            names = [entry.name for entry in entries]
            if not are_plain_names(names) or len(set(names)) < len(names):
                _check_names(entries, _directories_down_to(tree, parents))
            entries_read += len(names)
            bytes_read += sum(map(len, names))
            _check_size(objects.limits, entries_read, bytes_read)
            for name, mode, subtree in entries:
                if mode == DIRECTORY and subtree not in parents and subtree not in contents:
                    parents[subtree] = tree, name
                    below.add(subtree)
        level, depth = below, depth + 1
    return contents


def _directories_down_to(tree: str, parents: dict[str, tuple[str, bytes]]) -> Iterator[bytes]:
    names = []
    while tree in parents:
        tree, name = parents[tree]
        names.append(name)
    yield from reversed(names)


def _check_expansion(limits: Limits, contents: dict[str, list[Entry]], root: str) -> None:
    """Compute the number and the total length of the paths of each tree, from the bottom up."""
    sizes: dict[str, tuple[int, int]] = {}
    # The trees from the root down to the one at hand, each with the entries that are left of it.
    stack = [(root, iter(contents[root]))]
    while stack:
        checkpoint()
        tree, rest = stack[-1]
        for _, mode, subtree in rest:
            if mode == DIRECTORY and subtree not in sizes:
                check_limit(limits, "max_tree_depth", len(stack))
                stack.append((subtree, iter(contents[subtree])))
                break
        else:
            stack.pop()
            sizes[tree] = _expanded_size(contents[tree], sizes)
            _check_size(limits, *sizes[tree])


def _expanded_size(entries: list[Entry], sizes: dict[str, tuple[int, int]]) -> tuple[int, int]:
    paths = path_bytes = 0
    for name, mode, object_id in entries:
        paths_below, bytes_below = sizes[object_id] if mode == DIRECTORY else (0, 0)
        paths += 1 + paths_below
        path_bytes += (1 + paths_below) * (len(name) + 1) + bytes_below
    return paths, path_bytes


def _check_names(entries: list[Entry], directories: Iterable[bytes]) -> None:
    names = set()
    for name, mode, _ in stoppable(entries):
        if not is_safe_name(name, mode):
            raise unsafe_path(b"/".join([*directories, name]))
        if name in names:
            raise unsafe_path(b"/".join([*directories, name]), "is in its tree twice")
        names.add(name)
