"""A snapshot as a file system sees it: paths are text, and a submodule is an empty directory."""

import os
from tempfile import SpooledTemporaryFile
from typing import IO

from gitnet.errors import NotFound, UnsafeContent
from gitnet.objects.tree import DIRECTORY, GITLINK, Entry
from gitnet.operations.snapshot.paths import tree_path
from gitnet.operations.snapshot.reader import Content, SnapshotReader
from gitnet.stopping import checkpoint
from gitnet.store.lfs import LfsStore

_LARGEST_IN_MEMORY = 1 << 20


def is_directory(entry: Entry) -> bool:
    return entry.mode in (DIRECTORY, GITLINK)


def entry_at(reader: SnapshotReader, path: str) -> Entry:
    if (entry := reader.index.get(tree_path(path))) is None:
        raise NotFound(f"there is no '{path}' in '{reader.revision}'")
    return entry


def entries_to_depth(reader: SnapshotReader, path: str, depth: int | None) -> dict[str, Entry]:
    """The entry at `path`, and those up to `depth` levels below it."""
    found = level = {path: entry_at(reader, path)}
    if depth != 1 and found[path].mode == DIRECTORY:
        reader.entries_below(tree_path(path))  # Refuses a tree that expands beyond the limits.
    while level and depth != 0:
        level = {
            _joined(parent, name): child
            for parent, entry in level.items()
            if entry.mode == DIRECTORY
            for name, child in reader.index.entries_of(entry).items()
        }
        found |= level
        depth = None if depth is None else depth - 1
    return dict(sorted(found.items()))


def _joined(parent: str, name: bytes) -> str:
    checkpoint()
    if name in (b"", b".", b"..") or b"/" in name:
        raise UnsafeContent(f"'{parent}/' has an entry named '{os.fsdecode(name)}'")
    return f"{parent}/{os.fsdecode(name)}".lstrip("/")


def open_content(reader: SnapshotReader, content: Content) -> IO[bytes]:
    """A seekable file. A blob is compressed, so a large one is first copied to disk."""
    if content.pointer and content.size:
        return LfsStore(reader.git_dir).open(content.pointer)
    copy = SpooledTemporaryFile(_LARGEST_IN_MEMORY)  # noqa: SIM115
    for piece in reader.pieces(content):
        checkpoint()
        copy.write(piece)
    copy.seek(0)
    return copy


def read_range(
    reader: SnapshotReader, content: Content, start: int | None, end: int | None
) -> bytes:
    """The bytes that a slice of the content would give."""
    start, end, _ = slice(start, end).indices(content.size)
    if end - start == content.size:
        return reader.read(content)
    with open_content(reader, content) as file:
        file.seek(start)
        return file.read(max(0, end - start))


def save(reader: SnapshotReader, content: Content, destination: str) -> None:
    os.makedirs(os.path.dirname(destination) or ".", exist_ok=True)
    with open(destination, "wb") as file:
        for piece in reader.pieces(content):
            checkpoint()
            file.write(piece)
