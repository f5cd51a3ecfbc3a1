"""Fetches what a partial clone has left on the server, many objects at a time."""

from collections.abc import Iterable
from dataclasses import replace

from gitnet.config.remotes import RemoteConfig, find_remote, promisor_remotes
from gitnet.errors import (
    AuthenticationError,
    CorruptData,
    GitnetError,
    NetworkError,
    NotFound,
    RepositoryNotFound,
    UsageError,
)
from gitnet.objects.tree import subtrees_of
from gitnet.protocol.fetch.filters import NO_BLOBS
from gitnet.protocol.pktline import RemoteError
from gitnet.remote.base import FetchPackArgs
from gitnet.remote.connect import open_remote
from gitnet.remote.download import download
from gitnet.remote.session import Session
from gitnet.stopping import checkpoint, stoppable
from gitnet.store.git_dir import GitDir
from gitnet.store.trees import empty_tree


async def fetch_objects(session: Session, git_dir: GitDir, ids: Iterable[str]) -> None:
    """Fetch those of `ids` that are not here. A tree comes with the trees below it."""
    wants = await session.workers.run(absent_among, git_dir, ids)
    if not wants:
        return
    if session.setup.flag("GIT_NO_LAZY_FETCH"):
        raise NotFound(f"the object {wants[0]} is not here, and GIT_NO_LAZY_FETCH forbids a fetch")
    config = git_dir.config
    remotes = promisor_remotes(config) or [find_remote(config, None)]
    if len(remotes) == 1:
        await fetch_objects_from(session, git_dir, remotes[0], wants)
        return
    batches = [wants]
    unreachable: list[GitnetError] = []
    while batches:
        batch = batches.pop()
        for remote in list(remotes):
            try:
                await fetch_objects_from(session, git_dir, remote, batch)
                break
            except RemoteError as error:
                rejection = error
            except (AuthenticationError, NetworkError, RepositoryNotFound, UsageError) as error:
                remotes.remove(remote)
                unreachable.append(error)
        else:
            if len(remotes) < 2 or len(batch) == 1:
                raise unreachable[0] if unreachable else rejection
            # A server refuses a whole request for one object that it lacks, and each may have some.
            batches += [batch[: len(batch) // 2], batch[len(batch) // 2 :]]


async def fetch_objects_from(
    session: Session, git_dir: GitDir, remote: RemoteConfig, wants: list[str]
) -> None:
    """Fetch objects by id from one remote."""
    server = await open_remote(session, remote, git_dir.config)
    is_promisor = remote.is_promisor
    args = FetchPackArgs(
        wants,
        filter=NO_BLOBS if is_promisor else None,
        promisor=is_promisor,
        is_lazy_fetch=is_promisor,
    )
    # git filters out a wanted blob if it meets it first in a wanted tree, so ask again for those.
    for _ in range(2):
        connected = await download(session, server, git_dir, replace(args, wants=wants))
        if not (wants := [oid for oid in wants if oid not in connected]):
            return
    raise CorruptData(f"the server did not send the object {wants[0]}")


async def fetch_trees(session: Session, git_dir: GitDir, commit: str) -> None:
    """Fetch all trees of a commit: in one request, unless the server sends too little."""
    for _ in range(3):
        if not (absent := await session.workers.run(_absent_trees, git_dir, commit)):
            return
        await fetch_objects(session, git_dir, absent)


def absent_among(git_dir: GitDir, ids: Iterable[str]) -> list[str]:
    """Those of `ids` that are not here, each once."""
    wanted = dict.fromkeys(stoppable(ids))
    for object_id in wanted:
        if not git_dir.format.is_id(object_id):
            raise UsageError(f"'{object_id}' is not a full object id")
    present = git_dir.objects.present_among(wanted)
    return [object_id for object_id in wanted if object_id not in present]


def _absent_trees(git_dir: GitDir, commit: str) -> list[str]:
    objects, root = git_dir.objects, git_dir.history()[commit].tree
    seen, absent = {root, empty_tree(objects)}, []
    pending = [] if root == empty_tree(objects) else [root]
    for tree in pending:
        checkpoint()
        try:
            data = objects.read_as("tree", tree)
        except NotFound:
            absent.append(tree)
            continue
        below = subtrees_of(data, git_dir.format.size) - seen
        seen |= below
        pending += below
    return absent
