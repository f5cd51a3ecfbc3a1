"""The directories above a path."""

from collections.abc import Iterable, Iterator


def parent_of(path: bytes) -> bytes:
    """Return the directory of a path. The top of the tree is the empty path."""
    return path.rpartition(b"/")[0]


def parents_of(path: bytes) -> Iterator[bytes]:
    """Yield the directories above a path, nearest first, without the top."""
    while path := path.rpartition(b"/")[0]:
        yield path


def directories_above(paths: Iterable[bytes]) -> set[bytes]:
    """Return every directory above any of `paths`, without the top. Each is visited once."""
    found = {b""}
    for path in paths:
        while (path := path.rpartition(b"/")[0]) not in found:
            found.add(path)
    return found - {b""}
