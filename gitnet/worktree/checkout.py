"""Apply a checkout plan to the working tree and the index.

    measure    locate the blobs, find LFS pointers, and check the limits; nothing changes yet
    prepare    remove old files, create directories, and split the writes into batches
    write      write one batch of regular files; batches may run on several threads
    finish     create the symlinks, and write the index

Symlinks come last so that nothing is written through one, even on a file system that treats two
different names as the same.
"""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from gitnet.errors import Unsupported
from gitnet.formatting import some_of
from gitnet.limits import check_limit
from gitnet.objects.lfs_pointer import LARGEST_POINTER, Pointer, has_extensions
from gitnet.objects.parents import directories_above, parent_of
from gitnet.objects.tree import GITLINK, SYMLINK
from gitnet.pack.expansion import ExpansionBudget
from gitnet.progress import Warn
from gitnet.stopping import checkpoint, stoppable
from gitnet.store.files import remove_empty_parents, remove_if_present
from gitnet.store.lfs import LfsStore
from gitnet.store.located import BATCH_BYTES, Located, in_batches
from gitnet.store.scratch import LockFile
from gitnet.worktree.conversion import UNCHANGED, Conversion, Source, source_of
from gitnet.worktree.file_writing import (
    create_directories,
    create_file,
    permissions_of,
    replace_file,
)
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.index import IndexEntry, packed_stat
from gitnet.worktree.kernel import file_kernel
from gitnet.worktree.plan import Plan
from gitnet.worktree.safe_paths import unsafe_path
from gitnet.worktree.smudge_filters import check_smudge_filters

_MAX_LINK_BYTES = 4096
_LFS_BACKDATE_NS = 2_000_000_000
# `$Id$` expands, and an encoding may take four bytes for one.
_MAX_GROWTH = 16


class Write(NamedTuple):
    """One file to write: its entry, where its blob is, and how to convert it."""

    entry: IndexEntry
    blob: Located
    conversion: Conversion


Batch: TypeAlias = list[Write]


class Checkout:
    """Writes the files of a `Plan`, and records them in the index.

    Call `measure`, `prepare`, `write` for each batch, then `finish`. A `fresh` checkout fills an
    empty directory, so it creates files in place. Any other replaces each file by a rename.
    """

    def __init__(self, files: WorkingFiles, plan: Plan, warn: Warn, *, fresh: bool) -> None:
        self._files = files
        self._objects = files.git_dir.objects
        self._budget = ExpansionBudget(self._objects.limits)
        self._plan = plan
        self._warn = warn
        self._fresh = fresh
        self._writes: list[Write] = []
        self._pointers: dict[bytes, Pointer] = {}
        self._lfs = LfsStore(files.git_dir)
        self._links: Batch = []
        self._written: list[IndexEntry] = []
        self._collided: list[IndexEntry] = []
        # Of all files before conversion, once they are measured.
        self.size = 0

    def measure(
        self, *, lfs: bool, includes: Callable[[bytes], bool] = lambda _: True
    ) -> dict[bytes, Pointer]:
        """Check the sizes against the limits, and return the LFS objects needed, by path.

        An LFS file for which `includes` is false stays a pointer.
        """
        self._writes = self._locate()
        if lfs:
            with self._budget.in_force():
                self._find_pointers(includes)
        sizes = (self._pointers.get(write.entry.path, write.blob).size for write in self._writes)
        self.size = sum(stoppable(sizes))
        check_limit(self._objects.limits, "max_checkout_bytes", self.size)
        return self._pointers

    def _find_pointers(self, includes: Callable[[bytes], bool]) -> None:
        filtered = (write for write in stoppable(self._writes) if write.conversion.filter)
        small = (write for write in filtered if write.blob.size <= LARGEST_POINTER)
        in_lfs = (write for write in small if write.conversion.is_lfs)
        for batch in _batches(write for write in in_lfs if includes(write.entry.path)):
            contents = self._objects.read_located("blob", [write.blob for write in batch])
            for write, content in zip(batch, contents, strict=True):
                if pointer := Pointer.parse(content):
                    what = f"the LFS content of '{os.fsdecode(write.entry.path)}'"
                    for limit in ("max_object_bytes", "max_checkout_bytes"):
                        check_limit(self._objects.limits, limit, pointer.size, what)
                    self._pointers[write.entry.path] = pointer
                elif has_extensions(content):
                    path = os.fsdecode(write.entry.path)
                    raise Unsupported(f"'{path}' needs an LFS extension; --no-lfs leaves pointers")

    def leave_pointers(self, paths: Iterable[bytes]) -> None:
        """Write the pointers of these LFS files instead of their content."""
        for path in paths:
            del self._pointers[path]

    def skip(self, paths: Iterable[bytes]) -> None:
        """Drop these paths from the files to be written."""
        skipped = set(paths)
        self._writes = [write for write in self._writes if write.entry.path not in skipped]
        self._plan.writes = [entry for entry in self._plan.writes if entry.path not in skipped]

    def prepare(self, threads: int = 1) -> list[Batch]:
        """Remove old files, create directories, and return the batches to pass to `write`."""
        writes = self._writes
        self._remove()
        self._make_directories(threads)
        self._links = [write for write in writes if write.entry.mode == SYMLINK]
        return _batches((write for write in writes if write.entry.mode != SYMLINK), threads)

    def write(self, batch: Batch) -> None:
        """Write one batch of files. A very large blob is alone in its batch, and is streamed."""
        with self._budget.in_force():
            self._write_batch(batch)

    def _write_batch(self, batch: Batch) -> None:
        if batch[0].blob.size > BATCH_BYTES:
            self._convert_and_write(batch[0], lambda: self._objects.stream(batch[0].blob.id))
            return
        if self._fresh:
            batch = self._create_plain_files(batch)
        contents = self._objects.read_located("blob", [write.blob for write in batch])
        for write, content in zip(batch, contents, strict=True):
            self._convert_and_write(write, source_of(content))

    def _create_plain_files(self, batch: Batch) -> Batch:
        """Have the kernel write the files that equal their blobs. Returns the rest."""
        kernel, pack, objects = file_kernel(), batch[0].blob.pack, self._objects
        if not (kernel and pack):
            return batch
        plain, files, rest = [], [], []
        for write in batch:
            entry, blob, conversion = write
            if conversion.keeps_blob and entry.mode != SYMLINK and entry.path not in self._pointers:
                plain.append(entry)
                files.append((blob.offset, entry.path, permissions_of(entry)))
            else:
                rest.append(write)
        try:
            with pack.named_in_errors():
                stats = kernel.create_files(
                    pack.path,
                    objects.format.size,
                    objects.limits,
                    pack.index.find,
                    self._files.root,
                    files,
                )
        except FileNotFoundError as error:
            if error.filename:
                raise
            return batch  # A repack has taken the pack away.
        for entry, packed in zip(plain, stats, strict=True):
            if packed:
                self._written.append(tuple.__new__(IndexEntry, (*entry[:3], packed, *entry[4:])))
            else:
                self._collided.append(entry)
        return rest

    def write_links(self) -> None:
        """Create the symlinks. Call it only after all other files are written."""
        for batch in _batches(self._links):
            self.write(batch)

    def finish(self, lock: LockFile, trees: dict[bytes, str]) -> None:
        """Create the symlinks and write the index, with `trees` as its cache tree."""
        self.write_links()
        index = self._files.index
        for path in stoppable(self._plan.removals | self._plan.forgotten):
            index.remove(path)
        fresh = [*self._plan.records, *self._written, *self._collided]
        index.put_all(stoppable(fresh))
        index.trees = trees or index.trees
        self._files.forget_directories()
        self._files.write_index(lock, (entry.path for entry in fresh))
        self.warn_of_collisions()

    def contents(self) -> Callable[[bytes], tuple[int, Iterable[bytes]]]:
        """In place of writing: a function from a path to the size and the pieces of its file."""
        by_path = {write.entry.path: write for write in self._writes}

        def content_at(path: bytes) -> tuple[int, Iterable[bytes]]:
            write = by_path[path]
            blob = partial(self._objects.stream, write.blob.id)
            if pointer := self._pointers.get(path):
                return pointer.size, self._lfs.read(pointer)
            if write.conversion.crlf or write.conversion.needs_whole_content:
                return sum(map(len, self._converted(write, blob))), self._converted(write, blob)
            return write.blob.size, blob()

        return content_at

    def _locate(self) -> list[Write]:
        limits, conversion_of = self._objects.limits, self._plan.conversions.of
        entries = [entry for entry in self._plan.writes if entry.mode != GITLINK]
        blobs = self._objects.locate_many(entry.id for entry in entries)
        writes = []
        for entry in stoppable(entries):
            blob, is_link = blobs[entry.id], entry.mode == SYMLINK
            conversion = UNCHANGED if is_link else conversion_of(entry.path)
            if is_link and blob.size > _MAX_LINK_BYTES:
                raise unsafe_path(entry.path, "is a symlink with too long a target")
            if conversion is not UNCHANGED and conversion.needs_whole_content:
                what = f"the memory to convert '{os.fsdecode(entry.path)}'"
                check_limit(limits, "max_delta_bytes", blob.size * _MAX_GROWTH, what)
            writes.append(tuple.__new__(Write, (entry, blob, conversion)))
        conversions = ((write.entry.path, write.conversion) for write in stoppable(writes))
        check_smudge_filters(self._files.git_dir.config, conversions, self._warn)
        return writes

    def _convert_and_write(self, write: Write, blob: Source) -> None:
        pointer = self._pointers.get(write.entry.path)
        content = self._lfs.read(pointer) if pointer else self._converted(write, blob)
        self._write_entry(write.entry, content)

    def _converted(self, write: Write, blob: Source) -> Iterable[bytes]:
        entry, conversion = write.entry, write.conversion
        content = conversion.to_file(blob, entry.id)
        if conversion.encoding:
            data = b"".join(content)
            content = [data]
            try:
                content = [conversion.encode(data)]
            except (ValueError, LookupError):
                path = os.fsdecode(entry.path)
                self._warn(
                    f"'{path}' cannot be encoded as {conversion.encoding}, and stays as it is"
                )
        return content

    def _remove(self) -> None:
        root = os.fsdecode(self._files.root)
        for path in sorted(self._plan.removals | self._plan.obstacles, reverse=True):
            checkpoint()
            if not self._files.is_real_directory(parent_of(path)):
                continue
            full_path = root + os.fsdecode(path)
            if self._files.is_real_directory(path):
                with suppress(OSError):  # A submodule's files are not ours to remove.
                    os.rmdir(full_path)
            else:
                remove_if_present(full_path)
            remove_empty_parents(full_path, root)
        self._files.forget_directories()

    def _make_directories(self, threads: int) -> None:
        gitlinks = [entry for entry in self._plan.writes if entry.mode == GITLINK]
        self._written += gitlinks
        needed = directories_above(entry.path for entry in stoppable(self._plan.writes))
        create_directories(
            self._files.root, needed.union(entry.path for entry in gitlinks), threads
        )

    def _write_entry(self, entry: IndexEntry, content: Iterable[bytes]) -> None:
        checkpoint()
        full_path = self._files.root + entry.path
        try:
            if self._fresh:
                status = create_file(self._files, full_path, entry, content)
            else:
                status = replace_file(self._files, full_path, entry, content)
            if entry.path in self._pointers:
                # A racy entry would make a git without git-lfs read the file, and see an edit.
                os.utime(full_path, ns=(status.st_atime_ns, status.st_mtime_ns - _LFS_BACKDATE_NS))
                status = os.lstat(full_path)
        except FileExistsError:
            self._collided.append(entry)
        except OSError as error:
            raise OSError(error.errno, error.strerror, full_path) from None
        else:
            self._written.append(entry._replace(stat=packed_stat(status)))

    def warn_of_collisions(self) -> None:
        if not self._collided:
            return
        lost = {os.fsdecode(entry.path).casefold() for entry in self._collided}
        paths = map(
            os.fsdecode, sorted({*self._files.index.entries, *(w.path for w in self._plan.writes)})
        )
        names = some_of([path for path in paths if path.casefold() in lost], most=100)
        self._warn(f"this disk takes these paths for the same, so only one is there: {names}")


def _batches(writes: Iterable[Write], threads: int = 1) -> list[Batch]:
    return in_batches(writes, attrgetter("blob"), threads)
