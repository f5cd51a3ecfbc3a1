"""Records a push in the repository: the remote-tracking refs, and the upstream of `-u`."""

from collections.abc import Sequence

from gitnet.config.remotes import RemoteConfig
from gitnet.errors import GitnetError, translating_os_errors
from gitnet.objects.refnames import HEADS, REMOTES
from gitnet.operations.push.updates import Update
from gitnet.progress import Warn
from gitnet.repository.tracking import settings_for_upstream
from gitnet.sanitize import without_secrets
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange


def update_tracking_refs(
    git_dir: GitDir, remote: RemoteConfig, updates: Sequence[Update], warn: Warn
) -> None:
    """Make them show what the server now has. A failure is a warning, since the push is done."""
    if not remote.refspecs:
        return
    current, changes = git_dir.refs.all(), []
    for update in updates:
        values = [(row.name, row.new) for row in update.results() if row.status != "rejected"]
        if update.state == "up to date":
            values = [(update.name, update.new)]
        for name, new in values:
            tracking = remote.tracking_ref(name)
            if tracking is None or current.get(tracking) == new:
                continue
            # In a mirror the tracking ref is the branch itself, which must not go back to a step.
            is_final = update.state in ("ok", "up to date") and new == update.new
            if (is_final or tracking.startswith(REMOTES)) and (not new or new in git_dir.objects):
                changes.append(RefChange(tracking, new, message="update by push"))
    # Deletes come first, so that `a/b` can take the place of `a`.
    deletes = [change for change in changes if change.new is None]
    failures: list[tuple[Sequence[RefChange], GitnetError]] = []
    try:
        with translating_os_errors():
            git_dir.ref_writer.apply(*deletes)
    except GitnetError as error:
        failures.append((deletes, error))
    failures += git_dir.ref_writer.apply_each([change for change in changes if change.new])
    for batch, failure in failures:
        warn(f"the push is done, but '{batch[0].name}' could not be updated: {failure}")


def set_upstreams(
    git_dir: GitDir, remote: RemoteConfig, updates: Sequence[Update], *, dry_run: bool
) -> list[tuple[str, str, str]]:
    """Make each pushed branch track its destination. Returns each branch, remote and ref."""
    name = remote.name or without_secrets(remote.url)
    upstreams, settings = [], []
    for update in updates:
        source = git_dir.refs.follow(update.source)[0] if update.source else ""
        is_branch = source.startswith(HEADS) and update.name.startswith(HEADS)
        is_itself = name == "." and source == update.name
        if is_branch and not is_itself and update.state in ("ok", "up to date"):
            branch = source.removeprefix(HEADS)
            upstreams.append((branch, name, update.name))
            settings += settings_for_upstream(git_dir.config, branch, name, update.name)
    if settings and not dry_run:
        git_dir.replace_config(settings)
    return upstreams
