"""The local store of LFS objects, laid out as git-lfs does it: `lfs/objects/ab/cd/abcd...`."""

import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import BinaryIO

from gitnet.errors import CorruptData
from gitnet.objects.lfs_pointer import Pointer
from gitnet.store.files import read_in_pieces, remove_if_present
from gitnet.store.git_dir import GitDir


class LfsStore:
    """The LFS objects of one repository, in `lfs/objects` or below `lfs.storage`."""

    def __init__(self, git_dir: GitDir) -> None:
        self._git_dir = git_dir
        storage = git_dir.config.get_path("lfs.storage") or "lfs"
        self.directory = os.path.join(git_dir.common, storage, "objects")

    def __contains__(self, pointer: Pointer) -> bool:
        path = self._path(pointer)
        return not pointer.size or (os.path.isfile(path) and os.path.getsize(path) == pointer.size)

    def read(self, pointer: Pointer) -> Iterator[bytes]:
        return read_in_pieces(self._path(pointer)) if pointer.size else iter(())

    def open(self, pointer: Pointer) -> BinaryIO:
        return open(self._path(pointer), "rb")

    def take(self, staged: str, pointer: Pointer) -> None:
        """Check a temporary file against its pointer, and move it into the store."""
        if Pointer.to(read_in_pieces(staged)) != pointer:
            raise CorruptData("its content does not have the size and SHA-256 of its pointer")
        self._git_dir.scratch.install(staged, self._path(pointer))

    def add(self, content: bytes) -> Pointer:
        """Store an object, and return the pointer to it."""
        pointer = Pointer.to([content])
        if pointer not in self:
            sharing, path = self._git_dir.scratch.settings.sharing, self._path(pointer)
            sharing.make_directories(os.path.dirname(path))
            self._git_dir.scratch.put(path, content)
        return pointer

    def borrow(self, pointer: Pointer, directories: Sequence[str] | None = None) -> bool:
        """Link or copy an object from other stores, by default those of the reference repositories.

        Returns whether one had it intact.
        """
        for directory in self._references if directories is None else directories:
            source = _path_in(directory, pointer)
            if os.path.realpath(source) != _path_in(os.path.realpath(directory), pointer):
                continue  # A symlink may lead to any file.
            if not os.path.isfile(source) or os.path.getsize(source) != pointer.size:
                continue
            staged = self._git_dir.scratch.temporary_path()
            try:
                _link_or_copy(source, staged)
                self.take(staged, pointer)
                return True
            except (CorruptData, FileNotFoundError, PermissionError):
                remove_if_present(staged)
        return False

    def intact_file(self, pointer: Pointer) -> str | None:
        """The checked file of an object, here or in a reference repository, or None if absent."""
        paths = (_path_in(directory, pointer) for directory in self.directories)
        found = list(filter(os.path.isfile, paths))
        for path in found:
            if (
                os.path.getsize(path) == pointer.size
                and Pointer.to(read_in_pieces(path)) == pointer
            ):
                return path
        if found:
            raise CorruptData(f"'{found[0]}' does not have the size and SHA-256 of its pointer")
        return None

    @property
    def directories(self) -> list[str]:
        """The store's own directory, and those of the reference repositories."""
        return [self.directory, *self._references]

    @cached_property
    def _references(self) -> list[str]:
        git_dirs = map(os.path.dirname, self._git_dir.objects.alternates)
        return [os.path.join(git_dir, "lfs", "objects") for git_dir in git_dirs]

    def _path(self, pointer: Pointer) -> str:
        return _path_in(self.directory, pointer)


def _path_in(directory: str, pointer: Pointer) -> str:
    return os.path.join(directory, pointer.oid[:2], pointer.oid[2:4], pointer.oid)


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        with open(target, "wb") as file:
            file.writelines(read_in_pieces(source))
