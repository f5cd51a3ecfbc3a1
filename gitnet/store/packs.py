"""The packs of an object directory."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from gitnet.errors import CorruptData
from gitnet.limits import Limits
from gitnet.objects.ids import ObjectFormat
from gitnet.pack.idx import PackIndex
from gitnet.pack.reader import PackReader
from gitnet.store.files import list_if_present, read_in_pieces, remove_if_present, sync_directory
from gitnet.store.scratch import Scratch


class Pack:
    """A pack file and its open idx."""

    def __init__(self, path: str, idx_path: str, id_size: int, *, promisor: bool = False) -> None:
        self.path = path
        self.promisor = promisor
        self.index = PackIndex(idx_path, id_size)
        self._id_size = id_size

    @property
    def is_cruft(self) -> bool:
        """Whether it holds unreachable objects, whose ages git keeps in an `.mtimes` file."""
        return os.path.exists(self.path.removesuffix(".pack") + ".mtimes")

    def open_reader(self, limits: Limits) -> PackReader:
        return PackReader(self.path, self._id_size, self.index.find, limits)

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Add the pack's path to the message of any `CorruptData` raised inside."""
        try:
            yield
        except CorruptData as error:
            raise CorruptData(f"in '{self.path}', {error}") from None


def list_packs(object_directory: str) -> Iterator[tuple[str, bool]]:
    """Yield each indexed pack's path without its extension, and whether it is a promisor pack."""
    directory = os.path.join(object_directory, "pack")
    names = set(list_if_present(directory))
    for name in sorted(names):
        stem = name.removesuffix(".idx")
        if stem != name and f"{stem}.pack" in names:
            yield os.path.join(directory, stem), f"{stem}.promisor" in names


def pack_stem(object_directory: str, name: str) -> str:
    return os.path.join(object_directory, "pack", f"pack-{name}")


def install_pack(
    scratch: Scratch, pack_path: str, idx_path: str, stem: str, *, promisor: bool
) -> None:
    """Move a pack and its idx into place. The idx goes last, because readers look for it."""
    scratch.announce_pack(pack_path, stem + ".pack")
    if promisor and not os.path.exists(stem + ".promisor"):
        scratch.put(stem + ".promisor", b"")
    for source, extension in ((pack_path, ".pack"), (idx_path, ".idx")):
        os.chmod(source, os.stat(source).st_mode & 0o444)
        scratch.install(source, stem + extension)
    # If a cruft pack had the very same content, its objects are new again.
    remove_if_present(stem + ".mtimes")
    sync_directory(os.path.dirname(stem))


def has_right_checksum(path: str, object_format: ObjectFormat) -> bool:
    """Return whether a pack or an idx ends in the hash of all that comes before."""
    hasher, rest = object_format.hasher(), b""
    for piece in read_in_pieces(path):
        rest += piece
        hasher.update(rest[: -object_format.size])
        rest = rest[-object_format.size :]
    return hasher.digest() == rest
