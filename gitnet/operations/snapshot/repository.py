"""The repository behind a snapshot: bare, shallow and partial, and temporary unless it is cached.

CACHE/<hash of the URL>.git     an ordinary partial clone, which git can read
  refs/gitnet/snapshots/<hash>  the last commit of each revision that was asked for
"""

import hashlib
import os
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, closing, contextmanager
from dataclasses import replace
from tempfile import mkdtemp

from gitnet.config.refspec import Refspec
from gitnet.config.remotes import RemoteConfig
from gitnet.errors import NotFound, UsageError
from gitnet.objects.ids import ObjectFormat
from gitnet.objects.refnames import expansions, is_well_formed
from gitnet.operations.fetch.command import repack_after_fetch
from gitnet.operations.locking import lock_repository
from gitnet.operations.promisor import absent_among, fetch_objects_from
from gitnet.protocol.fetch.filters import NO_BLOBS
from gitnet.protocol.fetch.request import Deepen
from gitnet.protocol.pktline import RemoteError
from gitnet.remote.base import FetchPackArgs, Remote
from gitnet.remote.connect import allowed_url, open_remote
from gitnet.remote.download import download
from gitnet.remote.resume_planner import allows_wants_by_id
from gitnet.remote.session import Session
from gitnet.sanitize import without_secrets
from gitnet.store.creation import create_git_dir
from gitnet.store.discovery import open_git_dir
from gitnet.store.files import remove_tree
from gitnet.store.git_dir import GitDir, Location
from gitnet.store.ref_writer import RefChange
from gitnet.store.refs import SYMBOLIC
from gitnet.transport.remote_url import is_plain_path

_REFS = "refs/gitnet/snapshots/"
_ONE_COMMIT = Deepen(1)


class PromisorRepository:
    """Fetches commits with their trees, and blobs only on demand."""

    def __init__(
        self, session: Session, source: RemoteConfig, remote: Remote, git_dir: GitDir
    ) -> None:
        self.session = session
        self.source = source
        self.remote = remote
        self.git_dir = git_dir
        server = remote.capabilities
        self._is_lazy = server.supports("filter") and allows_wants_by_id(server)

    async def find_ref(self, names: Iterable[str]) -> str | None:
        """The id of the first of these refs that the server has."""
        names = list(names)
        refs = {ref.name: ref.id for ref in (await self.remote.list_refs(names)).refs}
        return next((refs[name] for name in names if name in refs), None)

    async def resolve(self, revision: str) -> str:
        """Fetch the commit that a ref or a full id names, and return its id."""
        return (await self.fetch_revision(revision))[1]

    async def fetch_revision(self, revision: str) -> tuple[str, str]:
        """Fetch what a ref or a full id names. Returns its id, and that of its commit."""
        if not isinstance(revision, str) or not is_well_formed(revision):
            raise UsageError(f"'{revision}' is neither a ref nor a full commit id")
        if Refspec(revision).is_id:
            if not self.git_dir.format.is_id(revision.lower()):
                raise NotFound(f"'{revision}' is not a {self.git_dir.format.name} id")
            try:
                return revision.lower(), await self.fetch_commit(revision.lower(), revision)
            except RemoteError as error:
                raise NotFound(f"the server does not send '{revision}': {error}") from None
        if (wanted := await self.find_ref(expansions(revision))) is None:
            if revision == "HEAD":
                raise NotFound("the repository is empty, or its HEAD names a branch with no commit")
            raise NotFound(f"the server has no ref '{revision}', and it is not a full commit id")
        return wanted, await self.fetch_commit(wanted, revision)

    async def fetch_commit(self, wanted: str, revision: str, deepen: Deepen = _ONE_COMMIT) -> str:
        """Fetch a commit or a tag, unless it is here. Returns the commit."""
        run, ref = self.session.workers.run, _REFS + _hash_of(revision)
        if await run(absent_among, self.git_dir, [wanted]) or deepen != _ONE_COMMIT:
            async with self._writing() as locked:
                # Another process may have fetched it while we waited.
                if await run(absent_among, locked, [wanted]) or deepen != _ONE_COMMIT:
                    await download(self.session, self.remote, locked, self._args(wanted, deepen))
                    await run(locked.ref_writer.apply, RefChange(ref, wanted, message=None))
        commit = await run(lambda: self.git_dir.stored_history().commit_of(wanted))
        if commit is None:
            raise NotFound(f"'{revision}' does not lead to a commit")
        return commit

    async def fetch_blobs(self, ids: Iterable[str], commit: str) -> None:
        """Fetch those of the blobs of `commit` that are not here, in one request."""
        run = self.session.workers.run
        if not (wants := await run(absent_among, self.git_dir, ids)):
            return
        async with self._writing() as locked:
            wants = await run(absent_among, locked, wants)
            if wants and self._is_lazy:
                try:
                    await fetch_objects_from(self.session, locked, self.source, wants)
                    wants = []
                except RemoteError:
                    self._is_lazy = False
            if wants:  # Without haves, the server leaves nothing out.
                args = replace(self._args(commit, _ONE_COMMIT), is_lazy_fetch=True)
                await download(self.session, self.remote, locked, args)

    def _args(self, wanted: str, deepen: Deepen) -> FetchPackArgs:
        can_deepen = self.remote.capabilities.supports("shallow")
        return FetchPackArgs(
            [wanted],
            deepen=deepen if can_deepen else Deepen(),
            filter=NO_BLOBS if self._is_lazy else None,
            update_shallow=True,
            promisor=True,
        )

    @asynccontextmanager
    async def _writing(self) -> AsyncIterator[GitDir]:
        run = self.session.workers.run
        async with lock_repository(self.session, self.git_dir.location) as locked:
            yield locked
            await run(repack_after_fetch, self.session, locked)
        await run(self.git_dir.objects.refresh)


@asynccontextmanager
async def open_promisor(
    session: Session, url: str, cache: str | None
) -> AsyncIterator[PromisorRepository]:
    """Connect, and open the repository for `url`. The server is asked even if all is cached."""
    workers = session.workers
    config = await workers.run(session.setup.config)
    if is_plain_path(parsed := allowed_url(session, url, config)):
        url = parsed.path
    if not session.is_submodule:
        session = session.with_credentials_for(url, config)
    source = RemoteConfig("origin", url, is_promisor=True, filter=NO_BLOBS)
    remote = await open_remote(session, source, config)
    opened = _git_dir(session, url, cache, remote.capabilities.object_format)
    async with workers.holding(opened) as git_dir:
        yield PromisorRepository(session, source, remote, git_dir)


@contextmanager
def _git_dir(
    session: Session, url: str, cache: str | None, object_format: ObjectFormat
) -> Iterator[GitDir]:
    path = None
    if cache is not None:
        os.makedirs(cache, exist_ok=True)
        key = f"{object_format.name} {without_secrets(url).strip().rstrip('/')}"
        path = os.path.join(os.path.realpath(cache), f"{_hash_of(key)}.git")
    if path and os.path.isdir(path):
        # A cache or an archive may have dropped it for being empty.
        os.makedirs(f"{path}/refs", exist_ok=True)
        with closing(open_git_dir(path, session.setup, session.limits)) as git_dir:
            yield git_dir
        return
    temporary = os.path.realpath(mkdtemp(prefix="gitnet-", dir=cache))
    try:
        draft = f"{temporary}/snapshot.git"
        _create(session, draft, url, object_format)
        if path:
            _publish(draft, path)
            remove_tree(temporary)  # Now, so that a kill leaves nothing in the cache.
        location = Location(path or draft, path or draft, None)
        with closing(GitDir(location, session.setup, session.limits)) as git_dir:
            yield git_dir
    finally:
        remove_tree(temporary)


def _create(session: Session, path: str, url: str, object_format: ObjectFormat) -> None:
    location = Location(path, path, None)
    with closing(create_git_dir(location, object_format, session.setup, session.limits)) as new:
        settings = {
            "core.repositoryformatversion": "1",
            "remote.origin.url": without_secrets(url),
            "remote.origin.promisor": "true",
            "remote.origin.partialclonefilter": NO_BLOBS,
        }
        new.set_config(settings.items())
        new.scratch.put(f"{path}/HEAD", f"{SYMBOLIC}refs/heads/main\n".encode())


def _publish(draft: str, path: str) -> None:
    """Move a new repository into the cache, unless another process has just done so."""
    try:
        os.rename(draft, path)
    except OSError:
        if not os.path.isdir(path):
            raise


def _hash_of(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:32]
