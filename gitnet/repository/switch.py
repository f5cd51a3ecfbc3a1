"""Works out what `checkout REV` means for HEAD and the branches, and records it."""

import os

from gitnet.config.remotes import all_remotes
from gitnet.errors import Conflict, NotFound
from gitnet.objects.refnames import HEADS, branch_ref, is_branch_name
from gitnet.records import record
from gitnet.repository.tracking import tracking_settings
from gitnet.repository.unfinished import read_state
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange
from gitnet.store.refs import SYMBOLIC
from gitnet.store.revisions import resolve_as


@record(frozen=True)
class Switch:
    """A planned move of HEAD from commit `old` to commit `new`.

    Without a `branch`, HEAD is detached. With a `start`, the branch is created or reset. `label`
    names the target in the reflog.
    """

    old: str | None
    new: str
    label: str
    branch: str | None = None
    start: str | None = None


def to_revision(git_dir: GitDir, revision: str, *, detach: bool) -> Switch:
    """Plan `checkout REV`. A name that only a remote has creates a tracking branch."""
    old = git_dir.refs.get("HEAD")
    branch = git_dir.branch() if revision in ("HEAD", "@") else revision
    if branch and (tip := git_dir.refs.get(HEADS + branch)):
        if detach:
            return Switch(old, tip, revision)
        _refuse_if_checked_out_elsewhere(git_dir, branch)
        return Switch(old, tip, revision, branch)
    try:
        return Switch(old, resolve_as(git_dir, revision, "commit"), revision)
    except NotFound as error:
        starts = _remote_branches_named(git_dir, revision)
        if detach or not starts:
            raise _with_hint(error, git_dir, revision) from None
    if len(starts) > 1:
        raise NotFound(f"several remotes have '{revision}'; use -b {revision} REMOTE/{revision}")
    return to_new_branch(git_dir, revision, starts[0], reset=False)


def _remote_branches_named(git_dir: GitDir, branch: str) -> list[str]:
    """The remote-tracking branches that `checkout BRANCH` may start a new branch from."""
    config = git_dir.config
    if not config.get_bool("checkout.guess", True):
        return []
    tracking = {remote.name: remote.tracking_ref(HEADS + branch) for remote in all_remotes(config)}
    found = {remote: name for remote, name in tracking.items() if name and git_dir.refs.get(name)}
    preferred = found.get(config.get("checkout.defaultRemote"))
    return [preferred] if preferred else sorted(set(found.values()))


def to_new_branch(git_dir: GitDir, branch: str, start: str, *, reset: bool) -> Switch:
    """Plan `checkout -b`, or with `reset`, `checkout -B`."""
    if git_dir.refs.get(branch_ref(branch)) and not reset:
        raise Conflict(f"the branch '{branch}' already exists")
    _refuse_if_checked_out_elsewhere(git_dir, branch)
    switch = Switch(
        git_dir.refs.get("HEAD"), resolve_as(git_dir, start, "commit"), branch, branch, start
    )
    git_dir.ref_writer.check_names([RefChange(HEADS + branch, switch.new)])
    tracking_settings(git_dir, branch, start)  # A bad setting must fail before any file moves.
    return switch


def branch_change(git_dir: GitDir, switch: Switch) -> list[RefChange]:
    """Give the branch its upstream, and return the change that makes or resets it."""
    if not (switch.branch and switch.start):
        return []
    if settings := tracking_settings(git_dir, switch.branch, switch.start):
        git_dir.set_config(settings)
    old = git_dir.refs.get(HEADS + switch.branch)
    message = f"branch: {'Reset to' if old else 'Created from'} {switch.start}"
    return [RefChange(HEADS + switch.branch, switch.new, old, message)]


def record_switch(git_dir: GitDir, switch: Switch) -> None:
    """Update HEAD, the branch and their reflogs, after the files have moved."""
    changes = branch_change(git_dir, switch)
    stays = switch.label in ("HEAD", "@") and switch.branch == git_dir.branch()
    if not stays:
        message = f"checkout: moving from {git_dir.branch() or switch.old} to {switch.label}"
        head = SYMBOLIC + HEADS + switch.branch if switch.branch else switch.new
        changes.append(RefChange("HEAD", head, message=message))
    # Or the next commit would take it for its own, and get a second parent.
    git_dir.forget_merge()
    git_dir.ref_writer.apply(*changes, follow=False)


def _refuse_if_checked_out_elsewhere(git_dir: GitDir, branch: str) -> None:
    place = git_dir.checked_out_branches().get(HEADS + branch)
    # A bisect reserves its branch against other worktrees only.
    if place and branch not in (git_dir.branch(), read_state(git_dir, "BISECT_START")):
        raise Conflict(f"the branch '{branch}' is already checked out at '{place}'")


def _with_hint(error: NotFound, git_dir: GitDir, revision: str) -> NotFound:
    if os.path.lexists(os.path.join(git_dir.work_tree or git_dir.path, revision)):
        return NotFound(f"{error}; checkout takes no paths")
    remotes = all_remotes(git_dir.config)
    if remotes and is_branch_name(revision) and not remotes[0].tracking_ref(HEADS + revision):
        fetch = f"gitnet fetch {remotes[0].name} {revision}:{revision}"
        return NotFound(f"{error}, and this clone does not follow all branches; try: {fetch}")
    return error
