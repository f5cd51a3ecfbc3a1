"""Brings LFS objects into the store: from reference repositories, and then from servers."""

from collections.abc import Iterable, Sequence

from gitnet.config.remotes import RemoteConfig
from gitnet.errors import GitnetError, PolicyViolation
from gitnet.objects.lfs_pointer import Pointer
from gitnet.operations.lfs.download import Downloads
from gitnet.operations.lfs.endpoints import server_for
from gitnet.operations.lfs.settings import LfsSettings
from gitnet.operations.lfs.transfers import Failures
from gitnet.remote.session import Session
from gitnet.store.git_dir import GitDir
from gitnet.store.lfs import LfsStore
from gitnet.transport.url import Url


def missing_locally(git_dir: GitDir, pointers: Iterable[Pointer]) -> list[Pointer]:
    """Takes what reference repositories have, and returns the objects that are still absent."""
    store = LfsStore(git_dir)
    return [
        pointer
        for pointer in dict.fromkeys(pointers)
        if pointer not in store and not store.borrow(pointer)
    ]


async def fetch_lfs(
    session: Session,
    git_dir: GitDir,
    settings: LfsSettings,
    remotes: Sequence[RemoteConfig],
    pointers: Sequence[Pointer],
    ref: str | None = None,
) -> Failures:
    """Asks each remote for what is still absent. Returns the first error of each lost object."""
    config = await session.workers.run(lambda: settings.config)
    failures: Failures = {}
    asked = set()
    for remote in remotes:
        try:
            server = await server_for(session, config, remote, "download", ref)
            if isinstance(server, Url):
                await session.workers.load("operations.lfs.local")
                from gitnet.operations.lfs.local import copy_from

                failed = await session.workers.run(copy_from, session, git_dir, server, pointers)
        except PolicyViolation:
            raise
        except GitnetError as error:
            failed = dict.fromkeys(pointers, error)
        else:
            if not isinstance(server, Url):
                if server.endpoint.target in asked:
                    continue
                asked.add(server.endpoint.target)
                failed = await Downloads(session, git_dir, settings, server).run(pointers)
        pointers = [pointer for pointer in pointers if pointer in failed]
        failures = {pointer: failures.get(pointer, failed[pointer]) for pointer in pointers}
        if not failures:
            break
    return failures
