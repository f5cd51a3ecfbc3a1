"""The steps of a fetch."""

from collections.abc import Sequence

from gitnet.config.refspec import parse_operands
from gitnet.config.remotes import RemoteConfig, find_remote
from gitnet.errors import GitnetError, UsageError, translating_os_errors
from gitnet.operations.fetch.objects import download_wanted
from gitnet.operations.fetch.options import FetchOptions
from gitnet.operations.fetch.plan import FetchPlan, plan_fetch
from gitnet.operations.fetch.ref_map import RefMap
from gitnet.operations.fetch.remotes import credential_url, remote_group
from gitnet.operations.fetch.report import FetchReport
from gitnet.operations.fetch.update_refs import apply_fetch, follow_remote_head
from gitnet.operations.locking import Place, lock_repository
from gitnet.operations.results import FetchResult
from gitnet.remote.connect import open_remote
from gitnet.remote.download import retry_if_refs_moved
from gitnet.remote.session import Session
from gitnet.repository.preflight import check_command
from gitnet.store.git_dir import GitDir
from gitnet.store.repack import auto_repack


async def fetch(
    session: Session,
    place: Place,
    name: str | None,
    refspecs: Sequence[str],
    options: FetchOptions,
    report: FetchReport,
) -> FetchResult:
    """Fetch into the repository at `place` from the remote, group or URL `name`."""
    async with lock_repository(session, place) as git_dir:
        await session.workers.run(check_command, git_dir, "fetch")
        url = await session.workers.run(credential_url, git_dir, name)
        session = session.with_credentials_for(url, git_dir.config)
        await fetch_remotes(session, git_dir, name, refspecs, options, report)
    return report.result(session.received)


async def fetch_remotes(
    session: Session,
    git_dir: GitDir,
    name: str | None,
    refspecs: Sequence[str],
    options: FetchOptions,
    report: FetchReport,
) -> None:
    """Fetch from one remote or from several. Of several, one that fails stops no other."""
    run, config = session.workers.run, git_dir.config
    if options.unshallow and not await run(git_dir.shallow):
        raise UsageError("--unshallow makes no sense here: the history is complete")
    branch = await run(git_dir.branch)
    names = remote_group(config, branch, name, refspecs, options.all)
    failures = []
    for member in [name] if names is None else names:
        try:
            remote = find_remote(config, member, branch)
            await fetch_remote(session, git_dir, remote, refspecs, options, report)
        except GitnetError as error:
            if names is None:
                raise
            failures.append(error.with_context(f"could not fetch {member}"))
    if failures:
        for later in failures[1:]:
            session.reporter.warn(str(later))
        failures[0].fetch_result = report.result(session.received)
        raise failures[0]


async def fetch_remote(
    session: Session,
    git_dir: GitDir,
    source: RemoteConfig,
    refspecs: Sequence[str],
    options: FetchOptions,
    report: FetchReport,
) -> None:
    """Fetch from one remote."""
    run, config = session.workers.run, git_dir.config
    ref_map = RefMap(source, parse_operands(refspecs), options, config, await run(git_dir.branch))
    if not options.dry_run:
        await run(report.write_fetch_head, git_dir)  # git empties it first, too.

    # 1. Connect, and learn what the server can do.
    remote = await open_remote(session, source, config)

    async def list_and_download() -> FetchPlan:
        # 2. List its refs, and choose by the refspecs which to take and where each goes.
        listing = await remote.list_refs(ref_map.prefixes())
        plan = await run(plan_fetch, git_dir, remote, ref_map, listing)
        # 3. Negotiate, download and check the objects, and then the tags that point into them.
        await download_wanted(session, remote, git_dir, source, plan, options)
        return plan

    plan = await retry_if_refs_moved(remote, list_and_download)

    # 4. Prune, update the refs, and write FETCH_HEAD.
    await run(apply_fetch, git_dir, plan, options, report)
    if source.name and not options.dry_run:
        await run(follow_remote_head, git_dir, source.name, plan.listing, ref_map.follow_head)

    # 5. Merge packs, if many have piled up.
    if plan.changed_tips and not (options.unpack or options.dry_run):
        await run(repack_after_fetch, session, git_dir)


def repack_after_fetch(session: Session, git_dir: GitDir) -> None:
    """Repack if that is due. A failure is only a warning, since the fetch is done."""
    git_dir.scratch.remove_keep_files()
    try:
        with translating_os_errors():
            auto_repack(git_dir)
    except GitnetError as error:
        session.reporter.warn(f"the fetch is done, but the repack after it failed: {error}")
