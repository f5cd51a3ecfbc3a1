"""Decides which updates a push may send: fast-forwards, and what is forced or leased."""

from collections.abc import Sequence

from gitnet.config.remotes import RemoteConfig
from gitnet.errors import NotFound
from gitnet.objects.refnames import TAGS, expansions
from gitnet.operations.push.options import PushOptions
from gitnet.operations.push.updates import Update
from gitnet.protocol.capabilities import Capabilities
from gitnet.store.git_dir import GitDir
from gitnet.store.history import History
from gitnet.store.revisions import resolve_revision

ALREADY_EXISTS = "already exists"
FETCH_FIRST = "fetch first"
NEEDS_FORCE = "needs force"
NON_FAST_FORWARD = "non-fast-forward"
STALE = "stale info"
ATOMIC_FAILED = "atomic push failed"
NOT_INCLUDED = "remote ref updated since checkout"


def apply_rules(
    git_dir: GitDir,
    remote: RemoteConfig,
    server: Capabilities,
    updates: Sequence[Update],
    options: PushOptions,
) -> None:
    """Mark each update as up to date or rejected, or leave it pending."""
    history = git_dir.history()
    leases = _Leases(git_dir, history, remote, options)
    for update in updates:
        if update.new and update.new == update.old:
            update.state = "up to date"
            continue
        if update.new and update.new not in git_dir.objects:
            raise NotFound(f"'{update.source}' is {update.new}, and there is no such object")
        broken_lease = leases.check(update)
        reason = broken_lease or why_not_fast_forward(history, update)
        if update.force or options.force or (update.is_leased and not broken_lease):
            update.is_forced = reason is not None
        elif reason:
            update.fail("rejected", reason)
        if update.state == "pending" and update.new is None and not server.supports("delete-refs"):
            update.fail("rejected", "remote does not support deleting refs")
    if options.atomic and any(update.has_failed for update in updates):
        for update in updates:
            if update.state == "pending":
                update.fail("rejected", ATOMIC_FAILED)


def why_not_fast_forward(history: History, update: Update) -> str | None:
    """git's reason why an update needs force, or None."""
    if update.old is None or update.new is None:
        return None
    if update.name.startswith(TAGS):
        return ALREADY_EXISTS
    if update.old not in history.objects:
        return FETCH_FIRST
    old, new = history.commit_of(update.old), history.commit_of(update.new)
    if old is None or new is None:
        return NEEDS_FORCE
    return None if history.is_ancestor(old, new) else NON_FAST_FORWARD


class _Leases:
    """`--force-with-lease` and `--force-if-includes`."""

    def __init__(
        self, git_dir: GitDir, history: History, remote: RemoteConfig, options: PushOptions
    ) -> None:
        self._git_dir = git_dir
        self._history = history
        self._remote = remote
        self._must_include = options.force_if_includes
        self._covers_all = "" in options.leases
        # By each name that a lease can mean: the id, "" for no ref, or None for the tracking ref's.
        self._expected: dict[str, str | None] = {}
        for lease in filter(None, options.leases):
            short, colon, revision = lease.partition(":")
            expected = resolve_revision(git_dir, revision) if revision else ""
            if expected == git_dir.format.zero:
                expected = ""
            for name in expansions(short):
                self._expected.setdefault(name, expected if colon else None)

    def check(self, update: Update) -> str | None:
        """Note whether `update` has a lease, and return how that is broken, if it is."""
        update.is_leased = self._covers_all or update.name in self._expected
        if not update.is_leased:
            return None
        if (expected := self._expected.get(update.name)) is not None:
            return None if (update.old or "") == expected else STALE
        tracking = self._remote.tracking_ref(update.name)
        if update.old != (self._git_dir.refs.get(tracking) if tracking else None):
            return STALE
        if self._must_include and tracking and not self._was_included(update, tracking):
            return NOT_INCLUDED
        return None

    def _was_included(self, update: Update, tracking: str) -> bool:
        """Whether the local branch of that name has had the remote tip since it was fetched."""
        if update.old is None:
            return True
        refs, history = self._git_dir.refs, self._history
        tracked, tip = refs.log(tracking), history.commit_of(update.old)
        fetched_at = tracked[-1].time if tracked else 0
        for entry in reversed(refs.log(update.name)):
            commit = history.commit_of(entry.new)
            if tip and commit and history.is_ancestor(tip, commit):
                return True
            if entry.time < fetched_at:
                break
        return False
