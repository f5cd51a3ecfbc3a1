"""Reads and writes loose objects. See gitrepository-layout(5).

    objects/ab/cdef...    zlib(<type> SP <size in decimal> NUL <content>)

The path is the object's id, which is the hash of the uncompressed bytes.
"""

import os
import zlib
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from gitnet.errors import CorruptData
from gitnet.lazy_regex import lazy_regex
from gitnet.objects.ids import TYPE_BY_NAME, ObjectFormat, ObjectType, object_header
from gitnet.pack.inflate import Inflater
from gitnet.stopping import checkpoint
from gitnet.store.files import list_if_present

_HEADER = lazy_regex(rb"(commit|tree|blob|tag) (0|[1-9][0-9]{0,18})\0")
_LONGEST_HEADER = 32


def loose_path(directory: str, object_id: str) -> str:
    return f"{directory}/{object_id[:2]}/{object_id[2:]}"


def list_loose(directory: str, object_format: ObjectFormat) -> Iterator[str]:
    """Yield the id of each loose object in an object directory."""
    for prefix in (name for name in list_if_present(directory) if len(name) == 2):
        ids = (prefix + name for name in list_if_present(f"{directory}/{prefix}"))
        yield from filter(object_format.is_id, ids)


def read_header(file: BinaryIO) -> tuple[ObjectType, int]:
    """Return the type and size of a loose object, inflating only its start."""
    stream = zlib.decompressobj()
    start = b""
    try:
        while len(start) < _LONGEST_HEADER and not stream.eof and (data := file.read(512)):
            start += stream.decompress(data, _LONGEST_HEADER)
    except zlib.error:
        start = b""
    match = _HEADER.match(start)
    if match is None:
        raise _damaged(file, "its header is unreadable")
    return TYPE_BY_NAME[match[1]], int(match[2])


def read_content(file: BinaryIO, object_type: ObjectType, size: int) -> Iterator[bytes]:
    """Yield the content of a loose object in pieces, given what `read_header` returned."""
    skip = len(object_header(object_type, size))
    inflater = Inflater(skip + size)
    file.seek(0)
    try:
        while not inflater.finished:
            checkpoint()
            if not (data := file.read(inflater.input_size)):
                raise CorruptData("it is cut short")
            for piece in inflater.feed(data):
                yield piece[skip:]
                skip = max(0, skip - len(piece))
    except CorruptData as error:
        raise _damaged(file, error) from None


def write_loose(
    path: str,
    object_format: ObjectFormat,
    object_type: ObjectType,
    size: int,
    content: Iterable[bytes],
) -> str:
    """Write an object to the temporary `path`, and return its id."""
    header = object_header(object_type, size)
    hasher = object_format.hasher(header)
    stream = zlib.compressobj(zlib.Z_BEST_SPEED)
    with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o444)) as file:
        file.write(stream.compress(header))
        for piece in content:
            size -= len(piece)
            hasher.update(piece)
            file.write(stream.compress(piece))
        file.write(stream.flush())
    if size:
        raise CorruptData("a file changed its size while it was being read")
    return hasher.hexdigest()


def _damaged(file: BinaryIO, cause: object) -> CorruptData:
    return CorruptData(f"the object file '{file.name}' is damaged: {cause}")
