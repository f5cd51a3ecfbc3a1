"""Clone."""

from collections.abc import Sequence
from contextlib import closing

from gitnet.config.refspec import Refspec
from gitnet.operations.clone.directory import CloneDirectory, default_directory
from gitnet.operations.clone.populate import Populate, Recipe, config_before_clone
from gitnet.operations.options import CloneOptions
from gitnet.operations.submodules import update_submodules
from gitnet.remote.session import Session
from gitnet.store.git_dir import GitDir
from gitnet.transport.url import Url


async def clone(
    session: Session,
    url: str,
    path: str | None,
    options: CloneOptions,
    excluded: Sequence[Refspec] = (),
) -> GitDir:
    workers = session.workers
    config = await workers.run(config_before_clone, session.setup, url, None, options)
    source = Url.rewritten(url, config)
    if path is None:
        path = default_directory(source, bare=options.is_bare)
    # Objects that came without these checks must not pass for checked ones.
    checks = [f"{key}={value}" for key, value, _ in config.settings if "fsck" in str(key)]
    terms = " ".join([options.history_terms, *checks, config.get("clone.rejectShallow") or ""])
    destination = await workers.run(
        CloneDirectory, path, source, terms, session.setup, bare=options.is_bare
    )
    settings = []
    if options.recurse_submodules:
        settings.append(("submodule.active", "."))
        if config.get_bool("submodule.stickyRecursiveClone"):
            settings.append(("submodule.recurse", "true"))
    recipe = Recipe(
        url,
        destination.location,
        options,
        None,
        settings,
        destination.announce,
        excluded,
        destination.mark_fetched,
    )
    try:
        if await workers.run(destination.take):
            await _fill(session, recipe)
        git_dir = await workers.run(GitDir, destination.location, session.setup, session.limits)
        await workers.run(destination.finish)
    except BaseException:
        await workers.clean_up(lambda: destination.release(keep_partial=options.keep_partial))
        raise
    return git_dir


async def _fill(session: Session, recipe: Recipe) -> None:
    populate = Populate(session, recipe)
    await populate.run()
    if recipe.options.recurse_submodules and recipe.options.checks_out:
        with closing(populate.git_dir) as git_dir:
            await update_submodules(session, git_dir, recipe.options)
    await session.workers.run(populate.finish)
