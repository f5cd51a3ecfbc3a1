"""Reads the files of one commit, and fetches their blobs and LFS objects as they are needed."""

import os
from collections.abc import AsyncIterator, Collection, Iterable, Iterator, Mapping
from contextlib import asynccontextmanager
from typing import NamedTuple

from gitnet.errors import Unsupported
from gitnet.limits import check_limit
from gitnet.objects.lfs_pointer import LARGEST_POINTER, Pointer, has_extensions
from gitnet.objects.parents import directories_above
from gitnet.objects.tree import DIRECTORY, EXECUTABLE, FILE, GITLINK, Entry
from gitnet.operations.options import Options, StrPath
from gitnet.operations.snapshot.paths import TreeIndex
from gitnet.operations.snapshot.repository import PromisorRepository, open_promisor
from gitnet.operations.verification import verify_tip
from gitnet.records import record
from gitnet.remote.session import Session
from gitnet.stopping import checkpoint
from gitnet.store.lfs import LfsStore
from gitnet.worktree.attributes import FILE_NAME, Attributes
from gitnet.worktree.control_files import LFSCONFIG, config_in, small_blob
from gitnet.worktree.listing import list_tree


@record(frozen=True, kw_only=True)
class SnapshotOptions(Options):
    """The options of a snapshot."""

    cache: StrPath | None = None
    lfs: bool = True
    verify_signatures: bool = False


class Content(NamedTuple):
    """Where a file's content is: in its blob, or in the LFS object of `pointer`."""

    blob: str
    size: int
    pointer: Pointer | None = None


class SnapshotReader:
    """One commit of a `PromisorRepository`. `revision` is what the caller called it."""

    def __init__(
        self,
        repository: PromisorRepository,
        revision: str,
        commit: str,
        tree: str,
        options: SnapshotOptions,
    ) -> None:
        self.repository = repository
        self.revision = revision
        self.commit = commit
        self.options = options
        self.git_dir = repository.git_dir
        self.objects = self.git_dir.objects.unreplaced
        self.index = TreeIndex(self.objects, tree)
        self._run = repository.session.workers.run

    def entries_below(self, directory: bytes) -> dict[bytes, Entry]:
        """The files, symlinks and submodules below a directory, by their whole paths."""
        listing = list_tree(self.objects, self.index.directory(directory, self.revision).id)
        prefix = directory + b"/" if directory else b""
        return {prefix + path: entry for path, entry in sorted(listing.files.items())}

    def files(self, directory: bytes) -> list[str]:
        entries = self.entries_below(directory).items()
        return [os.fsdecode(path) for path, entry in entries if entry.mode != GITLINK]

    async def locate(self, paths: Collection[bytes]) -> dict[bytes, Content]:
        """Fetch the blobs of these files, which tells their sizes. No LFS object is fetched."""
        entries = await self._run(lambda: {p: self.index.file(p, self.revision) for p in paths})
        await self.fetch_blobs(entries.values())
        contents, candidates = await self._run(self._inspect, entries)
        if candidates:  # Only now are the attributes worth a request.
            attributes = await self.attributes_for(candidates, LFSCONFIG)
            await self._run(self._resolve_pointers, contents, candidates, attributes)
        return contents

    async def fetch(self, paths: Collection[bytes]) -> dict[bytes, Content]:
        """Fetch all that `pieces` needs for these files."""
        contents = await self.locate(paths)
        total = sum(content.size for content in contents.values())
        check_limit(self.git_dir.limits, "max_checkout_bytes", total, "the size of these files")
        await self.fetch_lfs(
            {path: each.pointer for path, each in contents.items() if each.pointer}
        )
        return contents

    def pieces(self, content: Content) -> Iterator[bytes]:
        if content.pointer:
            return LfsStore(self.git_dir).read(content.pointer)
        return self.objects.stream(content.blob)

    def read(self, content: Content) -> bytes:
        checkpoint()
        return b"".join(self.pieces(content))

    async def fetch_blobs(self, entries: Iterable[Entry | None]) -> None:
        ids = (entry.id for entry in entries if entry and entry.mode not in (DIRECTORY, GITLINK))
        await self.repository.fetch_blobs(ids, self.commit)

    async def attributes_for(self, paths: Iterable[bytes], *others: bytes) -> Attributes:
        """Fetch the attribute files above `paths`, and the files `others`, in one request."""

        def control_files() -> Iterator[Entry | None]:
            for directory in {b"", *directories_above(paths)}:
                yield self.index.get(b"%s/%s" % (directory, FILE_NAME))
            yield from map(self.index.get, others)

        await self.fetch_blobs(control_files())
        return await self._run(
            Attributes,
            self.git_dir,
            lambda path: small_blob(self.objects, self.index.get(path), path),
        )

    async def fetch_lfs(self, pointers: Mapping[bytes, Pointer]) -> None:
        """Download these LFS objects, unless they are here. `.lfsconfig` must be here."""
        if not pointers:
            return
        await self.repository.session.workers.load("operations.lfs.checkout")
        from gitnet.operations.lfs.failures import combined
        from gitnet.operations.lfs.fetch import fetch_lfs, missing_locally
        from gitnet.operations.lfs.settings import LfsSettings

        session, git_dir, source = self.repository.session, self.git_dir, self.repository.source
        settings = LfsSettings(
            git_dir,
            lambda: config_in(self.objects, self.index.get(LFSCONFIG), ".lfsconfig"),
            session.reporter.warn_once,
        )
        async with session.workers.holding(git_dir.scratch):
            lacking = await self._run(missing_locally, git_dir, pointers.values())
            failed = (
                await fetch_lfs(session, git_dir, settings, [source], lacking) if lacking else {}
            )
        named = {
            f"'{os.fsdecode(p)}'": failed[each] for p, each in pointers.items() if each in failed
        }
        if named:
            raise combined(named)

    def _inspect(
        self, entries: Mapping[bytes, Entry]
    ) -> tuple[dict[bytes, Content], dict[bytes, bytes]]:
        """Each file as its blob has it, and the blobs that read as LFS pointers."""
        contents, candidates = {}, {}
        for path, entry in entries.items():
            checkpoint()
            contents[path] = Content(entry.id, size := self.objects.locate(entry.id).size)
            if self.options.lfs and entry.mode in (FILE, EXECUTABLE) and size <= LARGEST_POINTER:
                data = self.objects.read_as("blob", entry.id)
                if Pointer.stored_by(data):
                    candidates[path] = data
        return contents, candidates

    def _resolve_pointers(
        self, contents: dict[bytes, Content], candidates: dict[bytes, bytes], attributes: Attributes
    ) -> None:
        for path, data in candidates.items():
            if attributes.of(path).get("filter") != "lfs":
                continue
            shown, pointer = os.fsdecode(path), Pointer.parse(data)
            if pointer is None or has_extensions(data):
                raise Unsupported(f"'{shown}' needs an LFS extension; lfs=False gives its pointer")
            what = f"the LFS content of '{shown}'"
            check_limit(self.git_dir.limits, "max_object_bytes", pointer.size, what)
            contents[path] = Content(contents[path].blob, pointer.size, pointer)


@asynccontextmanager
async def open_snapshot(
    session: Session, url: str, revision: str, options: SnapshotOptions
) -> AsyncIterator[SnapshotReader]:
    """Fetch the commit that `revision` names at `url`, with its trees."""
    cache = None if options.cache is None else os.fspath(options.cache)
    async with open_promisor(session, url, cache) as repository:
        tip, commit = await repository.fetch_revision(revision)
        if options.verify_signatures:
            await verify_tip(session, repository.git_dir, tip)
        yield await reader_at(repository, commit, revision, options)


async def reader_at(
    repository: PromisorRepository, commit: str, revision: str, options: SnapshotOptions
) -> SnapshotReader:
    """A reader of a commit that is here."""
    run = repository.session.workers.run
    tree = await run(lambda: repository.git_dir.stored_history()[commit].tree)
    return SnapshotReader(repository, revision, commit, tree, options)
