"""Object types and object ids. See "object name" in gitglossary(7).

    id = hash(<type> SP <size in decimal> NUL <content>)

The hash is SHA-1 or SHA-256. An id is a string of lower-case hex; a raw id is the same as bytes.
"""

import hashlib
from collections.abc import Iterable
from typing import Literal, TypeAlias

from gitnet.lazy_regex import lazy_regex
from gitnet.records import record

ObjectType: TypeAlias = Literal["commit", "tree", "blob", "tag"]

# The numbers are those of the pack format.
TYPE_BY_NUMBER: dict[int, ObjectType] = {1: "commit", 2: "tree", 3: "blob", 4: "tag"}
NUMBER_BY_TYPE: dict[str, int] = {
    object_type: type_number for type_number, object_type in TYPE_BY_NUMBER.items()
}
TYPE_BY_NAME: dict[bytes, ObjectType] = {
    object_type.encode(): object_type for object_type in TYPE_BY_NUMBER.values()
}

_HEX = lazy_regex("[0-9a-f]+")


@record(frozen=True)
class ObjectFormat:
    """A repository's hash algorithm (`extensions.objectFormat`). `size` is that of a raw id."""

    name: str
    size: int

    @property
    def hex_size(self) -> int:
        return 2 * self.size

    @property
    def zero(self) -> str:
        """The id of all zeros, which stands for no object."""
        return "0" * self.hex_size

    def is_id(self, text: str) -> bool:
        return len(text) == 2 * self.size and _HEX.fullmatch(text) is not None

    def hasher(self, start: bytes | memoryview = b"") -> "hashlib._Hash":
        return hashlib.sha1(start) if self.size == 20 else hashlib.sha256(start)

    def id_of(self, object_type: ObjectType, data: bytes) -> str:
        return self.id_of_stream(object_type, len(data), (data,))

    def id_of_stream(self, object_type: ObjectType, size: int, content: Iterable[bytes]) -> str:
        hasher = self.hasher(object_header(object_type, size))
        for piece in content:
            hasher.update(piece)
        return hasher.hexdigest()


SHA1 = ObjectFormat("sha1", 20)
SHA256 = ObjectFormat("sha256", 32)
FORMATS = {SHA1.name: SHA1, SHA256.name: SHA256}


def is_hex(text: str) -> bool:
    return _HEX.fullmatch(text) is not None


def object_header(object_type: ObjectType, size: int) -> bytes:
    """Return the bytes that precede an object's content when it is hashed or stored loose."""
    return b"%s %d\0" % (object_type.encode(), size)
