"""Read stored trees, and look up a path in one."""

from gitnet.objects.tree import DIRECTORY, Entry, parse_tree
from gitnet.store.object_store import ObjectStore


def read_tree(objects: ObjectStore, tree: str | None) -> list[Entry]:
    """Return a tree's entries. None stands for the empty tree, which need not be stored."""
    if tree is None or tree == empty_tree(objects):
        return []
    return parse_tree(objects.read_as("tree", tree), objects.format.size)


def empty_tree(objects: ObjectStore) -> str:
    return objects.format.id_of("tree", b"")


def entry_at(objects: ObjectStore, tree: str, path: bytes) -> Entry | None:
    """Return the entry at a slash-separated path below `tree`, or None."""
    found: Entry | None = Entry(b"", DIRECTORY, tree)
    for name in filter(None, path.split(b"/")):
        if found is None or found.mode != DIRECTORY:
            return None
        found = next((entry for entry in read_tree(objects, found.id) if entry.name == name), None)
    return found


def sort_key(entry: Entry) -> bytes:
    """The key of git's tree order, in which a directory sorts as if its name ended in a slash."""
    return entry.name + b"/" if entry.mode == DIRECTORY else entry.name
