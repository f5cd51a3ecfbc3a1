"""Brings LFS objects into the store: from reference repositories, and then from servers."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TypeAlias

from gitnet.config.remotes import RemoteConfig
from gitnet.errors import GitnetError, UsageError
from gitnet.objects.lfs_pointer import Pointer
from gitnet.operations.lfs.download import Downloads
from gitnet.operations.lfs.endpoints import endpoint_of, repository_url
from gitnet.operations.lfs.settings import LfsSettings
from gitnet.remote.session import Session
from gitnet.store.git_dir import GitDir
from gitnet.store.lfs import LfsStore
from gitnet.transport.http.lfs import LfsClient

Failures: TypeAlias = dict[Pointer, GitnetError]

_MOST_NAMES = 50
_MOST_CAUSES = 5


def missing_locally(git_dir: GitDir, pointers: Iterable[Pointer]) -> list[Pointer]:
    """Takes what reference repositories have, and returns the objects that are still absent."""
    store = LfsStore(git_dir)
    return [one for one in dict.fromkeys(pointers) if one not in store and not store.borrow(one)]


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
        repository = None
        with suppress(UsageError):
            repository = repository_url(config, remote)
        if repository and remote is remotes[0]:
            # The remote is what the caller named. `.lfsconfig` comes from a server.
            session.name(repository)
        try:
            endpoint = endpoint_of(config, remote)
            if endpoint.target in asked:
                continue
            asked.add(endpoint.target)
            proxy = config.get(f"remote.{remote.name}.proxy") if remote.name else None
            client = LfsClient(session.context, config, endpoint, proxy, repository, ref)
        except GitnetError as error:
            failed = dict.fromkeys(pointers, error)
        else:
            failed = await Downloads(session, git_dir, settings, client).run(pointers)
        pointers = [one for one in pointers if one in failed]
        failures = {one: failures.get(one, failed[one]) for one in pointers}
        if not failures:
            break
    return failures


def describe(failures: Mapping[str, GitnetError]) -> str:
    """One message for the errors of several files or objects, grouped by cause."""
    by_cause: dict[str, list[str]] = {}
    for name, error in failures.items():
        by_cause.setdefault(str(error), []).append(name)
    parts, unnamed = [], len(failures)
    for cause, names in list(by_cause.items())[:_MOST_CAUSES]:
        listed = names[:_MOST_NAMES]
        unnamed -= len(listed)
        parts.append(f"the LFS content of {', '.join(listed)} cannot be had: {cause}")
    if unnamed:
        parts.append(f"{unnamed:,} more failed too")
    return "; ".join(parts)


def combined(failures: Mapping[str, GitnetError], advice: str = "") -> GitnetError:
    """The first of the errors, with a message that names them all."""
    error = next(iter(failures.values()))
    error.args = (describe(failures) + advice,)
    return error
