"""The small blob that stands for a file in Git LFS."""

import hashlib
import re
from collections.abc import Iterable
from typing import NamedTuple

LARGEST_POINTER = 1023

_POINTER = re.compile(
    rb"\s*version https?://"
    rb"(?:git-lfs\.github\.com/spec/v1|hawser\.github\.com/spec/v1|git-media\.io/v/2)"
    rb"\r?\noid sha256:([0-9a-f]{64})\r?\nsize ([0-9]{1,19})\s*"
)


def has_extensions(data: bytes) -> bool:
    """Whether it is a pointer to content that some program would have to transform."""
    return re.match(rb"version https://git-lfs\S+\r?\next-", data) is not None


class Pointer(NamedTuple):
    oid: str
    size: int

    @classmethod
    def parse(cls, data: bytes) -> "Pointer | None":
        match = _POINTER.fullmatch(data) if len(data) <= LARGEST_POINTER else None
        return cls(match[1].decode(), int(match[2])) if match else None

    @classmethod
    def to(cls, content: Iterable[bytes]) -> "Pointer":
        hasher, size = hashlib.sha256(), 0
        for piece in content:
            hasher.update(piece)
            size += len(piece)
        return cls(hasher.hexdigest(), size)

    def serialize(self) -> bytes:
        version = "version https://git-lfs.github.com/spec/v1"
        return f"{version}\noid sha256:{self.oid}\nsize {self.size}\n".encode()
