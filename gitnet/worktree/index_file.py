"""Read and write the index file, versions 2, 3 and 4. See gitformat-index(5).

    header      "DIRC" | version | number of entries                  4 bytes each, big-endian
    entry       ctime s, ns | mtime s, ns | dev | ino | mode | uid | gid | size   4 bytes each
                object id
                flags: assume-valid:1 extended:1 stage:2 length of path:12
                if extended (version 3 and up): 0:1 skip-worktree:1 intent-to-add:1 0:13
                versions 2, 3: path, then 1 to 8 NULs, up to a multiple of 8 bytes
                version 4: varint (bytes to drop from the previous path) | suffix | NUL
    extension   signature | size | data
    trailer     hash of everything before it, or zeros with index.skipHash

Entries are sorted by path, then by stage. Three extensions are kept: TREE (cache tree), REUC
(resolve undo) and sdir (see `sparse_index`). A fourth, link, is only read (see `split_index`). Any
other is dropped if its signature starts with a capital, which marks it as optional, and is refused
if not.
"""

import os
import struct
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import repeat
from typing import TypeAlias

from gitnet.errors import CorruptData, Unsupported
from gitnet.lazy_regex import lazy_regex
from gitnet.objects.ids import ObjectFormat
from gitnet.objects.parents import directories_above, parent_of
from gitnet.pack.entry import offset_varint, read_offset_varint
from gitnet.stopping import checkpoint, stoppable
from gitnet.store.files import read_if_present
from gitnet.worktree.index import ASSUME_UNCHANGED, Index, IndexEntry
from gitnet.worktree.kernel import file_kernel

_ReadFile: TypeAlias = Callable[[str], bytes | None]

_HEADER = struct.Struct(">4sII")
_EXTENSION = struct.Struct(">4sI")
_EXTENDED = 0x4000
_NAME_LENGTH_MASK = 0xFFF
_ENTRIES_AT_ONCE = 4096
_CACHED_TREE = lazy_regex(rb"([^\0]*)\0(-?\d{1,10}) (\d{1,10})\n")
_RESOLVED = lazy_regex(rb"([^\0]+)\0([0-7]{1,7})\0([0-7]{1,7})\0([0-7]{1,7})\0")
_KNOWN_EXTENSIONS = (b"TREE", b"REUC", b"link", b"sdir")


def read_index(path: str, object_format: ObjectFormat, git_dir: str | None = None) -> Index:
    """Read the index file at `path`. A missing file is an empty index.

    A shared index is looked for in `git_dir`, and then beside the file.
    """

    def read_shared(name: str) -> bytes | None:
        beside = os.path.dirname(path)
        in_git_dir = read_if_present(os.path.join(git_dir, name)) if git_dir else None
        return in_git_dir or read_if_present(os.path.join(beside, name))

    try:
        with open(path, "rb") as file:
            written, data = os.fstat(file.fileno()).st_mtime_ns, file.read()
    except FileNotFoundError:
        return Index()
    try:
        index = parse_index(data, object_format, read_shared)
    except (CorruptData, Unsupported) as error:
        raise type(error)(f"the index '{path}' cannot be read: {error}") from None
    index.mtime_ns = written
    return index


def parse_index(
    data: bytes, object_format: ObjectFormat, read_shared: _ReadFile = lambda name: None
) -> Index:
    """Parse the bytes of an index file, and verify its checksum.

    A split index is joined with its shared index. The directories of a sparse one stay collapsed.
    """
    version, entries, extensions = _parse_file(data, object_format)
    if b"link" in extensions:
        from gitnet.worktree.split_index import join_entries

        shared = partial(_shared_entries, read_shared, object_format)
        entries = join_entries(entries, extensions[b"link"], object_format.size, shared)
    index = Index(version=version, is_sparse=b"sdir" in extensions)
    for entry in stoppable(entries):
        if entry.stage:
            index.unmerged.setdefault(entry.path, []).append(entry)
        else:
            index.entries[entry.path] = entry
    if b"TREE" in extensions:
        index.trees = dict(_parse_trees(extensions[b"TREE"], object_format))
    if b"REUC" in extensions:
        index.resolved = _parse_resolved(extensions[b"REUC"], object_format)
    if index.is_sparse:
        from gitnet.worktree.sparse_index import check_directories, sparse_directories

        check_directories(index)
        index.trees |= sparse_directories(index)
    return index


def _parse_file(
    data: bytes, object_format: ObjectFormat
) -> tuple[int, list[IndexEntry], dict[bytes, bytes]]:
    """Return the version, the entries, and the data of each known extension."""
    body, checksum = data[: -object_format.size], data[-object_format.size :]
    if any(checksum) and object_format.hasher(body).digest() != checksum:
        raise CorruptData("its checksum is wrong")
    extensions = {}
    try:
        signature, version, count = _HEADER.unpack_from(body)
        if signature != b"DIRC" or version not in (2, 3, 4):
            raise CorruptData("it is not an index of version 2, 3 or 4")
        entries, position = _parse_entries(body, version, count, object_format.size)
        while position < len(body):
            name, size = _EXTENSION.unpack_from(body, position)
            position += _EXTENSION.size + size
            if position > len(body):
                raise CorruptData("it is truncated")
            if name in _KNOWN_EXTENSIONS:
                extensions[name] = body[position - size : position]
            elif not name[:1].isupper():
                raise Unsupported(f"it needs the extension '{os.fsdecode(name)}'")
    except (struct.error, IndexError, ValueError):
        raise CorruptData("it is truncated") from None
    return version, entries, extensions


def _shared_entries(
    read: _ReadFile, object_format: ObjectFormat, checksum: str
) -> list[IndexEntry]:
    name = f"sharedindex.{checksum}"
    try:
        if (data := read(name)) is None:
            raise CorruptData("it is missing")
        if data[-object_format.size :].hex() != checksum:
            raise CorruptData("its checksum is wrong")
        return _parse_file(data, object_format)[1]
    except CorruptData as error:
        raise CorruptData(f"{name}: {error}") from None


def _entry_struct(id_size: int) -> struct.Struct:
    return struct.Struct(f">24sI12s{id_size}sH")


def _parse_entries(
    body: bytes, version: int, count: int, id_size: int
) -> tuple[list[IndexEntry], int]:
    """Return `count` entries, and the offset after the last."""
    kernel = file_kernel()
    parse = kernel.parse_index_entries if kernel else _parse_index_entries
    entries: list[IndexEntry] = []
    position, path = _HEADER.size, b""
    for done in range(0, count, _ENTRIES_AT_ONCE):
        checkpoint()
        part = min(count - done, _ENTRIES_AT_ONCE)
        rows, position = parse(body, version, id_size, position, path, part)
        path = rows[-1][0]
        entries += map(tuple.__new__, repeat(IndexEntry), rows)
    return entries, position


def _parse_index_entries(
    body: bytes, version: int, id_size: int, position: int, path: bytes, count: int
) -> tuple[list[tuple[bytes, int, str, bytes, int, int]], int]:
    """The twin of `FileKernel.parse_index_entries`."""
    fixed, rows = _entry_struct(id_size), []
    for _ in range(count):
        before_mode, mode, after_mode, oid, entry_flags = fixed.unpack_from(body, position)
        name_start, flags = position + fixed.size, entry_flags & ASSUME_UNCHANGED
        if entry_flags & _EXTENDED:
            flags |= int.from_bytes(body[name_start : name_start + 2]) << 16
            name_start += 2
        if version == 4:
            dropped, name_start = read_offset_varint(body, name_start)
            if dropped > len(path):
                raise ValueError(dropped)
            position = body.index(0, name_start) + 1
            path = path[: len(path) - dropped] + body[name_start : position - 1]
        else:
            name_end = body.index(0, name_start)
            path = body[name_start:name_end]
            position += (name_end - position + 8) & ~7
        rows.append((path, mode, oid.hex(), before_mode + after_mode, entry_flags >> 12 & 3, flags))
    if position > len(body):
        raise ValueError(position)
    return rows, position


def _parse_trees(data: bytes, object_format: ObjectFormat) -> Iterator[tuple[bytes, str]]:
    """Parse TREE: `name NUL entries SP subtrees LF id` for each directory, depth first.

    An invalidated directory has -1 entries and no id.
    """
    position = 0
    open_directories: list[tuple[bytes, int]] = []
    while match := _CACHED_TREE.match(data, position):
        path, position = match[1], match.end()
        if open_directories:
            parent, children = open_directories.pop()
            path = parent + b"/" + path if parent else path
            if children > 1:
                open_directories.append((parent, children - 1))
        if int(match[3]):
            open_directories.append((path, int(match[3])))
        if int(match[2]) >= 0:
            position += object_format.size
            yield path, data[position - object_format.size : position].hex()


def _parse_resolved(data: bytes, object_format: ObjectFormat) -> dict[bytes, list[IndexEntry]]:
    """Parse REUC: a path, the modes of three stages, then an id for each mode that is not 0."""
    resolved: dict[bytes, list[IndexEntry]] = {}
    position = 0
    while match := _RESOLVED.match(data, position):
        path, position = match[1], match.end()
        for stage in (1, 2, 3):
            if mode := int(match[1 + stage], 8):
                object_id = data[position : position + object_format.size].hex()
                resolved.setdefault(path, []).append(IndexEntry(path, mode, object_id, stage=stage))
                position += object_format.size
    return resolved


def serialize_index(index: Index, object_format: ObjectFormat) -> bytes:
    """Return the bytes of an index file. Version 2 becomes 3 if an entry has extended flags."""
    entries = list(stoppable(index))
    version = max(index.version, 3 if any(entry.flags >> 16 for entry in entries) else 2)
    fixed = _entry_struct(object_format.size)
    parts = [_HEADER.pack(b"DIRC", version, len(entries))]
    previous = b""
    for path, mode, object_id, stat, stage, flags in stoppable(entries):
        entry_flags = flags & 0xFFFF | stage << 12 | min(len(path), _NAME_LENGTH_MASK)
        if flags >> 16:
            entry_flags |= _EXTENDED
        record = fixed.pack(stat[:24], mode, stat[24:], bytes.fromhex(object_id), entry_flags)
        if flags >> 16:
            record += (flags >> 16).to_bytes(2)
        if version == 4:
            shared = len(os.path.commonprefix([previous, path]))  # noqa: RUF071 (bytewise)
            parts.append(record + offset_varint(len(previous) - shared) + path[shared:] + b"\0")
            previous = path
        else:
            parts.append(record + path + bytes(8 - (len(record) + len(path)) % 8))
    if index.trees:
        trees = b"".join(_serialize_trees(index))
        parts += [_EXTENSION.pack(b"TREE", len(trees)), trees]
    if index.resolved:
        resolved = b"".join(_serialize_resolved(index))
        parts += [_EXTENSION.pack(b"REUC", len(resolved)), resolved]
    if index.is_sparse:
        parts.append(_EXTENSION.pack(b"sdir", 0))
    body = b"".join(parts)
    return body + object_format.hasher(body).digest()


def _serialize_trees(index: Index) -> Iterator[bytes]:
    """Each directory, parents first, with the count of entries below it, or -1 if unknown."""
    counts, children = Counter(map(parent_of, stoppable(index.entries))), defaultdict(list)
    for directory in stoppable(sorted(directories_above(stoppable(index.entries)), reverse=True)):
        counts[parent_of(directory)] += counts[directory]
        children[parent_of(directory)].append(directory)
    pending = [b""]
    while pending:
        directory = pending.pop()
        tree = index.trees.get(directory)
        name, count = directory.rpartition(b"/")[2], counts[directory] if tree else -1
        yield b"%s\0%d %d\n%s" % (name, count, len(children[directory]), bytes.fromhex(tree or ""))
        pending += sorted(children[directory], key=lambda path: (len(path), path), reverse=True)


def _serialize_resolved(index: Index) -> Iterator[bytes]:
    for path, entries in sorted(index.resolved.items()):
        modes = {entry.stage: entry.mode for entry in entries}
        yield b"%s\0%o\0%o\0%o\0" % (path, modes.get(1, 0), modes.get(2, 0), modes.get(3, 0))
        yield from (bytes.fromhex(entry.id) for entry in entries)
