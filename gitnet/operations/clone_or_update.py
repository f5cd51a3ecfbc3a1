"""Clones a repository to a path, or brings the clone that is there up to date."""

import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from gitnet.config.remotes import find_remote, remote_names
from gitnet.errors import Conflict, RepositoryNotFound, UntrustedSignature, UsageError
from gitnet.objects.refnames import HEADS, TAGS
from gitnet.operations.clone.command import clone
from gitnet.operations.clone.directory import DirectoryInUse
from gitnet.operations.clone.options import CloneOptions
from gitnet.operations.clone.refs import tip_of_clone
from gitnet.operations.fetch.command import fetch
from gitnet.operations.fetch.options import FetchOptions
from gitnet.operations.fetch.report import FetchReport
from gitnet.operations.integrate import Step
from gitnet.operations.locking import open_repository
from gitnet.operations.ls_remote import LsRemoteOptions, ls_remote
from gitnet.operations.pull import PullOptions, pull
from gitnet.operations.results import FetchResult, RefUpdate
from gitnet.operations.verification import verify_tip
from gitnet.remote.session import Session
from gitnet.sanitize import without_credentials
from gitnet.store.git_dir import GitDir
from gitnet.transport.remote_url import LOCAL, remote_url
from gitnet.transport.url import Origin, Url

_KEY_LISTS = ("gpg.ssh.allowedSignersFile", "gpg.ssh.revocationFile")


class _Clone(NamedTuple):
    """The clone that is there. HEAD is on `branch`, or detached at `tag`."""

    remote: str
    url: str
    branch: str | None
    tag: str | None
    is_empty: bool
    is_shallow: bool


async def clone_or_update(
    session: Session, url: str, path: str, options: CloneOptions
) -> FetchResult:
    """The clone is tried first, because it waits for its turn and then sees what is there."""
    run = session.workers.run
    if options.verify_signatures and options.is_bare:
        raise UsageError("verify_signatures needs a working tree: a bare update takes all refs")
    try:
        with closing(await clone(session, url, path, options)) as git_dir:
            refs = sorted((await run(git_dir.refs.all)).items())
        updates = tuple(RefUpdate(name, None, new, "new") for name, new in refs)
        return FetchResult(updates, session.received.pack_bytes, session.received.objects)
    except DirectoryInUse as error:
        in_use = error
    try:
        async with open_repository(session, path) as git_dir:
            found = await run(_inspect, git_dir, url, path, options)
            session = _with_credentials_of(session, url, found.url)
            if options.verify_signatures:
                session = _with_settings(session, await run(_absolute_key_lists, git_dir))
            # A pull takes the missing upstream of an empty repository for an error.
            stays_empty = found.is_empty and not await ls_remote(
                session, found.remote, (), LsRemoteOptions(), git_dir
            )
    except RepositoryNotFound:
        raise in_use from None

    result = FetchResult((), 0, 0) if stays_empty else await _update(session, path, found, options)
    if options.verify_signatures:  # If nothing was new, the clone may never have been checked.
        await _verify(session, path, options)
    return result


async def _verify(session: Session, path: str, options: CloneOptions) -> None:
    async with open_repository(session, path) as git_dir:
        tip = await session.workers.run(tip_of_clone, git_dir, options)
        await verify_tip(session, git_dir, tip, git_dir.work_tree)


async def _guard_of_tip(
    session: Session, path: str, options: CloneOptions
) -> Callable[[Step], None]:
    """Return a check that stops a pull which stays on an untrusted commit.

    Such a pull verifies nothing, and would still write that commit's submodules and LFS files.
    """
    refusal = None
    if options.verify_signatures:
        try:
            await _verify(session, path, options)
        except UntrustedSignature as error:
            refusal = error

    def guard(step: Step) -> None:
        if refusal and step.old == step.new:
            raise refusal

    return guard


async def _update(session: Session, path: str, found: _Clone, options: CloneOptions) -> FetchResult:
    if not options.is_bare and not found.tag:
        pulling = PullOptions(
            prune=True,
            lfs=options.lfs,
            recurse_submodules=options.recurse_submodules,
            verify_signatures=options.verify_signatures or None,
        )
        guard = await _guard_of_tip(session, path, options)
        return await pull(session, path, found.remote, [], pulling, FetchReport("pull"), guard)
    fetching = FetchOptions(prune=True, depth=options.depth if found.is_shallow else None)
    refspecs = _refspecs(found, options)
    return await fetch(session, path, found.remote, refspecs, fetching, FetchReport())


def _inspect(git_dir: GitDir, url: str, path: str, options: CloneOptions) -> _Clone:
    """Raise unless it is such a clone of `url`."""
    config, branch, tag = git_dir.config, git_dir.branch(), None
    name = options.remote_name(config)
    saved = find_remote(config, name).url if name in remote_names(config) else None
    wanted = remote_url(url, git_dir.setup.config())
    if saved is None or _identity(remote_url(saved, config)) != _identity(wanted):
        raise Conflict(f"'{path}' is not a clone of {wanted}")
    is_mirror = config.get_bool(f"remote.{name}.mirror")
    if (git_dir.work_tree is None, is_mirror) != (options.is_bare, options.mirror):
        raise Conflict(f"'{path}' is another kind of clone; see bare= and mirror=")
    if options.branch and branch is None:
        tag = TAGS + options.branch
        tagged = git_dir.refs.get(tag)
        if not tagged or git_dir.history().commit_of(tagged) != git_dir.refs.get("HEAD"):
            raise Conflict(f"'{path}' has a detached HEAD, and is not on '{options.branch}'")
    elif options.branch and branch != options.branch:
        raise Conflict(f"'{path}' is on the branch '{branch}', not on '{options.branch}'")
    is_empty = not git_dir.refs.get("HEAD") and not git_dir.refs.all()
    return _Clone(name, saved, branch, tag, is_empty, bool(git_dir.shallow()))


def _with_credentials_of(session: Session, url: str, saved: str) -> Session:
    """The session that uses `url` for `saved`, if it has credentials that the clone left out."""
    if saved == url or without_credentials(url) == url:
        return session
    return _with_settings(session, {f"url.{url}.insteadOf": saved})


def _absolute_key_lists(git_dir: GitDir) -> dict[str, str]:
    """The caller's lists of SSH keys as a new clone finds them: from the current directory."""
    outside = git_dir.setup.config()
    return {
        key: os.path.join(os.getcwd(), path)
        for key in _KEY_LISTS
        if (path := git_dir.config.get_path(key))
        and not os.path.isabs(path)
        and path == outside.get_path(key)
    }


def _with_settings(session: Session, settings: dict[str, str]) -> Session:
    overrides = [*session.setup.overrides, *settings.items()]
    context = replace(session.context, setup=replace(session.setup, overrides=overrides))
    return replace(session, context=context)


def _refspecs(found: _Clone, options: CloneOptions) -> list[str]:
    """What to fetch. A bare clone has no refspec of its own."""
    if options.mirror:
        return []
    # HEAD would not follow a tag that moved, so that is rejected.
    tag = [f"{found.tag}:{found.tag}"] if found.tag else []
    if tag and (options.is_single_branch or not options.bare):
        return tag
    which = found.branch if options.is_single_branch and found.branch else "*"
    return [f"+{HEADS}{which}:{HEADS}{which}", *tag]


def _identity(url: Url) -> tuple[Origin, str]:
    return url.origin, os.path.realpath(url.path) if url.origin == LOCAL else url.path.rstrip("/")
