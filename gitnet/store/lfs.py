"""LFS objects, where git-lfs keeps them."""

import os
from collections.abc import Iterator

from gitnet.errors import CorruptData
from gitnet.objects.lfs_pointer import Pointer
from gitnet.store.files import move_into_place, read_in_pieces
from gitnet.store.git_dir import GitDir


class LfsStore:
    def __init__(self, git_dir: GitDir) -> None:
        storage = git_dir.config.get_path("lfs.storage") or "lfs"
        self._directory = os.path.join(git_dir.common, storage, "objects")

    def __contains__(self, pointer: Pointer) -> bool:
        path = self._path(pointer)
        return not pointer.size or (os.path.isfile(path) and os.path.getsize(path) == pointer.size)

    def read(self, pointer: Pointer) -> Iterator[bytes]:
        return read_in_pieces(self._path(pointer)) if pointer.size else iter(())

    def take(self, staged: str, pointer: Pointer) -> None:
        if Pointer.to(read_in_pieces(staged)) != pointer:
            raise CorruptData("its content does not have the size and SHA-256 of its pointer")
        move_into_place(staged, self._path(pointer))

    def _path(self, pointer: Pointer) -> str:
        return os.path.join(self._directory, pointer.oid[:2], pointer.oid[2:4], pointer.oid)
