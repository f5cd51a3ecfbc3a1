"""Updates the local refs after a download, by git's rules for what may replace what."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from gitnet.errors import Conflict, GitnetError
from gitnet.objects.refnames import HEADS, REMOTES, TAGS
from gitnet.operations.fetch.options import FetchOptions
from gitnet.operations.fetch.plan import FetchPlan
from gitnet.operations.fetch.ref_map import Wanted
from gitnet.operations.fetch.report import FetchReport, Table, describe
from gitnet.operations.remote_head import guess_head_branch
from gitnet.operations.results import RefUpdate, Status
from gitnet.protocol.advertisement import RefListing
from gitnet.store.git_dir import GitDir
from gitnet.store.history import History
from gitnet.store.interrupted_pack import InterruptedPack
from gitnet.store.ref_writer import RefChange
from gitnet.store.refs import SYMBOLIC

_WOULD_CLOBBER = "would clobber existing tag"


def apply_fetch(
    git_dir: GitDir,
    plan: FetchPlan,
    options: FetchOptions,
    report: FetchReport,
    before_writing: Callable[[Sequence[RefUpdate]], None] | None = None,
) -> None:
    """Prune and update the refs, and add the outcome to `report` and to FETCH_HEAD."""

    def write(rows: list[RefUpdate | str]) -> list[RefUpdate | str]:
        if options.dry_run:
            return rows
        updates = [row for row in rows if isinstance(row, RefUpdate)]
        if before_writing:
            before_writing(updates)
        failed = _write_refs(git_dir, updates, report, atomic=options.atomic)
        return [failed.get(row, row) if isinstance(row, RefUpdate) else row for row in rows]

    fetched, tags = plan.wanted, plan.followed_tags
    if options.atomic:
        fetched, tags = fetched + tags, []
    pruned = [RefUpdate(name, plan.local[name], None, "deleted") for name in plan.stale]
    rows = write([*pruned, *_classify_all(git_dir, plan, fetched, options.force)])
    rejected = [row for row in rows if isinstance(row, RefUpdate) and row.status == "rejected"]
    # As in git, a rejection holds back the tags that were found in the new history.
    if tags and not rejected:
        rows += write(_classify_all(git_dir, plan, tags, options.force))
        fetched = fetched + tags
    if not options.dry_run:
        InterruptedPack(git_dir).discard()  # The refs are up to date, so nothing is left to resume.

    report.tables.append(Table(plan.url, rows))
    report.for_merge += (entry.ref for entry in plan.wanted if entry.role == "merge")
    if any(update.reason == _WOULD_CLOBBER for update in rejected):
        report.hints.add("--force moves a tag that was moved on the server")
    if not options.dry_run and not (options.atomic and rejected):
        arrived = (entry for entry in fetched if entry.ref.id in plan.connected)
        report.add_to_fetch_head(git_dir, arrived, plan.url)
        report.write_fetch_head(git_dir)


def _classify_all(
    git_dir: GitDir, plan: FetchPlan, wanted: list[Wanted], force: bool
) -> list[RefUpdate | str]:
    """A row for each ref that changes, or that goes only to FETCH_HEAD, in git's order."""
    history = git_dir.history()
    rows: list[RefUpdate | str] = []
    for entry in sorted(
        wanted, key=lambda entry: (entry.role != "merge", entry.role == "unlisted")
    ):
        old = plan.local.get(entry.local) if entry.local else None
        has_arrived = entry.ref.id in plan.connected
        if entry.local and old and old.startswith(SYMBOLIC):
            old = git_dir.refs.get(entry.local)
        if entry.local is None and has_arrived:
            rows.append(entry.ref.name)
        elif old != entry.ref.id:
            rows.append(classify_update(history, entry, old, has_arrived, entry.force or force))
    return rows


def classify_update(
    history: History, wanted: Wanted, old: str | None, has_arrived: bool, force: bool
) -> RefUpdate:
    """Whether the local ref is new, fast-forwards, is forced, or may not move."""
    ref, name = wanted.ref, wanted.local or "FETCH_HEAD"

    def update(status: Status, reason: str | None = None) -> RefUpdate:
        return RefUpdate(name, old, ref.id, status, ref.name, reason)

    if not has_arrived:
        return update("rejected", "shallow roots are not allowed to be updated")
    after = history.commit_of(ref.id)
    if name.startswith(HEADS) and after != ref.id:
        return update("rejected", "a branch must point at a commit")
    if old is None:
        return update("new")
    if name.startswith(TAGS):
        return update("forced") if force else update("rejected", _WOULD_CLOBBER)
    before = history.commit_of(old)
    if before is None or after is None:
        return update("forced")
    if history.is_ancestor(before, after):
        return update("fast-forward")
    return update("forced") if force else update("rejected", "non-fast-forward")


def _write_refs(
    git_dir: GitDir, updates: Sequence[RefUpdate], report: FetchReport, *, atomic: bool
) -> Mapping[RefUpdate, RefUpdate]:
    """Make the changes. Returns those that could not be made, each with its rejection."""
    accepted = [update for update in updates if update.status != "rejected"]
    if atomic and len(accepted) < len(updates):
        return _rejections(accepted, "another ref of this atomic fetch failed")
    action, writer, failed = report.reflog_action(git_dir), git_dir.ref_writer, {}
    by_change = {
        RefChange(one.name, one.new, one.old, f"{action}: {_reflog_message(one)}"): one
        for one in accepted
    }
    # Pruning comes first, so that `a/b` can take the place of `a`.
    together = [change for change in by_change if atomic or change.new is None]
    failures: list[tuple[Sequence[RefChange], GitnetError]] = []
    try:
        writer.apply(*together)
    except Conflict as conflict:
        failures.append((together, conflict))
    if not atomic:
        failures += writer.apply_each([change for change in by_change if change.new is not None])
    for changes, error in failures:
        if not isinstance(error, Conflict):
            raise error
        failed.update(_rejections([by_change[change] for change in changes], str(error)))
        if _is_blocked_by_another_ref(git_dir, changes):
            report.hints.add("--prune drops the refs that are gone from the server")
    return failed


def follow_remote_head(git_dir: GitDir, remote: str, listing: RefListing, mode: str) -> None:
    """Point `refs/remotes/REMOTE/HEAD` at the server's default branch, as `mode` says.

    `mode` is a value of `remote.<name>.followRemoteHEAD`.
    """
    if mode == "never":
        return
    default = guess_head_branch({ref.name: ref for ref in listing.refs}, git_dir.config)
    if default is None:
        return
    head, short = f"{REMOTES}{remote}/HEAD", default.name.removeprefix(HEADS)
    target = f"{REMOTES}{remote}/{short}"
    current = git_dir.refs.raw(head)
    if current == SYMBOLIC + target or git_dir.refs.get(target) is None:
        return
    if current is None or mode == "always":
        git_dir.ref_writer.apply(RefChange(head, SYMBOLIC + target, message="fetch"), follow=False)
    elif mode.startswith("warn") and mode != f"warn-if-not-{short}":
        git_dir.setup.warn(f"HEAD at '{remote}' is '{short}', but {head} points elsewhere")


def _is_blocked_by_another_ref(git_dir: GitDir, changes: Sequence[RefChange]) -> bool:
    try:
        git_dir.ref_writer.check_names(changes)
    except Conflict:
        return True
    return False


def _rejections(updates: Sequence[RefUpdate], reason: str) -> dict[RefUpdate, RefUpdate]:
    return {update: replace(update, status="rejected", reason=reason) for update in updates}


def _reflog_message(update: RefUpdate) -> str:
    if update.status == "new":
        noun = {"branch": "head", "tag": "tag"}.get(describe(update.source or "")[0], "ref")
        return f"storing {noun}"
    if update.name.startswith(TAGS):
        return "updating tag"
    return "forced-update" if update.status == "forced" else update.status
