"""A read-only fsspec file system over one commit of a remote repository.

gitnet+https://host/team/data.git//data/t.csv
       `----- the repository ---'  `- path -'

fsspec's methods whose names begin with an underscore are the async forms of those without.
"""

import asyncio
import errno
import os
import weakref
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from glob import has_magic
from typing import IO, Any, NoReturn, Self

from fsspec.asyn import AsyncFileSystem, sync
from fsspec.spec import AbstractBufferedFile, make_instance

from gitnet.api.client import Client
from gitnet.api.held_snapshot import HeldSnapshot
from gitnet.errors import (
    AuthenticationError,
    GitnetError,
    NetworkError,
    NotFound,
    RepositoryNotFound,
    UsageError,
)
from gitnet.objects.tree import SYMLINK, Entry
from gitnet.operations.options import StrPath
from gitnet.operations.snapshot import browsing
from gitnet.operations.snapshot.browsing import is_directory
from gitnet.operations.snapshot.paths import tree_path
from gitnet.operations.snapshot.reader import Content, SnapshotReader
from gitnet.sanitize import without_credentials

__all__ = ["HttpFileSystem", "HttpsFileSystem", "SshFileSystem"]

_PREFIX = "gitnet+"
_BLOCK_SIZE = 16 * 1024
_OS_ERRORS = (
    (NotFound | RepositoryNotFound, FileNotFoundError),
    (AuthenticationError, PermissionError),
    (NetworkError, ConnectionError),
)

Info = dict[str, Any]


class _PathFromUrl(str):
    """A path that remembers its repository: fsspec gives a list of URLs to one file system."""

    repository: str


def _split(url: str) -> tuple[str, str]:
    """The repository's URL, and the path in it."""
    scheme, separator, rest = url.removeprefix(_PREFIX).partition("://")
    repository, _, path = rest.partition("//")
    return scheme + separator + repository.rstrip("/"), path


class _FileSystem(AsyncFileSystem):  # type: ignore[misc]
    protocol: str
    root_marker = ""
    # An instance stays at one commit, so a cached one would never see its branch move.
    cachable = False

    def __init__(
        self,
        url: str,
        *,
        revision: str = "HEAD",
        cache: StrPath | None = None,
        lfs: bool = True,
        asynchronous: bool = False,
        loop: asyncio.AbstractEventLoop | None = None,
        batch_size: int | None = None,
        **client_keywords: Any,
    ) -> None:
        super().__init__(asynchronous=asynchronous, loop=loop, batch_size=batch_size)
        scheme, (url, path) = self.protocol.removeprefix(_PREFIX), _split(url)
        self._shown = without_credentials(url)
        if path or not url.startswith(f"{scheme}://"):
            raise UsageError(f"{self.protocol} needs the {scheme}:// URL of a repository alone")
        if "protocols" in client_keywords:
            raise UsageError("protocols is not a storage option; the URL's scheme decides")
        client = Client(protocols=sorted({"http", "https", scheme}), **client_keywords)
        self._held = HeldSnapshot(client, url, revision, cache, lfs)
        weakref.finalize(self, self._held.close_soon).atexit = False

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._shown!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy reads the same commit, once that is known."""
        pinned = {"revision": self._held.commit} if self._held.commit else {}
        return make_instance, (type(self), self.storage_args, self.storage_options | pinned)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the connections and the temporary repository. A later call starts afresh."""
        sync(self.loop, self.aclose)

    async def aclose(self) -> None:
        await self._held.aclose()

    @staticmethod
    def _get_kwargs_from_urls(path: str) -> dict[str, str]:
        return {"url": _split(path)[0]} if path.startswith(_PREFIX) and "://" in path else {}

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(each) for each in path]
        if isinstance(path, _PathFromUrl):
            return path
        if "://" not in (path := os.fspath(path)):
            return os.fsdecode(tree_path(path))
        repository, inside = _split(path)
        stripped = _PathFromUrl(os.fsdecode(tree_path(inside)))
        stripped.repository = without_credentials(repository)
        return stripped

    def unstrip_protocol(self, name: str) -> str:
        return f"{_PREFIX}{self._shown}//{self._path(name)}"

    def _path(self, path: StrPath) -> str:
        stripped = self._strip_protocol(path)
        if isinstance(stripped, _PathFromUrl) and stripped.repository != self._shown:
            raise UsageError(f"this file system reads {self._shown}, not {stripped.repository}")
        return str(stripped)

    @asynccontextmanager
    async def _reading(self) -> AsyncIterator[SnapshotReader]:
        try:
            async with self._held.reader() as reader:
                yield reader
        except UsageError:
            raise
        except GitnetError as error:
            kind = next((new for old, new in _OS_ERRORS if isinstance(error, old)), OSError)
            raise kind(str(error)) from error

    async def _connect(self) -> None:
        """Raise now if the commit cannot be had, so that it does not pass for an absent path."""
        async with self._reading():
            pass

    async def _entries(self, path: str, depth: int | None = 0) -> dict[str, Entry]:
        async with self._reading() as reader:
            run = reader.repository.session.workers.run
            return await run(browsing.entries_to_depth, reader, path, depth)

    async def _entries_if_any(self, path: str, depth: int | None = 0) -> dict[str, Entry]:
        await self._connect()
        with suppress(FileNotFoundError):
            return await self._entries(path, depth)
        return {}

    async def _described(self, entries: dict[str, Entry], sizes: bool) -> dict[str, Info]:
        """Trees hold no sizes, so those cost one request for the blobs."""
        files = [os.fsencode(path) for path, entry in entries.items() if not is_directory(entry)]
        contents: dict[bytes, Content] = {}
        if sizes:
            async with self._reading() as reader:
                contents = await reader.locate(files)
        known = {os.fsdecode(path): content.size for path, content in contents.items()}
        return {
            path: {
                "name": path,
                "type": "directory" if is_directory(entry) else "file",
                "size": 0 if is_directory(entry) else known.get(path),
                "islink": entry.mode == SYMLINK,
                "mode": entry.mode,
                "id": entry.id,
            }
            for path, entry in entries.items()
        }

    async def _info(self, path: str, sizes: bool = True, **_: Any) -> Info:
        path = self._path(path)
        return (await self._described(await self._entries(path), sizes))[path]

    async def _exists(self, path: str, **_: Any) -> bool:
        return bool(await self._entries_if_any(self._path(path)))

    async def _isdir(self, path: str) -> bool:
        return any(map(is_directory, (await self._entries_if_any(self._path(path))).values()))

    async def _isfile(self, path: str) -> bool:
        return await self._exists(path) and not await self._isdir(path)

    async def _ls(self, path: str, detail: bool = True, sizes: bool = True, **_: Any) -> list[Any]:
        entries = await self._entries(path := self._path(path), 1)
        if is_directory(entries[path]):
            del entries[path]
        return [*(await self._described(entries, sizes)).values()] if detail else [*entries]

    async def _find(
        self, path: str, maxdepth: int | None = None, withdirs: bool = False, **options: Any
    ) -> Any:
        if maxdepth is not None and maxdepth < 1:
            raise UsageError("maxdepth must be at least 1")
        found = await self._entries_if_any(self._path(path), maxdepth)
        found = {
            p: entry for p, entry in found.items() if p and (withdirs or not is_directory(entry))
        }
        if options.get("detail"):
            return await self._described(found, options.get("sizes", True))
        return [*found]

    async def _glob(self, path: str, maxdepth: int | None = None, **options: Any) -> Any:
        pattern = self._path(path) + ("/" if os.fspath(path).endswith("/") else "")
        found = await super()._glob(pattern, maxdepth, **options | {"sizes": False, "detail": True})
        if not options.get("detail"):
            return [*found]
        entries = {name: Entry(b"", info["mode"], info["id"]) for name, info in found.items()}
        return await self._described(entries, sizes=True)

    async def _walk(self, path: str, *args: Any, **options: Any) -> AsyncIterator[Any]:
        await self._connect()
        options["sizes"] = options.get("detail", False)
        async for step in super()._walk(self._path(path), *args, **options):
            yield step

    def walk(self, path: str, *args: Any, **options: Any) -> Any:
        sync(self.loop, self._connect)
        options["sizes"] = options.get("detail", False)
        return super().walk(self._path(path), *args, **options)

    async def _content(self, path: str) -> Content:
        if await self._isdir(path := self._path(path)):
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)
        async with self._reading() as reader:
            return (await reader.fetch([name := tree_path(path)]))[name]

    async def _prefetch(self, paths: Iterable[str]) -> None:
        """Fetch those of `paths` that are files, all at once."""
        names = [tree_path(self._path(path)) for path in paths]
        async with self._reading() as reader:
            run = reader.repository.session.workers.run
            entries = await run(lambda: {name: reader.index.get(name) for name in names})
            # A file that fails here fails again when it is read, under its own name.
            with suppress(NotFound):
                await reader.fetch([n for n, e in entries.items() if e and not is_directory(e)])

    async def _matching_files(
        self, patterns: Any, recursive: bool, maxdepth: int | None = None
    ) -> list[str]:
        """The files that paths and globs name. A path that is no file stays, to fail later."""
        found: list[str] = []
        for pattern in map(self._path, patterns if isinstance(patterns, list) else [patterns]):
            is_glob = has_magic(pattern) and not await self._exists(pattern)
            for path in await self._glob(pattern, maxdepth) if is_glob else [pattern]:
                if not await self._isdir(path) or not (recursive or is_glob):
                    found.append(path)
                elif recursive:
                    found += await self._find(path, maxdepth)
        return sorted(set(found))

    async def _cat_file(
        self, path: str, start: int | None = None, end: int | None = None, **_: Any
    ) -> bytes:
        content = await self._content(path)
        async with self._reading() as reader:
            run = reader.repository.session.workers.run
            return await run(browsing.read_range, reader, content, start, end)

    async def _cat(
        self, path: Any, recursive: bool = False, on_error: str = "raise", **options: Any
    ) -> Any:
        if not (paths := await self._matching_files(path, recursive)) and path != []:
            raise FileNotFoundError(f"no file matches {without_credentials(repr(path))}")
        with suppress(*() if on_error == "raise" else (OSError,)):
            await self._prefetch(paths)
        results: dict[str, bytes | OSError] = {}
        for each in paths:
            try:
                results[each] = await self._cat_file(each, **options)
            except OSError as error:
                if on_error == "raise":
                    raise
                results[each] = error
        if not isinstance(path, list) and paths == [self._path(path)]:
            return results[paths[0]]
        return {p: r for p, r in results.items() if on_error != "omit" or isinstance(r, bytes)}

    async def _get(self, rpath: Any, lpath: Any, recursive: bool = False, **options: Any) -> Any:
        await self._prefetch(await self._matching_files(rpath, recursive, options.get("maxdepth")))
        return await super()._get(rpath, lpath, recursive, **options)

    async def _get_file(self, rpath: str, lpath: str, **_: Any) -> None:
        if await self._isdir(rpath):
            await asyncio.to_thread(os.makedirs, lpath, exist_ok=True)
            return
        content = await self._content(rpath)
        async with self._reading() as reader:
            await reader.repository.session.workers.run(browsing.save, reader, content, lpath)

    async def _local_file(self, path: str) -> tuple[IO[bytes], int]:
        content = await self._content(path)
        async with self._reading() as reader:
            run = reader.repository.session.workers.run
            return await run(browsing.open_content, reader, content), content.size

    def _open(self, path: str, mode: str = "rb", **_: Any) -> "_File":
        if mode != "rb":
            self._refuse()
        return _File(self, self._path(path), *sync(self.loop, self._local_file, path))

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise OSError(errno.EROFS, "a snapshot is read-only; use Client.commit_changes")

    async def _refuse_async(self, *_: Any, **__: Any) -> NoReturn:
        self._refuse()

    _rm = _rm_file = _cp_file = _copy = _mv_file = _refuse_async
    _pipe_file = _put = _put_file = _mkdir = _makedirs = _refuse_async
    mv = rmdir = touch = _refuse


class _File(AbstractBufferedFile):  # type: ignore[misc]
    """A file whose content has been downloaded."""

    def __init__(self, fs: _FileSystem, path: str, local: IO[bytes], size: int) -> None:
        self._local = local
        super().__init__(fs, path, block_size=_BLOCK_SIZE, cache_type="none", size=size)

    def _fetch_range(self, start: int, end: int) -> bytes:
        self._local.seek(start)
        return self._local.read(end - start)

    def close(self) -> None:
        self._local.close()
        super().close()


class HttpsFileSystem(_FileSystem):
    """The files of one revision of a repository at an https:// URL."""

    protocol = "gitnet+https"


class HttpFileSystem(_FileSystem):
    """The files of one revision of a repository at an http:// URL."""

    protocol = "gitnet+http"


class SshFileSystem(_FileSystem):
    """The files of one revision of a repository at an ssh:// URL."""

    protocol = "gitnet+ssh"
