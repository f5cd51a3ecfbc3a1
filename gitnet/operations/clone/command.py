"""The steps of a clone."""

import math
from contextlib import closing
from dataclasses import replace
from functools import partial

import anyio

from gitnet.config.remotes import RemoteConfig
from gitnet.config.unsupported import check_settings
from gitnet.operations.clone.directory import CloneDirectory, default_directory
from gitnet.operations.clone.options import CloneOptions, config_before_clone, resume_key
from gitnet.operations.clone.refs import CloneRefs, prefixes_for, tip_of_clone
from gitnet.operations.clone.spec import CloneSpec
from gitnet.operations.clone.writing import (
    apply_options,
    warn_after_checkout,
    write_config,
    write_head,
    write_initial_refs,
    write_refs,
)
from gitnet.operations.locking import in_turn
from gitnet.operations.options import NewSubmodule
from gitnet.protocol.advertisement import RefListing
from gitnet.remote.base import FetchPackArgs, Remote
from gitnet.remote.connect import allowed_url, open_remote
from gitnet.remote.download import download, retry_if_refs_moved
from gitnet.remote.session import Session
from gitnet.store.creation import create_git_dir
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_backends import default_ref_format
from gitnet.store.reference_repos import dissociate
from gitnet.transport.remote_url import LOCAL


async def clone(session: Session, url: str, path: str | None, options: CloneOptions) -> GitDir:
    """Clone `url` into the directory `path`. If that fails, leave the directory as it was."""
    run = session.workers.run
    config = await run(config_before_clone, session.setup, url, None, options)
    source = await run(allowed_url, session, url, config)
    if source.origin == LOCAL:
        await session.workers.load("operations.clone.local")
        from gitnet.operations.clone.local import absolute_source

        url = await run(absolute_source, url, source, config, session.setup)
        source = await run(allowed_url, session, url, config)
    session = session.with_credentials_for(url, config)
    if path is None:
        path = default_directory(source, bare=options.is_bare)
    key = resume_key(options, config, await run(_ref_format, session, options))
    directory = await run(CloneDirectory, path, source, key, session.setup, bare=options.is_bare)
    spec = CloneSpec(
        url,
        directory.location,
        options,
        after_download=directory.mark_fetched,
        before_first_checkout=directory.record_names,
    )
    release = partial(directory.release, keep_partial=options.keep_partial)
    async with in_turn(session, directory.location.git_dir, directory.claim, release) as is_needed:
        try:
            if is_needed:
                await clone_into(session, spec)
            git_dir = await run(GitDir, directory.location, session.setup, session.limits)
            if options.verify_signatures and not is_needed:  # A killed run may not have checked.
                with closing(git_dir):
                    await _verify(session, git_dir, await run(tip_of_clone, git_dir, options))
            await run(directory.finish)
        except anyio.get_cancelled_exc_class():
            if not options.keep_partial:  # Removing many files would keep the caller waiting.
                await session.workers.clean_up(directory.move_aside)
                await session.workers.in_background(directory.remove_what_was_moved)
            raise
    return git_dir


async def clone_into(session: Session, spec: CloneSpec) -> GitDir:
    """Fill an empty git directory: that of the clone which was asked for, or of a submodule."""
    run, options, setup = session.workers.run, spec.options, session.setup
    config = await run(config_before_clone, setup, spec.url, spec.location.git_dir, options)
    check_settings(config, setup, "clone")

    # 1. Connect, and learn what the server can do and which hash it uses.
    remote = await open_remote(session, RemoteConfig(options.remote_name(config), spec.url), config)

    # 2. Make the git directory.
    git_dir = await run(_create, session, spec, remote)

    async def list_and_download() -> tuple[CloneRefs, set[str]]:
        # 3. List the server's refs, and choose which to take and which to check out.
        prefixes = prefixes_for(options, config)
        listing = await remote.list_refs(prefixes) if prefixes else RefListing([])
        refs = await run(CloneRefs, listing, options, config)
        # 4. Download the pack. It is indexed and checked as it arrives.
        return refs, await _download(session, remote, git_dir, spec, refs)

    with closing(git_dir):
        async with session.workers.holding(git_dir.scratch):
            await run(apply_options, git_dir, options, session.reporter.warn)
            refs, connected = await retry_if_refs_moved(remote, list_and_download)

            # 5. Write the config and the refs. If asked to, check who has signed the tip.
            await run(write_config, session, git_dir, spec, refs)
            commit = await run(write_refs, git_dir, spec, refs, connected, session.reporter.warn)
            if options.verify_signatures:
                await _verify(session, git_dir, refs.start.id if refs.start else None)

            # 6. Write the working files and the index.
            if commit and options.checks_out:
                await session.workers.load("operations.worktree")
                from gitnet.operations.worktree import WorktreeUpdate, update_worktree

                update = WorktreeUpdate(
                    None,
                    commit,
                    lfs=options.lfs,
                    is_fresh=spec.is_fresh,
                    before_writing=spec.before_first_checkout,
                )
                await update_worktree(session, git_dir, update)
                await run(warn_after_checkout, git_dir, options, commit, session.reporter.warn)
            if options.dissociate:  # Only now: the checkout takes LFS objects from references too.
                await run(dissociate, git_dir)

        # 7. Clone the submodules.
        if options.recurse_submodules and options.checks_out:
            await session.workers.load("operations.submodules")
            from gitnet.operations.submodules import SubmoduleUpdate

            await SubmoduleUpdate(session, git_dir, options, clone_submodule).run(None)

        # 8. Write HEAD. Until it exists, git does not take the directory for a repository.
        await run(write_head, git_dir, spec, refs, commit)
    return git_dir


async def clone_submodule(session: Session, submodule: NewSubmodule) -> GitDir:
    """Clone a submodule into its place below `.git/modules`, and detach it at its commit."""
    options = CloneOptions(
        depth=1 if submodule.is_shallow else None,
        single_branch=submodule.single_branch,
        lfs=submodule.lfs,
        no_local=submodule.no_local,
        ref_format=submodule.ref_format,
    )
    spec = CloneSpec(
        submodule.url,
        submodule.location,
        options,
        detach_at=submodule.commit,
        is_fresh=not submodule.has_files,
    )
    return await clone_into(session, spec)


def _ref_format(session: Session, options: CloneOptions) -> str:
    return options.ref_format or default_ref_format(session.setup)


def _create(session: Session, spec: CloneSpec, remote: Remote) -> GitDir:
    object_format, ref_format = (
        remote.capabilities.object_format,
        _ref_format(session, spec.options),
    )
    return create_git_dir(spec.location, object_format, session.setup, session.limits, ref_format)


async def _download(
    session: Session, remote: Remote, git_dir: GitDir, spec: CloneSpec, refs: CloneRefs
) -> set[str]:
    options, wants = spec.options, list(refs.wants)
    if spec.detach_at and options.deepen_args and remote.capabilities.version == 2:
        wants.append(spec.detach_at)  # It will hardly be a tip, and this saves a round trip.
    args = FetchPackArgs(
        wants,
        tags={tag.id: tag.peeled or tag.id for tag in refs.tags_to_follow},
        advertised=refs.wants,
        deepen=options.deepen_args,
        update_shallow=True,
        reject_shallow=git_dir.config.get_bool("clone.rejectShallow"),
        unpack_below=math.inf if options.unpack else 0,
        filter=options.filter_spec,
        promisor=bool(options.filter),
        keep_partial=options.keep_partial,
    )
    # Linked objects are not hashed, so a signature would say nothing about them.
    may_link = remote.url.origin == LOCAL and not options.verify_signatures
    if may_link and await _link(session, remote, git_dir, options):
        # As in git, the source's refs are trusted. Any other id is checked.
        listed = [*args.tags, *(() if options.revision else refs.wants)]
        connected = await session.workers.run(lambda: {i for i in listed if i in git_dir.objects})
        rest = [want for want in wants if want not in connected]
        args = FetchPackArgs(rest)
        connected |= await download(session, remote, git_dir, args) if rest else set()
    else:
        connected = await download(session, remote, git_dir, args)
    if spec.detach_at and spec.detach_at not in connected:
        # With refs to negotiate from, the history does not come a second time.
        await session.workers.run(write_initial_refs, git_dir, refs)
        await download(session, remote, git_dir, replace(args, wants=[spec.detach_at]))
    return connected


async def _verify(session: Session, git_dir: GitDir, tip: str | None) -> None:
    await session.workers.load("operations.verification")
    from gitnet.operations.verification import verify_tip

    await verify_tip(session, git_dir, tip)


async def _link(session: Session, remote: Remote, git_dir: GitDir, options: CloneOptions) -> bool:
    from gitnet.operations.clone.local import link_if_possible

    warn = session.reporter.warn_once
    return await session.workers.run(link_if_possible, remote, git_dir, options, warn)
