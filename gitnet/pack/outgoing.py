"""Writes a pack from front to back, for sending. It needs no seeking, and makes no idx."""

from collections.abc import Callable
from typing import BinaryIO

from gitnet.limits import MIB
from gitnet.objects.ids import ObjectFormat
from gitnet.pack.entry import pack_header
from gitnet.pack.writer import write_all
from gitnet.stopping import checkpoint

_BUFFER_SIZE = MIB // 4


class OutgoingPack:
    """A pack of `count` entries on its way into a file. The caller counts them in `entries`."""

    def __init__(
        self,
        file: BinaryIO,
        object_format: ObjectFormat,
        count: int,
        on_progress: Callable[[int, int], None] | None,
    ) -> None:
        self.entries = 0
        self._file = file
        self._on_progress = on_progress
        self._hasher = object_format.hasher()
        self._buffer = bytearray(pack_header(count))
        self.size = len(self._buffer)

    def write(self, data: bytes) -> None:
        self._buffer += data
        self.size += len(data)
        if len(self._buffer) >= _BUFFER_SIZE:
            self.flush()

    def flush(self) -> None:
        """Write out what has gathered, and report the progress."""
        data, self._buffer = self._buffer, bytearray()
        self._hasher.update(data)
        write_all(self._file, memoryview(data))
        checkpoint()
        if self._on_progress:
            self._on_progress(self.entries, self.size)

    def finish(self) -> None:
        hasher = self._hasher.copy()
        hasher.update(self._buffer)
        self.write(hasher.digest())
        self.flush()
