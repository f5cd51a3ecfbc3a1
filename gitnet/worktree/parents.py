"""The directories above a path."""

from collections.abc import Iterable, Iterator


def parent_of(path: bytes) -> bytes:
    """The top of the tree is the empty path."""
    return path.rpartition(b"/")[0]


def parents_of(path: bytes) -> Iterator[bytes]:
    """The nearest first, and without the top."""
    while path := path.rpartition(b"/")[0]:
        yield path


def directories_above(paths: Iterable[bytes]) -> set[bytes]:
    """Each is visited once, so deep paths cost no more than shallow ones."""
    found = {b""}
    for path in paths:
        while (path := path.rpartition(b"/")[0]) not in found:
            found.add(path)
    return found - {b""}
