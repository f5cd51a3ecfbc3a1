"""Brings LFS objects into the store: from reference repositories, and then from servers."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TypeAlias

from gitnet.config.remotes import RemoteConfig
from gitnet.errors import GitnetError, UsageError
from gitnet.objects.lfs_pointer import Pointer
from gitnet.operations.lfs.download import Downloads
from gitnet.operations.lfs.endpoints import endpoint_of
from gitnet.operations.lfs.settings import LfsSettings
from gitnet.remote.session import Session
from gitnet.store.git_dir import GitDir
from gitnet.store.lfs import LfsStore
from gitnet.transport.http.lfs import LfsClient
from gitnet.transport.url import Url

Failures: TypeAlias = dict[Pointer, GitnetError]

_MOST_NAMES = 50
_MOST_CAUSES = 5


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
        repository = None
        with suppress(UsageError):
            repository = Url.over_http(remote.url, config)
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
        pointers = [pointer for pointer in pointers if pointer in failed]
        failures = {pointer: failures.get(pointer, failed[pointer]) for pointer in pointers}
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
        parts.append(f"the LFS content of {', '.join(listed)} cannot be downloaded: {cause}")
    if unnamed:
        parts.append(f"{unnamed:,} more failed too")
    return "; ".join(parts)


def combined(failures: Mapping[str, GitnetError]) -> GitnetError:
    """The first of the errors, with a message that names them all."""
    error, message = next(iter(failures.values())), describe(failures)
    error.context = error.hint = None  # The message has them already.
    return error.with_cause(message)
