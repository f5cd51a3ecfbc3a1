"""Brings each submodule to the commit that the index names: nested, and many at once."""

import os
import threading
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, closing, suppress
from dataclasses import replace
from typing import TypeAlias

import anyio

from gitnet.config.remotes import all_remotes, find_remote
from gitnet.config.urls import rewrite_url
from gitnet.errors import (
    AuthenticationError,
    Conflict,
    GitnetError,
    NetworkError,
    NotFound,
)
from gitnet.limits import check_limit
from gitnet.operations.fetch.command import fetch_remote
from gitnet.operations.fetch.options import FetchOptions
from gitnet.operations.fetch.report import FetchReport
from gitnet.operations.locking import lock_repository
from gitnet.operations.options import NewSubmodule, WorktreeOptions
from gitnet.operations.submodule_urls import checked_submodule_url
from gitnet.operations.worktree import WorktreeUpdate, update_worktree
from gitnet.progress import Progress
from gitnet.remote.session import Session
from gitnet.repository.pathspec import parse_pathspecs, selects
from gitnet.repository.unfinished import unfinished_command
from gitnet.runtime.tasks import for_each
from gitnet.store.connectivity import connected_among
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange
from gitnet.store.revisions import resolve_revision
from gitnet.transport.url import https_advice
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.gitmodules import Submodule, checked_out_submodules, resolve_url
from gitnet.worktree.plan import LocalChanges
from gitnet.worktree.submodule_gitdirs import find_gitdir, link_gitdir, remove_deleted_submodules
from gitnet.worktree.submodule_work import (
    has_ignored_files_in_the_way,
    has_own_commits,
    has_staged_changes,
)

# A clone updates submodules and an update clones them, so one of the two has to be handed in.
CloneSubmodule: TypeAlias = Callable[[Session, NewSubmodule], Awaitable[GitDir]]

_DEFAULT_JOBS = 24


@asynccontextmanager
async def updating_submodules(
    session: Session,
    git_dir: GitDir,
    options: WorktreeOptions,
    clone: CloneSubmodule,
    *,
    spares_work: bool = False,
) -> AsyncIterator[None]:
    """Update the submodules around the move of HEAD, once the files have moved.

    Before it, HEAD still tells which submodules there were. After it, one that fails leaves the
    superproject clean. By default they follow only if the repository was set up with them.
    With `spares_work`, one that has work of its own stays, even if it was asked to follow.
    """
    config = git_dir.config
    was_set_up = "submodule.active" in config or bool(config.subsections("submodule"))
    follows = options.recurse_submodules
    if follows is None:
        follows = was_set_up and config.get_bool("submodule.recurse", True)
    old = await session.workers.run(git_dir.refs.get, "HEAD") if follows else None
    if follows:
        await _remove_deleted(session, git_dir, old)
    yield
    if follows:
        await SubmoduleUpdate(session, git_dir, options, clone, spares_work=spares_work).run(old)


class SubmoduleUpdate:
    """One update of all the submodules below the superproject `top`."""

    def __init__(
        self,
        session: Session,
        top: GitDir,
        options: WorktreeOptions,
        clone: CloneSubmodule,
        *,
        spares_work: bool = False,
    ) -> None:
        self._top = top
        self._clone = clone
        self._reporter = session.reporter
        self._session = replace(session, reporter=session.reporter.child(), is_submodule=True)
        self._options = options
        # Only then may a submodule's own work be overwritten or left behind.
        self._was_asked = options.recurse_submodules or top.config.get_bool("submodule.recurse")
        self._spares_work = spares_work or not self._was_asked
        configured = top.config.get_int("submodule.fetchJobs", 0)
        self._jobs = options.jobs or max(configured, 0) or _DEFAULT_JOBS
        self._turns = anyio.Semaphore(self._jobs)
        self._done = self._total = 0
        self._counting = threading.Lock()

    async def run(self, before: str | None) -> None:
        """`before` is the commit that the superproject has just moved from."""
        with self._session.workers.sharing_cores():
            await self._update_all(self._top, before, 1)

    async def _update_all(self, parent: GitDir, before: str | None, depth: int) -> None:
        """Update the submodules of `parent`, which has just moved from the commit `before`."""
        run, known = self._session.workers.run, parent.own_config.subsections("submodule")
        submodules = await run(self._register, parent, depth)

        async def update(submodule: Submodule) -> None:
            git_dir = None
            try:
                async with self._turns, self._session.with_own_remotes() as session:
                    git_dir, old = await self._update(session, parent, before, submodule)
                self._done += 1
                event = Progress("submodules", self._done, self._total)
                await self._reporter.progress(event, final=self._done == self._total)
                with closing(git_dir):
                    await self._update_all(git_dir, old, depth + 1)
            except GitnetError as error:
                if git_dir is None and submodule.name not in known:
                    # Or a wrong URL would outlive its correction in `.gitmodules`.
                    with suppress(GitnetError):
                        await run(parent.remove_config_section, "submodule", submodule.name)
                if git_dir is None and isinstance(error, AuthenticationError | NetworkError):
                    error.with_hint(https_advice(rewrite_url(parent.config, submodule.url)) or "")
                error.with_context(f"in the submodule '{submodule.path}'")
                raise

        await for_each(submodules, update, min(self._jobs, len(submodules)))

    def _register(self, parent: GitDir, depth: int) -> list[Submodule]:
        """Check the submodules, and write their full URLs to the config, which then decides."""
        config, settings, active = parent.config, [], []
        is_asked_for = depth > 1 or self._options.recurse_submodules
        specs = parse_pathspecs(config.get_all("submodule.active"), parent.setup)
        submodules = checked_out_submodules(WorkingFiles(parent))
        check_limit(parent.limits, "max_submodules", len(submodules))
        for submodule in submodules:
            section = f"submodule.{submodule.name}"
            url = config.get(f"{section}.url")
            is_active = (
                selects(specs, os.fsencode(submodule.path)) if specs else url or is_asked_for
            )
            if not config.get_bool(f"{section}.active", bool(is_active)):
                continue
            check_limit(parent.limits, "max_submodule_depth", depth)
            if url is None:
                url = resolve_url(submodule.url, _own_url(parent))
                if not specs:
                    settings.append((f"{section}.active", "true"))
                settings.append((f"{section}.url", url))
            active.append(
                submodule._replace(
                    url=checked_submodule_url(self._session, parent, submodule.name, url)
                )
            )
        with self._counting:
            self._total += len(active)
        check_limit(parent.limits, "max_submodules", self._total)
        if settings:
            parent.set_config(settings)
        return active

    async def _update(
        self, session: Session, parent: GitDir, before: str | None, submodule: Submodule
    ) -> tuple[GitDir, str | None]:
        """Move or clone one submodule. Returns its repository, and the commit that it was at."""
        options = self._options
        location, exists, has_files = await session.workers.run(find_gitdir, parent, submodule)
        if exists:
            async with lock_repository(session, location) as git_dir:
                old = await session.workers.run(git_dir.refs.get, "HEAD")
                recorded = await session.workers.run(_recorded_commit, parent, before, submodule)
                await self._move(session, git_dir, submodule, recorded, has_files)
                await session.workers.run(link_gitdir, git_dir)
            return git_dir, old
        new = NewSubmodule(
            submodule.url,
            location,
            submodule.commit,
            has_files,
            is_shallow=options.shallow_submodules or submodule.shallow,
            single_branch=options.single_branch_submodules,
            lfs=options.lfs,
            no_local=bool(getattr(options, "verify_signatures", False)),
            ref_format=options.submodule_ref_format,
        )
        git_dir = await self._clone(session, new)
        await session.workers.run(link_gitdir, git_dir)
        return git_dir, None

    async def _move(
        self,
        session: Session,
        git_dir: GitDir,
        submodule: Submodule,
        recorded: str | None,
        has_files: bool,
    ) -> None:
        run, commit = session.workers.run, submodule.commit
        old = await run(git_dir.refs.get, "HEAD")
        force = (self._options.overwrites_local_changes and self._was_asked) or not has_files
        if old == commit and not force:
            if self._options.lfs:  # Pointers may be waiting for their content.
                await update_worktree(session, git_dir, WorktreeUpdate(old, commit, lfs=True))
            return
        await self._fetch(session, git_dir, commit)
        if self._spares_work and (
            work := await run(_work_at_risk, git_dir, commit, recorded, has_files)
        ):
            self._warn_of_staying(submodule, f"it has {work}")
            return
        try:
            await update_worktree(
                session, git_dir, WorktreeUpdate(old, commit, force, self._options.lfs)
            )
        except LocalChanges as error:
            if self._was_asked:
                raise
            if not self._options.overwrites_local_changes:
                raise Conflict(f"{error} with --recurse-submodules") from None
            self._warn_of_staying(submodule, "it has local changes")
            return
        await _remove_deleted(session, git_dir, old)
        message = f"checkout: moving from {git_dir.branch() or old} to {commit}"
        await run(git_dir.ref_writer.apply, RefChange("HEAD", commit, old, message), follow=False)

    async def _fetch(self, session: Session, git_dir: GitDir, commit: str) -> None:
        run = self._session.workers.run
        shallow = FetchOptions(depth=1) if await run(git_dir.shallow) else None
        # Its branches may not hold the commit, and a shallow one has no use for them.
        for refspecs in ([commit],) if shallow else ([], [commit]):
            if not await run(connected_among, git_dir, [commit]):
                source = find_remote(git_dir.config, None, await run(git_dir.branch))
                options = shallow or FetchOptions()
                await fetch_remote(session, git_dir, source, refspecs, options, FetchReport())

    def _warn_of_staying(self, submodule: Submodule, reason: str) -> None:
        self._reporter.warn(
            f"the submodule '{submodule.path}' is not updated, because {reason}; "
            "checkout -f --recurse-submodules updates it even so"
        )


def _work_at_risk(
    git_dir: GitDir, target: str, recorded: str | None, has_files: bool
) -> str | None:
    """Name the work that a move would lose. Edits in the way are found by the move itself."""
    if command := unfinished_command(git_dir):
        return f"an unfinished git {command}"
    if has_own_commits(git_dir, target, recorded):
        return "commits of its own"
    files = WorkingFiles(git_dir)
    if has_files:
        return "ignored files in the way" if has_ignored_files_in_the_way(files, target) else None
    return "staged changes" if files.index.entries and has_staged_changes(files) else None


def _recorded_commit(parent: GitDir, commit: str | None, submodule: Submodule) -> str | None:
    try:
        return commit and resolve_revision(parent, f"{commit}:{submodule.path}")
    except NotFound:
        return None


async def _remove_deleted(session: Session, git_dir: GitDir, old: str | None) -> None:
    for path in await session.workers.run(remove_deleted_submodules, git_dir, old):
        session.reporter.warn(f"'{path}' is no longer a submodule, but stays: it holds local work")


def _own_url(git_dir: GitDir) -> str:
    """What relative URLs start from: the default remote, or without any the repository itself."""
    config = git_dir.config
    try:
        url = find_remote(config, None, git_dir.branch()).url
    except NotFound:
        url = next((remote.url for remote in all_remotes(config)), ".")
    is_relative_path = ":" not in url.partition("/")[0] and not url.startswith(("/", "~"))
    return os.path.realpath(f"{config.directory}/{url}") if is_relative_path else url
