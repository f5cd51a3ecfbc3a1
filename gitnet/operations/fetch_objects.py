"""The steps of `Client.fetch_objects`."""

from collections.abc import Iterable

from gitnet.operations.credential_scope import with_default_credentials
from gitnet.operations.locking import Place, lock_repository
from gitnet.operations.promisor import fetch_objects
from gitnet.remote.session import Session


async def fetch_objects_into(session: Session, place: Place, ids: Iterable[str]) -> None:
    """Lock the repository, and get those of `ids` that it lacks from its promisors."""
    async with lock_repository(session, place) as git_dir:
        session = await session.workers.run(with_default_credentials, session, git_dir)
        await fetch_objects(session, git_dir, ids)
