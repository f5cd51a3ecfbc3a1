"""One transfer at a time in each repository, across tasks and processes."""

from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from typing import TypeAlias

import anyio

from gitnet.errors import Conflict
from gitnet.remote.session import Session
from gitnet.store.discovery import open_git_dir
from gitnet.store.git_dir import GitDir, Location

# A repository: where it was found to be, or the path to look at.
Place: TypeAlias = Location | str

_POLL_SECONDS = 0.05


@asynccontextmanager
async def open_repository(session: Session, place: Place) -> AsyncIterator[GitDir]:
    """Open a repository with the session's settings, for work that needs no lock."""
    git_dir = await session.workers.run(_open, session, place)
    try:
        yield git_dir
    finally:
        await session.workers.clean_up(git_dir.close)


@asynccontextmanager
async def lock_repository(session: Session, place: Place) -> AsyncIterator[GitDir]:
    """Open a repository with the session's settings, once no other gitnet is writing to it."""
    held = ExitStack()

    def try_open() -> GitDir | None:
        git_dir = _open(session, place)
        lock = git_dir.scratch.try_exclusive()
        if lock is None:
            return None
        held.callback(lock.release)
        held.callback(git_dir.close)
        held.enter_context(git_dir.scratch)
        return git_dir

    deadline = anyio.current_time() + session.timeout
    try:
        while (git_dir := await session.workers.run(try_open)) is None:
            if anyio.current_time() > deadline:
                path = place.common if isinstance(place, Location) else place
                raise Conflict(f"another gitnet is still writing to '{path}'; try again later")
            await anyio.sleep(_POLL_SECONDS)
        yield git_dir
    finally:
        await session.workers.clean_up(held.close)


def _open(session: Session, place: Place) -> GitDir:
    if isinstance(place, Location):
        return GitDir(place, session.setup, session.limits)
    return open_git_dir(place, session.setup, session.limits)
