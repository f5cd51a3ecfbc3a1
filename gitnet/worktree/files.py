"""Inspect working files and compare them with index entries, never following a symlink."""

import os
import stat
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial

from gitnet.errors import UsageError
from gitnet.objects.parents import parent_of, parents_of
from gitnet.objects.tree import EXECUTABLE, FILE, GITLINK, SYMLINK, Entry
from gitnet.stopping import checkpoint
from gitnet.store.files import read_in_pieces
from gitnet.store.git_dir import GitDir
from gitnet.store.scratch import LockFile
from gitnet.worktree.attributes import Attributes
from gitnet.worktree.control_files import check_size, small_blob
from gitnet.worktree.conversion import UNCHANGED, Conversion, Conversions
from gitnet.worktree.index import (
    ASSUME_UNCHANGED,
    PACKED_STAT,
    SKIP_WORKTREE,
    Index,
    IndexEntry,
    Stat,
    recorded_size,
)
from gitnet.worktree.index_file import read_index, serialize_index
from gitnet.worktree.sparse import Sparse
from gitnet.worktree.storing import check_storable


class WorkingFiles:
    """The working tree and its index, for the length of one operation.

    It caches which paths are real directories; call `forget_directories` after changing any.

    The directories of a sparse index are expanded to files. With `only_changes`, those that are
    absent from the disk and equal to HEAD's stay collapsed, which is enough for a status.
    """

    def __init__(self, git_dir: GitDir, *, only_changes: bool = False) -> None:
        self.git_dir = git_dir
        self._empty_blob = git_dir.format.id_of("blob", b"")
        self.has_symlinks = git_dir.config.get_bool("core.symlinks", True)
        self.index = read_index(git_dir.index_path, git_dir.format, git_dir.path)
        self.sparse = Sparse(git_dir)
        self._has_modes = git_dir.config.get_bool("core.fileMode", True)
        self._real_directories = {b"": True}
        config = git_dir.config
        self.ignores_case = config.get_bool("core.ignoreCase")
        # The flags of an entry that is made from a file, or that a file is made from.
        self.new_flags = ASSUME_UNCHANGED if config.get_bool("core.ignoreStat") else 0
        self._checks_inode = (config.get("core.checkStat") or "").lower() != "minimal"
        self._checks_ctime = self._checks_inode and config.get_bool("core.trustctime", True)
        if self.index.mtime_ns is None:
            default = 4 if config.get_bool("feature.manyFiles") else 2
            self.index.version = 4 if config.get_int("index.version", default) == 4 else 2
        if self.index.is_sparse:
            self._expand_directories(only_changes)
        is_sparse = git_dir.work_tree and config.get_bool("core.sparseCheckout")
        if is_sparse and not config.get_bool("sparse.expectFilesOutsideOfPatterns"):
            self._unskip_present_files()

    def _expand_directories(self, only_changes: bool) -> None:
        from gitnet.worktree.sparse_index import expand, sparse_directories, staged_directories

        directories = list(sparse_directories(self.index))
        if only_changes and self.git_dir.work_tree:
            staged = staged_directories(self.git_dir, self.index)
            directories = [path for path in directories if path in staged or self.lstat(path)]
        expand(self.git_dir.objects, self.index, directories)

    def _unskip_present_files(self) -> None:
        """Clear skip-worktree on entries whose file exists, as git does in a sparse checkout."""
        entries = self.index.entries
        for path, entry in entries.items():
            if entry.flags & SKIP_WORKTREE and self.lstat(path):
                entries[path] = entry._replace(flags=entry.flags & ~SKIP_WORKTREE)
        self.forget_directories()

    @cached_property
    def root(self) -> bytes:
        """The absolute path of the working tree, with a trailing slash."""
        if self.git_dir.work_tree is None:
            raise UsageError(f"'{self.git_dir.path}' is a bare repository: it has no working files")
        return os.fsencode(self.git_dir.work_tree) + b"/"

    def index_is_current(self) -> bool:
        """Whether the index file is unchanged since it was read."""
        return os.stat(self.git_dir.index_path).st_mtime_ns == self.index.mtime_ns

    def lstat(self, path: bytes) -> os.stat_result | None:
        """Stat a path. Returns None if it is missing or lies beyond a symlink."""
        if not self.is_real_directory(parent_of(path)):
            return None
        try:
            return os.lstat(self.root + path)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def is_real_directory(self, path: bytes) -> bool:
        """Whether `path` is a directory, with no symlink in any of its components."""
        if path not in self._real_directories:
            for directory in reversed([path, *parents_of(path)]):
                if directory not in self._real_directories:
                    status = self.lstat(directory)
                    self._real_directories[directory] = bool(
                        status and stat.S_ISDIR(status.st_mode)
                    )
        return self._real_directories[path]

    def forget_directories(self) -> None:
        self._real_directories = {b"": True}

    def files_below(self, directory: bytes) -> Iterator[bytes]:
        """Yield everything below `directory` that is not itself a directory."""
        pending = [directory]
        while pending:
            checkpoint()
            directory = pending.pop()
            with os.scandir(self.root + directory) as entries:
                for entry in entries:
                    if entry.is_dir(follow_symlinks=False):
                        pending.append(directory + b"/" + entry.name)
                    else:
                        yield directory + b"/" + entry.name

    def mode_of(self, status: os.stat_result, recorded: int = FILE) -> int:
        """The mode that git would record. What the disk cannot tell stays as `recorded`."""
        if stat.S_ISLNK(status.st_mode):
            return SYMLINK
        if stat.S_ISDIR(status.st_mode):
            return GITLINK
        if not stat.S_ISREG(status.st_mode):
            return 0
        if recorded == SYMLINK and not self.has_symlinks:
            return SYMLINK
        if not self._has_modes:
            return recorded if recorded in (FILE, EXECUTABLE) else FILE
        return EXECUTABLE if status.st_mode & 0o100 else FILE

    def matches(
        self, entry: IndexEntry, status: os.stat_result, conversions: Conversions | None = None
    ) -> bool:
        """Whether the file matches `entry`. It is read only if stat data cannot tell."""
        if self.mode_of(status, entry.mode) != entry.mode:
            return False
        if entry.mode == GITLINK or self.looks_unchanged(entry, status):
            return True
        conversion = (conversions or self.conversions).of(entry.path)
        # The blob may not be normalized, so a file with exactly its bytes is unmodified too.
        candidates = dict.fromkeys([conversion, UNCHANGED])
        return any(
            self.blob_id(entry.path, status, candidate) == entry.id for candidate in candidates
        )

    def read_control_file(self, path: bytes) -> bytes | None:
        """The content of a working file such as `.gitattributes`, unless it is absent or a link."""
        status = self.lstat(path)
        if not (status and stat.S_ISREG(status.st_mode)):
            return None
        check_size(path, status.st_size)
        return b"".join(read_in_pieces(self.root + path))

    @cached_property
    def conversions(self) -> Conversions:
        """The conversions from the working `.gitattributes` files, or else from the index's."""

        def read(path: bytes) -> bytes | None:
            if (content := self.read_control_file(path)) is not None:
                return content
            return small_blob(self.git_dir.objects, self.index.entries.get(path), path)

        return Conversions(self.git_dir.config, Attributes(self.git_dir, read))

    def conversions_in(self, files: Mapping[bytes, Entry]) -> Conversions:
        """Return the conversions from the `.gitattributes` files of a flattened tree."""
        attributes = Attributes(
            self.git_dir, lambda path: small_blob(self.git_dir.objects, files.get(path), path)
        )
        return Conversions(self.git_dir.config, attributes)

    def looks_unchanged(self, entry: IndexEntry, status: os.stat_result) -> bool:
        """Whether stat data alone shows the file to be unchanged.

        The owner is not compared, since a change of owner also changes the ctime.
        """
        ctime, ctime_ns, mtime, mtime_ns, _, inode, _, _, size = PACKED_STAT.unpack(entry.stat)
        modified = mtime * 1_000_000_000 + mtime_ns
        return (
            status.st_mtime_ns == modified
            and (status.st_ctime_ns == ctime * 1_000_000_000 + ctime_ns or not self._checks_ctime)
            and (status.st_ino & 0xFFFFFFFF == inode or not self._checks_inode)
            and (status.st_size == size or recorded_size(status) == size)
            # One as new as the index could have changed again within the same tick.
            and modified < (self.index.mtime_ns or 0)
            and (size > 0 or entry.id == self._empty_blob)
            and self.mode_of(status, entry.mode) == entry.mode != GITLINK
        )

    def content(
        self, path: bytes, status: os.stat_result, conversion: Conversion
    ) -> tuple[int, Iterable[bytes]]:
        """The size and the pieces of the blob that git would make of a file."""
        if stat.S_ISLNK(status.st_mode):
            target = os.readlink(self.root + path)
            return len(target), [target]
        file = partial(read_in_pieces, self.root + path)
        return conversion.to_blob(file, status.st_size, partial(self._staged_blob, path))

    def check_storable(self, path: bytes, status: os.stat_result) -> None:
        """Raise if git would refuse to store this file, or would store it differently."""
        if not stat.S_ISLNK(status.st_mode):
            file, staged = (
                partial(read_in_pieces, self.root + path),
                partial(self._staged_blob, path),
            )
            check_storable(self.git_dir, path, self.conversions.of(path), file, staged)

    def _staged_blob(self, path: bytes) -> Iterable[bytes]:
        objects, entry = self.git_dir.objects, self.index.entries.get(path)
        return objects.stream(entry.id) if entry and entry.id in objects else ()

    def blob_id(self, path: bytes, status: os.stat_result, conversion: Conversion) -> str:
        """Hash a working file without storing it."""
        return self.git_dir.format.id_of_stream("blob", *self.content(path, status, conversion))

    def write_index(self, lock: LockFile, fresh: Iterable[bytes] = ()) -> None:
        """Write the index and release its lock.

        `fresh` are the paths whose entries were just made from their files.
        """
        self._smudge_racy_entries(self.index, set(fresh))
        index = self.index
        if index.is_sparse:
            from gitnet.worktree.sparse_index import collapsed

            index = collapsed(self.git_dir.objects, index, self.sparse)
        lock.commit(serialize_index(index, self.git_dir.format))

    def _smudge_racy_entries(self, index: Index, fresh: set[bytes]) -> None:
        """Zero the size of racily clean entries whose file changed, as git does.

        With the new index's later timestamp, their stat data would otherwise be trusted.
        """
        for path in index.entries.keys() - fresh:
            entry = index.entries[path]
            status = (
                self.lstat(path)
                if self.git_dir.work_tree and index.is_racy_for_git(entry)
                else None
            )
            if status and not self.matches(entry, status):
                smudged = PACKED_STAT.pack(*Stat.unpack(entry.stat)._replace(size=0))
                index.entries[path] = entry._replace(stat=smudged)
