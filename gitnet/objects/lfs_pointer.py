"""The pointer blob that stands for a file in Git LFS. See `docs/spec.md` of git-lfs.

version https://git-lfs.github.com/spec/v1
oid sha256:<64 hex digits>
size <bytes>
"""

import hashlib
import re
from collections.abc import Iterable
from typing import NamedTuple

from gitnet.lazy_regex import lazy_regex

LARGEST_POINTER = 1023

# Like git-lfs, this allows CRLF, blank lines and white space around the whole.
_POINTER = lazy_regex(
    rb"\s*version (?:https://(?:git-lfs|hawser)\.github\.com/spec/v1|http://git-media\.io/v/2)"
    rb"(?:\r?\n)+oid sha256:([0-9a-f]{64})(?:\r?\n)+size \+?0*([0-9]{1,19})\s*"
)
_EXTENSION = lazy_regex(rb"^ext-[0-9]-\w\S* sha256:[0-9a-f]{64}\r?\n", re.MULTILINE)
_LARGEST_SIZE = (1 << 63) - 1


def has_extensions(data: bytes) -> bool:
    """Whether it is a pointer to content that some program would have to transform."""
    return Pointer.parse(data) is None and Pointer.stored_by(data) is not None


class Pointer(NamedTuple):
    """The SHA-256 and the size of an LFS object."""

    oid: str
    size: int

    @classmethod
    def parse(cls, data: bytes) -> "Pointer | None":
        """Parse a pointer. Return None if `data` is not one, or has extensions."""
        match = _POINTER.fullmatch(data) if len(data) <= LARGEST_POINTER else None
        if match is None or int(match[2]) > _LARGEST_SIZE:
            return None
        return cls(match[1].decode(), int(match[2]))

    @classmethod
    def stored_by(cls, data: bytes) -> "Pointer | None":
        """Parse a pointer, ignoring its extensions: this is the object that a server stores."""
        return cls.parse(_EXTENSION.sub(b"", data)) if len(data) <= LARGEST_POINTER else None

    @classmethod
    def to(cls, content: Iterable[bytes]) -> "Pointer":
        """Hash `content`, and return the pointer to it."""
        hasher, size = hashlib.sha256(), 0
        for piece in content:
            hasher.update(piece)
            size += len(piece)
        return cls(hasher.hexdigest(), size)

    def serialize(self) -> bytes:
        version = "version https://git-lfs.github.com/spec/v1"
        return f"{version}\noid sha256:{self.oid}\nsize {self.size}\n".encode()
