"""Inflates a zlib stream in bounded steps, and checks it against its declared size."""

import zlib
from collections.abc import Iterable, Iterator
from io import BytesIO

from gitnet.errors import CorruptData
from gitnet.stopping import checkpoint, stoppable

STEP = 1 << 20
# More bytes than this are not copied or hashed in one call, which could not be stopped.
LARGE = 16 * STEP


def join_large(pieces: Iterable[bytes | memoryview]) -> bytes:
    """Like `b"".join`, with a checkpoint at each piece."""
    joined = BytesIO()
    joined.writelines(stoppable(pieces))
    return joined.getvalue()


def slices(data: bytes) -> Iterator[bytes]:
    """Yield `data` in pieces of `STEP` bytes, with a checkpoint at each."""
    for start in range(0, len(data), STEP):
        checkpoint()
        yield data[start : start + STEP]


class Inflater:
    """Decompresses one zlib stream that must yield exactly `size` bytes."""

    def __init__(self, size: int) -> None:
        self._zlib = zlib.decompressobj()
        self._remaining = size

    @property
    def finished(self) -> bool:
        return self._zlib.eof

    @property
    def unused(self) -> int:
        """How many bytes of the last input lay beyond the stream."""
        return len(self._zlib.unused_data)

    @property
    def input_size(self) -> int:
        """How much input is worth reading next."""
        return min(self._remaining + 64, STEP // 4)

    def feed(self, data: bytes) -> Iterator[bytes]:
        """Yield what `data` inflates to, in pieces of at most `STEP` bytes."""
        stream = self._zlib
        while True:
            max_output = min(self._remaining + 1, STEP)
            try:
                piece = stream.decompress(data, max_output)
            except zlib.error:
                raise CorruptData("its compressed data is invalid") from None
            self._remaining -= len(piece)
            if self._remaining < 0 or (stream.eof and self._remaining):
                raise CorruptData("it does not have the size that it declares")
            yield piece
            data = stream.unconsumed_tail
            if stream.eof or (not data and len(piece) < max_output):
                return
