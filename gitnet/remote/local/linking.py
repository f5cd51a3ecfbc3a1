"""Gives a clone of a path the objects of its source, as hard links or as copies.

The source may change meanwhile. So its directories are held open, and nothing in them is opened or
linked through a symlink.
"""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from gitnet.errors import Conflict
from gitnet.lazy_regex import lazy_regex
from gitnet.limits import MIB, check_limit
from gitnet.remote.local.opening import not_a_plain_file
from gitnet.stopping import checkpoint
from gitnet.store.alternates import split_alternates
from gitnet.store.files import read_if_present, sync_file
from gitnet.store.git_dir import GitDir
from gitnet.store.reference_repos import add_alternates

_FAN_OUT = lazy_regex("[0-9a-f]{2}")
_LOOSE_NAME = lazy_regex("[0-9a-f]{38,62}")
# The idx goes last, because readers look for it.
_PACK_FILES = (".pack", ".rev", ".mtimes", ".idx")
_MOST_ATTEMPTS = 5


def link_objects(source: GitDir, clone: GitDir, *, hardlinks: bool) -> None:
    """Give `clone` all objects of `source`, and its alternates."""
    linker = _Linker(source.objects.directory, clone, hardlinks)
    for _ in range(_MOST_ATTEMPTS):
        if linker.take_all():
            break
    else:
        raise Conflict(f"'{source.common}' keeps being repacked; try again later")
    add_alternates(clone, [*_direct_alternates(clone), *_direct_alternates(source)])
    clone.objects.refresh()


def _direct_alternates(git_dir: GitDir) -> Iterator[str]:
    directory = git_dir.objects.directory
    for path in split_alternates(read_if_present(f"{directory}/info/alternates") or b"", b"\n"):
        yield path if os.path.isabs(path) else os.path.realpath(os.path.join(directory, path))


class _Linker:
    def __init__(self, source: str, clone: GitDir, hardlinks: bool) -> None:
        self._source = source
        self._clone = clone
        self._sharing = clone.scratch.settings.sharing
        # A hard link cannot have a mode of its own.
        self._links = hardlinks and not self._sharing.bits
        self._size = 0

    def take_all(self) -> bool:
        """Returns False if a repack may have moved objects out of the way."""
        with self._directory(self._source) as top:
            # Loose objects first: one that is being packed meanwhile is then taken at least once.
            for name in filter(_FAN_OUT.fullmatch, os.listdir(top)):
                with suppress(FileNotFoundError), self._directory(name, top) as directory:
                    for file in filter(_LOOSE_NAME.fullmatch, os.listdir(directory)):
                        with suppress(FileNotFoundError):
                            self._take(directory, name, file)
            if "pack" not in os.listdir(top):
                return True
            with self._directory("pack", top) as directory:
                files = _pack_files(directory)
                try:
                    for file in files:
                        self._take(directory, "pack", file)
                except FileNotFoundError:
                    return False
                return files == _pack_files(directory)

    def _directory(self, name: str, parent: int | None = None) -> AbstractContextManager[int]:
        return _opened(name, parent, os.O_DIRECTORY, os.path.join(self._source, name))

    def _take(self, directory: int, directory_name: str, name: str) -> None:
        checkpoint()
        target = f"{self._clone.objects.directory}/{directory_name}/{name}"
        shown = f"{self._source}/{directory_name}/{name}"
        if os.path.lexists(target):
            return
        self._sharing.make_directories(os.path.dirname(target))
        if self._links:
            try:
                os.link(name, target, src_dir_fd=directory, follow_symlinks=False)
            except FileNotFoundError:
                raise
            except OSError:  # Another file system, or a file of another user.
                self._links = False
            else:
                try:
                    self._check(os.lstat(target), shown)
                except BaseException:
                    os.unlink(target)
                    raise
                return
        # Without O_NONBLOCK, opening a named pipe would wait for ever.
        with _opened(name, directory, os.O_NONBLOCK, shown) as descriptor:
            self._check(os.fstat(descriptor), shown)
            self._copy(descriptor, target)

    def _check(self, status: os.stat_result, path: str) -> None:
        if not stat.S_ISREG(status.st_mode):
            raise not_a_plain_file(path)
        self._size += status.st_size
        check_limit(self._clone.limits, "max_pack_bytes", self._size)

    def _copy(self, descriptor: int, target: str) -> None:
        scratch = self._clone.scratch
        with open(staged := scratch.temporary_path(), "wb") as file:
            while piece := os.read(descriptor, MIB):
                checkpoint()
                file.write(piece)
        if target.endswith(_PACK_FILES) or scratch.settings.sync_loose_objects:
            sync_file(staged)
        os.chmod(staged, os.stat(staged).st_mode & 0o444)
        scratch.install(staged, target)


@contextmanager
def _opened(name: str, parent: int | None, flags: int, shown: str) -> Iterator[int]:
    try:
        descriptor = os.open(name, flags | os.O_RDONLY | os.O_NOFOLLOW, dir_fd=parent)
    except OSError as error:
        if error.errno in (errno.ELOOP, errno.ENOTDIR):
            raise not_a_plain_file(shown) from None
        error.filename = shown
        raise
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _pack_files(directory: int) -> list[str]:
    """The files of each finished pack."""
    names = set(os.listdir(directory))
    stems = (name.removesuffix(".idx") for name in sorted(names) if name.endswith(".idx"))
    finished = (stem for stem in stems if f"{stem}.pack" in names and not stem.startswith("."))
    return [stem + end for stem in finished for end in _PACK_FILES if stem + end in names]
