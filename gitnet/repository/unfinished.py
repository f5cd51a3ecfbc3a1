"""The operations that git can leave half done, and what each means for a gitnet command."""

import os

from gitnet.errors import Conflict
from gitnet.objects.refnames import HEADS
from gitnet.store.files import list_if_present, read_if_present, remove_if_present, remove_tree
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange

_AUTOSTASH = "MERGE_AUTOSTASH"
_STASH = "refs/stash"
# The first that exists decides: a rebase also leaves the files of the step that it stopped at.
_COMMAND_BY_FILE = {
    "rebase-apply/applying": "am",
    "rebase-apply": "rebase",
    "rebase-merge": "rebase",
    "MERGE_HEAD": "merge",
    "CHERRY_PICK_HEAD": "cherry-pick",
    "REVERT_HEAD": "revert",
}


def read_state(git_dir: GitDir, name: str) -> str:
    """The text of one of git's state files, or nothing."""
    return _read(f"{git_dir.path}/{name}")


def unfinished_command(git_dir: GitDir) -> str | None:
    """The git command that waits for `--continue` or `--abort`."""
    for name, command in _COMMAND_BY_FILE.items():
        if os.path.exists(f"{git_dir.path}/{name}"):
            return command
    if steps := read_state(git_dir, "sequencer/todo"):
        return "revert" if steps.startswith("revert") else "cherry-pick"
    return None


def refuse_pull_if_unfinished(git_dir: GitDir) -> None:
    """A pull would move the branch away from under the operation."""
    refuse_if_autostashed(git_dir)
    command = unfinished_command(git_dir)
    if command == "merge":
        raise Conflict("a merge is unfinished; commit it, or drop it with checkout -f")
    if command:
        raise Conflict(
            f"git {command} is unfinished; end it with git {command} --continue or --abort"
        )


def refuse_if_autostashed(git_dir: GitDir) -> None:
    """Putting stashed edits back takes a merge of files, which only git can do."""
    if read_state(git_dir, _AUTOSTASH):
        raise Conflict(
            "a merge is unfinished, and its --autostash holds local changes that gitnet cannot "
            "put back; end the merge with git commit, or git merge --abort"
        )


def end_merge_or_pick(git_dir: GitDir) -> None:
    """Remove the state of a merge, cherry-pick or revert, as git's commit and checkout do."""
    _save_autostash(git_dir)
    was_picking = read_state(git_dir, "CHERRY_PICK_HEAD") or read_state(git_dir, "REVERT_HEAD")
    git_dir.forget_merge()
    if was_picking and len(read_state(git_dir, "sequencer/todo").splitlines()) == 1:
        remove_tree(f"{git_dir.path}/sequencer")


def command_using_branch(git_dir: GitDir, branch: str) -> str | None:
    """The bisect or rebase, in any worktree, that will return to the branch or move it."""
    linked = f"{git_dir.common}/worktrees"
    for home in (git_dir.common, *(f"{linked}/{name}" for name in list_if_present(linked))):
        if _read(f"{home}/BISECT_START").removeprefix(HEADS) == branch:
            return "bisect"
        if HEADS + branch in _read(f"{home}/rebase-merge/update-refs").split():
            return "rebase"
    return None


def _save_autostash(git_dir: GitDir) -> None:
    if not (stash := read_state(git_dir, _AUTOSTASH)):
        return
    # The list of stashes is a reflog, and one that exists is always written to.
    log = f"{git_dir.common}/logs/{_STASH}"
    if not os.path.exists(log):
        git_dir.scratch.replace(log, b"")
    git_dir.ref_writer.apply(RefChange(_STASH, stash, git_dir.refs.get(_STASH), "autostash"))
    remove_if_present(f"{git_dir.path}/{_AUTOSTASH}")
    git_dir.setup.warn("the changes that the merge stashed are now in the stash; see git stash pop")


def _read(path: str) -> str:
    return os.fsdecode(read_if_present(path) or b"").strip()
