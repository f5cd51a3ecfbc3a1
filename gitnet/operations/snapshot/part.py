"""One repository's share of an export."""

from collections.abc import Mapping
from typing import NamedTuple

from gitnet.objects.tree import Entry


class Part(NamedTuple):
    """The entries below `directory` of one repository, which go to `prefix` in the destination."""

    directory: bytes
    prefix: bytes
    entries: Mapping[bytes, Entry]

    def place(self, path: bytes) -> bytes:
        """Where the entry at `path` goes."""
        below = path[len(self.directory) :].lstrip(b"/")
        return self.prefix + b"/" + below if self.prefix else below
