"""Clones a repository to a path, or brings the clone that is there up to date."""

import os
from contextlib import closing
from dataclasses import replace

from gitnet.config.remotes import find_remote, remote_names
from gitnet.errors import Conflict, RepositoryNotFound
from gitnet.operations.clone.command import clone
from gitnet.operations.clone.directory import DirectoryInUse
from gitnet.operations.clone.options import CloneOptions
from gitnet.operations.fetch.command import fetch
from gitnet.operations.fetch.options import FetchOptions
from gitnet.operations.fetch.report import FetchReport
from gitnet.operations.locking import open_repository
from gitnet.operations.pull import PullOptions, pull
from gitnet.operations.results import FetchResult, RefUpdate
from gitnet.remote.session import Session
from gitnet.sanitize import without_credentials
from gitnet.store.git_dir import GitDir
from gitnet.transport.remote_url import LOCAL, remote_url
from gitnet.transport.url import Origin, Url


async def clone_or_update(
    session: Session, url: str, path: str, options: CloneOptions
) -> FetchResult:
    """The clone is tried first, because it waits for its turn and then sees what is there."""
    run = session.workers.run
    try:
        with closing(await clone(session, url, path, options)) as git_dir:
            refs = sorted((await run(git_dir.refs.all)).items())
        updates = tuple(RefUpdate(name, None, new, "new") for name, new in refs)
        return FetchResult(updates, session.received.pack_bytes, session.received.objects)
    except DirectoryInUse as error:
        in_use = error
    try:
        async with open_repository(session, path) as git_dir:
            name, saved, branch = await run(_check_is_the_same, git_dir, url, path, options)
    except RepositoryNotFound:
        raise in_use from None

    if saved != url and without_credentials(url) != url:  # A clone does not save them.
        overrides = [*session.setup.overrides, (f"url.{url}.insteadOf", saved)]
        context = replace(session.context, setup=replace(session.setup, overrides=overrides))
        session = replace(session, context=context)
    if branch and not options.is_bare:
        pulling = PullOptions(
            prune=True, lfs=options.lfs, recurse_submodules=options.recurse_submodules
        )
        return await pull(session, path, name, [], pulling, FetchReport("pull"))
    refspecs = []
    if options.bare and not options.mirror:  # Such a clone has no refspec of its own.
        which = branch if options.is_single_branch and branch else "*"
        refspecs = [f"+refs/heads/{which}:refs/heads/{which}"]
    return await fetch(session, path, name, refspecs, FetchOptions(prune=True), FetchReport())


def _check_is_the_same(
    git_dir: GitDir, url: str, path: str, options: CloneOptions
) -> tuple[str, str, str | None]:
    """Raise unless it is such a clone of `url`. Returns its remote, its URL and its branch."""
    config, branch = git_dir.config, git_dir.branch()
    name = options.remote_name(config)
    saved = find_remote(config, name).url if name in remote_names(config) else None
    wanted = remote_url(url, git_dir.setup.config())
    if saved is None or _identity(remote_url(saved, config)) != _identity(wanted):
        raise Conflict(f"'{path}' is not a clone of {wanted}")
    is_mirror = config.get_bool(f"remote.{name}.mirror")
    if (git_dir.work_tree is None, is_mirror) != (options.is_bare, options.mirror):
        raise Conflict(f"'{path}' is another kind of clone; see bare= and mirror=")
    if options.branch and branch not in (None, options.branch):
        raise Conflict(f"'{path}' is on the branch '{branch}', not on '{options.branch}'")
    return name, saved, branch


def _identity(url: Url) -> tuple[Origin, str]:
    return url.origin, os.path.realpath(url.path) if url.origin == LOCAL else url.path.rstrip("/")
