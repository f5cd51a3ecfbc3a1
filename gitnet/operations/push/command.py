"""The steps of a push."""

from collections.abc import Sequence
from dataclasses import replace

from gitnet.errors import GitnetError, Unsupported
from gitnet.operations.locking import Place, open_repository
from gitnet.operations.push.destination import Destination, find_destination
from gitnet.operations.push.match import match_refs
from gitnet.operations.push.options import PushOptions
from gitnet.operations.push.report import PushReport, Table
from gitnet.operations.push.rules import apply_rules
from gitnet.operations.push.sender import Sender
from gitnet.operations.push.steps import push_updates
from gitnet.operations.push.submodules import check_submodules
from gitnet.operations.push.tracking import set_upstreams, update_tracking_refs
from gitnet.operations.results import PushResult
from gitnet.remote.connect import open_remote
from gitnet.remote.session import Session
from gitnet.repository.preflight import check_command
from gitnet.store.git_dir import GitDir


async def push(
    session: Session,
    place: Place,
    name: str | None,
    refspecs: Sequence[str],
    options: PushOptions,
    report: PushReport,
) -> PushResult:
    """Push from the repository at `place` to the remote or URL `name`.

    Of a remote's several push URLs, one that fails stops no other.
    """
    run = session.workers.run
    async with (
        open_repository(session, place) as git_dir,
        session.workers.holding(git_dir.writable_scratch()),  # It removes a killed run's pack.
    ):
        await run(check_command, git_dir, "push", skips_hooks=options.no_verify)
        destination = await run(find_destination, git_dir, name, refspecs, options)
        session = session.with_credentials_for(destination.urls[0], git_dir.config)
        failures = []
        for url in destination.urls:
            try:
                await push_to(session, git_dir, destination, url, report)
            except GitnetError as error:
                failures.append(error)
    result = report.result(session.sent)
    if failures:
        for later in failures[1:]:
            session.reporter.warn(str(later))
        failures[0].push_result = result if result.updates else None
        raise failures[0]
    return result


async def push_to(
    session: Session, git_dir: GitDir, destination: Destination, url: str, report: PushReport
) -> None:
    """Push to one URL."""
    run, options = session.workers.run, destination.options
    target = replace(destination.remote, url=url)

    # 1. Connect to receive-pack, which lists its refs and capabilities.
    remote = await open_remote(session, target, git_dir.config, for_push=True)
    sender = await Sender.start(session, git_dir, target, remote, options)

    # 2. Pair our refs with the server's, and reject what may not be updated.
    updates = await run(match_refs, git_dir, sender.refs, destination.refspecs, options)
    await run(apply_rules, git_dir, target, remote.capabilities, updates, options)
    report.tables.append(Table(str(remote.url), updates))
    pending = [update for update in updates if update.state == "pending"]

    # 3. Find the objects that the server lacks, and check them before anything is sent.
    if pending and remote.capabilities.supports("push-cert") and _signs_if_asked(git_dir):
        raise Unsupported("the server asks for a signed push, and push.gpgSign is 'if-asked'")
    if pending:
        selection = await sender.select([update.command for update in pending])
        await run(check_submodules, git_dir, selection.commits)

    if options.dry_run:
        for update in pending:
            update.state = "ok"
    else:
        try:
            # 4. Upload the LFS objects, and then send the commands and the pack.
            await sender.upload_lfs(pending)
            await push_updates(sender, updates)
        finally:
            # 5. Update the remote-tracking refs, also after a push that got only part of the way.
            await session.workers.clean_up(
                lambda: update_tracking_refs(git_dir, target, updates, session.reporter.warn)
            )
    if options.set_upstream:
        report.upstreams += await run(
            set_upstreams, git_dir, destination.remote, updates, dry_run=options.dry_run
        )


def _signs_if_asked(git_dir: GitDir) -> bool:
    return (git_dir.config.get("push.gpgSign") or "").lower() == "if-asked"
