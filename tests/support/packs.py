"""Build objects and packs by hand, so that a hard case is a test of a few lines.

Objects are plain values. A `PackBuilder` lays them out in the order and the form that it is
told, right or wrong, and `serve_pack` offers the result to a client.
"""

import hashlib
import os
import struct
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from tests.support import wire
from tests.support.messages import Handler, Middleware, Request, Response

TYPE_CODES = {"commit": 1, "tree": 2, "blob": 3, "tag": 4}
OFS_DELTA = 6
REF_DELTA = 7

_SIGNATURE = "A U Thor <author@example.com> 1700000000 +0000"


@dataclass(frozen=True)
class Object:
    type: str
    data: bytes
    algorithm: str = "sha1"

    @cached_property
    def digest(self) -> bytes:
        header = f"{self.type} {len(self.data)}\0".encode()
        return hashlib.new(self.algorithm, header + self.data).digest()

    @property
    def id(self) -> str:
        return self.digest.hex()


def blob(data: bytes, algorithm: str = "sha1") -> Object:
    return Object("blob", data, algorithm)


def raw_tree(*entries: tuple[str, str, Object]) -> Object:
    """A tree of (mode, name, object) entries exactly as given: unsorted and unchecked."""
    data = b"".join(os.fsencode(f"{mode} {name}\0") + item.digest for mode, name, item in entries)
    return Object("tree", data, entries[0][2].algorithm if entries else "sha1")


def tree(entries: Mapping[str, Object]) -> Object:
    """A sorted tree of plain files and directories."""
    rows = [("40000" if o.type == "tree" else "100644", name, o) for name, o in entries.items()]
    rows.sort(key=lambda row: os.fsencode(row[1] + "/" * (row[0] == "40000")))
    return raw_tree(*rows)


def commit(root: Object, *parents: Object, message: str = "Change files") -> Object:
    lines = [f"tree {root.id}", *(f"parent {parent.id}" for parent in parents)]
    lines += [f"author {_SIGNATURE}", f"committer {_SIGNATURE}", "", message, ""]
    return Object("commit", os.fsencode("\n".join(lines)), root.algorithm)


def tag(name: str, target: Object) -> Object:
    text = f"object {target.id}\ntype {target.type}\ntag {name}\ntagger {_SIGNATURE}\n\n{name}\n"
    return Object("tag", os.fsencode(text), target.algorithm)


def delta(base_size: int, result_size: int, *instructions: bytes) -> bytes:
    return _size(base_size) + _size(result_size) + b"".join(instructions)


def copy(offset: int, size: int) -> bytes:
    """A delta instruction that copies from 1 to 2**24 - 1 bytes of the base."""
    return b"\xff" + offset.to_bytes(4, "little") + size.to_bytes(3, "little")


def insert(data: bytes) -> bytes:
    return b"".join(bytes([len(piece)]) + piece for piece in wire.pieces(data, 127))


def delta_between(base: Object, result: Object) -> bytes:
    """Copy all of `base` if `result` starts with it, and insert the rest."""
    shared = len(base.data) if result.data.startswith(base.data) else 0
    step = 2**24 - 1
    copies = [copy(at, min(step, shared - at)) for at in range(0, shared, step)]
    return delta(len(base.data), len(result.data), *copies, insert(result.data[shared:]))


class PackBuilder:
    def __init__(self, algorithm: str = "sha1") -> None:
        self.algorithm = algorithm
        self.offsets: dict[str, int] = {}
        self._entries: list[bytes] = []
        self._end = 12

    def add(self, *objects: Object) -> Self:
        for item in objects:
            self.offsets[item.id] = self._end
            self.raw(TYPE_CODES[item.type], item.data)
        return self

    def ofs_delta(self, item: Object, base: Object, data: bytes | None = None) -> Self:
        """Add `item` as a delta on `base`, which is in the pack already."""
        distance = _distance(self._end - self.offsets[base.id])
        self.offsets[item.id] = self._end
        return self.raw(OFS_DELTA, data or delta_between(base, item), base=distance)

    def ref_delta(self, item: Object, base: Object, data: bytes | None = None) -> Self:
        """Add `item` as a delta on `base`, which may come earlier, later or never."""
        self.offsets[item.id] = self._end
        return self.raw(REF_DELTA, data or delta_between(base, item), base=base.digest)

    def raw(self, code: int, data: bytes, *, base: bytes = b"", size: int | None = None) -> Self:
        """Add an entry of any type code, which declares `size` whatever `data` holds."""
        return self.deflated(code, zlib.compress(data), len(data) if size is None else size, base)

    def deflated(self, code: int, stream: bytes, size: int, base: bytes = b"") -> Self:
        """Add an entry whose data is compressed already."""
        first = code << 4 | size & 15
        header = bytes([first | 0x80]) + _size(size >> 4) if size >> 4 else bytes([first])
        entry = header + base + stream
        self._entries.append(entry)
        self._end += len(entry)
        return self

    def build(self, *, count: int | None = None, checksum: bytes | None = None) -> bytes:
        count = len(self._entries) if count is None else count
        body = struct.pack(">4sII", b"PACK", 2, count) + b"".join(self._entries)
        return body + (hashlib.new(self.algorithm, body).digest() if checksum is None else checksum)


def serve_pack(pack: bytes, refs: Mapping[str, Object]) -> Middleware:
    """Be a server, at any path, that advertises `refs` and answers every want with `pack`.

    HEAD points at the first ref. Tags are advertised unpeeled.
    """
    head, tip = next(iter(refs.items()))
    lines = [f"{item.id} {name}" for name, item in refs.items()]
    object_format = f"object-format={tip.algorithm}"

    def answer(request: Request) -> Iterable[str | wire.Packet]:
        if request.wants_objects and request.is_v2 and b"done" not in request.body:
            return ["acknowledgments", "ready", 1, "packfile", *wire.pack_packets(pack), 0]
        if request.wants_objects:
            return ["packfile" if request.is_v2 else "NAK", *wire.pack_packets(pack), 0]
        if not request.is_v2:
            features = f"multi_ack_detailed side-band-64k ofs-delta {object_format}"
            first = f"{tip.id} HEAD\0{features} symref=HEAD:{head}"
            return ["# service=git-upload-pack", 0, first, *lines, 0]
        if request.is_discovery:
            return ["version 2", "ls-refs", "fetch", object_format, 0]
        return [f"{tip.id} HEAD symref-target:{head}", *lines, 0]

    def middleware(request: Request, forward: Handler) -> Response:
        packets = [os.fsencode(p + "\n") if isinstance(p, str) else p for p in answer(request)]
        headers = wire.ADVERTISEMENT if request.is_discovery else wire.RESULT
        return Response(200, headers, wire.encode(packets))

    return middleware


def _size(value: int) -> bytes:
    encoded = bytearray()
    while value >> 7:
        encoded.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes([*encoded, value])


def _distance(value: int) -> bytes:
    encoded = [value & 0x7F]
    while value := value >> 7:
        value -= 1
        encoded.append(value & 0x7F | 0x80)
    return bytes(reversed(encoded))
