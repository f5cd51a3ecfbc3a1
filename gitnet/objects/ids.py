"""Object kinds, and the hashes that name objects."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["commit", "tree", "blob", "tag"]

# The numbers are those of the pack format.
KIND_BY_CODE: dict[int, Kind] = {1: "commit", 2: "tree", 3: "blob", 4: "tag"}
CODE_BY_KIND: dict[str, int] = {kind: code for code, kind in KIND_BY_CODE.items()}
KIND_BY_NAME: dict[bytes, Kind] = {kind.encode(): kind for kind in KIND_BY_CODE.values()}

_HEX = re.compile("[0-9a-f]+")


@dataclass(frozen=True)
class ObjectFormat:
    name: str
    size: int

    @property
    def hex_size(self) -> int:
        return 2 * self.size

    @property
    def zero(self) -> str:
        return "0" * self.hex_size

    def is_id(self, text: str) -> bool:
        return len(text) == 2 * self.size and _HEX.fullmatch(text) is not None

    def hasher(self, start: bytes | memoryview = b"") -> "hashlib._Hash":
        return hashlib.sha1(start) if self.size == 20 else hashlib.sha256(start)

    def id_of(self, kind: Kind, data: bytes) -> str:
        return self.id_of_stream(kind, len(data), (data,))

    def id_of_stream(self, kind: Kind, size: int, content: Iterable[bytes]) -> str:
        hasher = self.hasher(object_header(kind, size))
        for piece in content:
            hasher.update(piece)
        return hasher.hexdigest()


SHA1 = ObjectFormat("sha1", 20)
SHA256 = ObjectFormat("sha256", 32)
FORMATS = {SHA1.name: SHA1, SHA256.name: SHA256}


def is_hex(text: str) -> bool:
    return _HEX.fullmatch(text) is not None


def object_header(kind: Kind, size: int) -> bytes:
    return b"%s %d\0" % (kind.encode(), size)
