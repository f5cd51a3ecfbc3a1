"""Writes an export as a tar file whose bytes depend only on the commit."""

import gzip
import os
import tarfile
from collections.abc import Iterable
from contextlib import ExitStack
from typing import BinaryIO

from gitnet.errors import Conflict
from gitnet.objects.parents import parents_of
from gitnet.objects.tree import EXECUTABLE, GITLINK, SYMLINK
from gitnet.operations.snapshot.part import Part
from gitnet.stopping import checkpoint
from gitnet.worktree.checkout import Batch, Checkout


class TarDestination:
    """Members are in the order of their paths, belong to root, and have the commit's time."""

    def __init__(
        self, staging: str, path: str, time: int, cleanup: ExitStack, *, is_compressed: bool
    ) -> None:
        self._staging = staging
        self._path = path
        self._time = max(time, 0)
        self._files = cleanup.enter_context(ExitStack())
        self._file: BinaryIO | gzip.GzipFile
        self._file = self._files.enter_context(open(f"{staging}/tar", "wb"))  # noqa: SIM115
        if is_compressed:
            self._file = self._files.enter_context(gzip.GzipFile("", "wb", 6, self._file, mtime=0))
        self._size = 0
        self._directories = {b""}

    def root_for(self, part: Part) -> str:
        return f"{self._staging}/unused"

    def begin(self, part: Part, checkout: Checkout) -> list[Batch]:
        return []

    def end(self, part: Part, checkout: Checkout) -> None:
        contents = checkout.contents()
        for path, entry in part.entries.items():
            checkpoint()
            place = part.place(path)
            for directory in reversed(list(parents_of(place))):
                self._add_directory(directory)
            if entry.mode == GITLINK:
                self._add_directory(place)
                continue
            size, pieces = contents(path)
            member = self._member(place, 0o755 if entry.mode == EXECUTABLE else 0o644)
            if entry.mode == SYMLINK:
                member.type, member.mode = tarfile.SYMTYPE, 0o777
                member.linkname, pieces = _text(b"".join(pieces).partition(b"\0")[0]), ()
            else:
                member.size = size
            self._add(member, pieces)

    def finish(self) -> None:
        self._write(bytes(2 * tarfile.BLOCKSIZE))
        self._write(bytes(-self._size % tarfile.RECORDSIZE))
        self._files.close()
        if os.path.lexists(self._path):
            raise Conflict(f"'{self._path}' already exists")
        os.rename(f"{self._staging}/tar", self._path)

    def _add_directory(self, path: bytes) -> None:
        if path not in self._directories:
            self._directories.add(path)
            member = self._member(path, 0o755)
            member.type = tarfile.DIRTYPE
            self._add(member, ())

    def _member(self, path: bytes, mode: int) -> tarfile.TarInfo:
        member = tarfile.TarInfo(_text(path))
        member.mode, member.mtime, member.uname, member.gname = mode, self._time, "root", "root"
        return member

    def _add(self, member: tarfile.TarInfo, pieces: Iterable[bytes]) -> None:
        self._write(member.tobuf(tarfile.PAX_FORMAT, "utf-8", "surrogateescape"))
        for piece in pieces:
            checkpoint()
            self._write(piece)
        self._write(bytes(-self._size % tarfile.BLOCKSIZE))

    def _write(self, data: bytes) -> None:
        self._file.write(data)
        self._size += len(data)


def _text(name: bytes) -> str:
    """Not by the locale, which would change the archive."""
    return name.decode("utf-8", "surrogateescape")
