"""Writes a binary patch: the new content and then the old, each deflated and in base 85."""

import zlib
from base64 import b85encode
from collections.abc import Iterator
from string import ascii_lowercase, ascii_uppercase

from gitnet.stopping import stoppable

# A line starts with the letter that stands for its number of bytes.
_LENGTHS = (ascii_uppercase + ascii_lowercase).encode()


def binary_patch(old: bytes, new: bytes) -> Iterator[bytes]:
    """Yield the lines that follow a file's header."""
    yield b"GIT binary patch\n"
    for content in (new, old):
        yield b"literal %d\n" % len(content)
        deflated = zlib.compress(content, zlib.Z_BEST_SPEED)
        for start in stoppable(range(0, len(deflated), len(_LENGTHS))):
            piece = deflated[start : start + len(_LENGTHS)]
            yield b"%c%s\n" % (_LENGTHS[len(piece) - 1], b85encode(piece, pad=True))
        yield b"\n"
