"""The operations that git can leave half done, and what each means for a gitnet command."""

import os

from gitnet.errors import Conflict
from gitnet.store.git_dir import GitDir

_AUTOSTASH = "MERGE_AUTOSTASH"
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
    return git_dir.refs.state_text(name)


def unfinished_command(git_dir: GitDir) -> str | None:
    """The git command that waits for `--continue` or `--abort`."""
    for name, command in _COMMAND_BY_FILE.items():
        if os.path.exists(f"{git_dir.path}/{name}") or read_state(git_dir, name):
            return command
    if steps := read_state(git_dir, "sequencer/todo"):
        return "revert" if steps.startswith("revert") else "cherry-pick"
    return None


def refuse_pull_if_unfinished(git_dir: GitDir) -> None:
    """Refuse to pull during a merge, rebase or the like: it would move their branch."""
    refuse_if_autostashed(git_dir)
    command = unfinished_command(git_dir)
    if command == "merge":
        raise Conflict("a merge is unfinished; commit it, or drop it with checkout -f")
    if command:
        raise Conflict(
            f"git {command} is unfinished; end it with git {command} --continue or --abort"
        )


def refuse_if_autostashed(git_dir: GitDir) -> None:
    """Refuse to end a merge that has an autostash: applying it needs a content merge."""
    if read_state(git_dir, _AUTOSTASH):
        raise Conflict(
            "a merge is unfinished, and its --autostash has local changes that gitnet cannot "
            "put back; end the merge with git commit, or git merge --abort"
        )
