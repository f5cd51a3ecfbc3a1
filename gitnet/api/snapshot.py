"""`Snapshot`: one commit of a remote repository."""

import os
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, Any

import anyio

from gitnet.errors import UsageError
from gitnet.operations.calls import call
from gitnet.operations.options import StrPath
from gitnet.operations.snapshot.paths import tree_path

if TYPE_CHECKING:  # A clone does not load it.
    from gitnet.operations.snapshot.reader import SnapshotReader


class Snapshot:
    """One commit of a remote repository, whose files are fetched as they are read.

    `Client.snapshot` makes it, and it can be used until that `async with` block ends.
    """

    def __init__(self, reader: Any) -> None:
        # The type is named here, since `typing.get_type_hints` could not resolve it above.
        self._reader: SnapshotReader = reader
        self._one_at_a_time = anyio.Lock()
        self._is_closed = False

    def __repr__(self) -> str:
        return f"Snapshot({str(self._reader.repository.remote.url)!r}, {self.id!r})"

    @property
    def id(self) -> str:
        """The id of the commit."""
        return self._reader.commit

    async def files(self, directory: StrPath = "") -> list[str]:
        """The whole paths of the files and symlinks below `directory`, sorted."""
        async with using(self) as reader:
            return await reader.repository.session.workers.run(reader.files, tree_path(directory))

    async def read_file(self, path: StrPath) -> bytes:
        """The content of a file as it is stored, or that of its LFS object."""
        (content,) = (await self.read_files([path])).values()
        return content

    async def read_files(self, paths: Iterable[StrPath]) -> dict[str, bytes]:
        """The content of each file, by its path as given. Their blobs come in one request."""
        given = [paths] if isinstance(paths, str) else list(paths)
        in_tree = {
            os.fspath(path): name
            for path, name in zip(given, [*map(tree_path, given)], strict=True)
        }
        async with using(self) as reader:
            contents = await reader.fetch(set(in_tree.values()))
            return await reader.repository.session.workers.run(
                lambda: {path: reader.read(contents[name]) for path, name in in_tree.items()}
            )

    async def export(
        self, destination: StrPath, *, path: StrPath = "", recurse_submodules: bool = False
    ) -> None:
        """Write the files, or those below `path`, to a new directory, `.tar` or `.tar.gz`."""
        await self._reader.repository.session.workers.load("operations.snapshot.export")
        from gitnet.operations.snapshot.export import ExportOptions, export

        options = ExportOptions(path=path, recurse_submodules=recurse_submodules)
        async with using(self) as reader:
            await export(reader, os.fspath(destination), options)


@asynccontextmanager
async def using(snapshot: Snapshot) -> AsyncIterator["SnapshotReader"]:
    """The reader of a snapshot, for the length of one call."""
    async with snapshot._one_at_a_time:
        if snapshot._is_closed:
            raise UsageError("this snapshot is closed; use it inside its `async with` block")
        async with call(snapshot._reader.repository.session, "snapshot"):
            yield snapshot._reader


async def close(snapshot: Snapshot) -> None:
    """Wait for a call that is running, and refuse later ones."""
    snapshot._is_closed = True
    with anyio.CancelScope(shield=True):
        async with snapshot._one_at_a_time:
            pass
