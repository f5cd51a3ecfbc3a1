"""One writer at a time in each repository, across tasks and processes."""

import os
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager
from typing import TypeAlias, TypeVar

import anyio

from gitnet.errors import Conflict, RepositoryNotFound
from gitnet.remote.session import Session
from gitnet.store.discovery import location_at, open_git_dir
from gitnet.store.git_dir import GitDir, Location
from gitnet.store.os_lock import Locked, raise_if_locked
from gitnet.store.scratch import exclusive_lock_file

T = TypeVar("T")

# A repository: where it was found to be, or the path to look at.
Place: TypeAlias = Location | str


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

    def try_open() -> GitDir:
        try:
            git_dir = _open(session, place)
        except RepositoryNotFound:
            # A clone that is still running has no HEAD yet.
            for directory in (f"{place}/.git", str(place)):
                raise_if_locked(exclusive_lock_file(directory))
            git_dir = _open(session, place)
        if (lock := git_dir.scratch.try_exclusive()) is None:
            raise Locked(exclusive_lock_file(git_dir.common))
        held.callback(lock.release)
        held.callback(git_dir.close)
        held.enter_context(git_dir.scratch)
        return git_dir

    common = await session.workers.run(_common_directory, place)
    async with in_turn(session, common, try_open, held.close) as git_dir:
        yield git_dir


@asynccontextmanager
async def in_turn(
    session: Session, git_dir: str, try_lock: Callable[[], T], unlock: Callable[[], None]
) -> AsyncIterator[T]:
    """Wait for the tasks that came first to `git_dir`, and then for other processes.

    `try_lock` runs on a thread, and raises `Locked` if it is too early. A waiter holds no slot.
    """
    workers, path = session.workers, git_dir.removesuffix("/.git")
    deadline = anyio.current_time() + session.lock_timeout

    @asynccontextmanager
    async def waiting() -> AsyncIterator[None]:
        async with session.slot.released():
            with anyio.CancelScope(deadline=deadline) as scope:
                yield
            if scope.cancelled_caught:
                raise Conflict(f"another gitnet is still writing to '{path}'; try again later")

    with workers.path_queues.queue_for(path) as queue, ExitStack() as turn:
        try:
            queue.acquire_nowait()
            turn.callback(queue.release)
        except anyio.WouldBlock:
            async with waiting():
                await queue.acquire()
                turn.callback(queue.release)
        try:
            while True:
                try:
                    result = await workers.run(try_lock)
                    break
                except Locked as locked:
                    lock_file = locked.path
                async with waiting():
                    await workers.path_queues.wait_for_release(lock_file)
            yield result
        finally:
            await workers.clean_up(unlock)


def _common_directory(place: Place) -> str:
    if isinstance(place, Location):
        return place.common
    location = location_at(real := os.path.realpath(place))
    return location.common if location else real


def _open(session: Session, place: Place) -> GitDir:
    if isinstance(place, Location):
        return GitDir(place, session.setup, session.limits)
    return open_git_dir(place, session.setup, session.limits)
