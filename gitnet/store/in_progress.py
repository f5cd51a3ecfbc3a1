"""What git keeps on disk while a merge, cherry-pick, revert, rebase or bisection is under way."""

import os
from collections.abc import Callable

from gitnet.errors import CorruptData
from gitnet.objects.refnames import HEADS
from gitnet.store.files import read_if_present, remove_tree
from gitnet.store.ref_writer import RefChange, RefWriter
from gitnet.store.refs import Refs

_PICK_STATE = ("CHERRY_PICK_HEAD", "REVERT_HEAD")
_MERGE_STATE = ("MERGE_HEAD", "MERGE_MODE", "MERGE_MSG", "MERGE_RR", "AUTO_MERGE", "SQUASH_MSG")
_AUTOSTASH = "MERGE_AUTOSTASH"
_STASH = "refs/stash"


def remove_merge_state(refs: Refs, writer: RefWriter[Refs]) -> None:
    """Remove the files of a merge, cherry-pick or revert in progress.

    A series of cherry-picks or reverts stays under way, unless this was its last step.
    """
    git_dir, was_picking = refs.git_dir, any(map(refs.state_text, _PICK_STATE))
    writer.remove_state((*_MERGE_STATE, *_PICK_STATE))
    if was_picking and len(_lines(f"{git_dir}/sequencer/todo")) == 1:
        remove_tree(f"{git_dir}/sequencer")


def save_autostash(refs: Refs, writer: RefWriter[Refs], warn: Callable[[str], None]) -> None:
    """Move the edits that `git merge --autostash` has set aside into the stash."""
    if not (stash := refs.state_text(_AUTOSTASH).partition("\n")[0]):
        return
    if not refs.format.is_id(stash):
        raise CorruptData(f"'{refs.path(_AUTOSTASH)}' is damaged")
    writer.create_log(_STASH)
    writer.apply(RefChange(_STASH, stash, message="autostash"))
    writer.remove_state([_AUTOSTASH])
    warn("the changes that the merge set aside are in the stash; `git stash pop` applies them")


def reserved_branches(git_dir: str) -> list[str]:
    """The branches that a rebase will move, or that a bisection will return to."""
    names = [
        *_lines(f"{git_dir}/rebase-merge/head-name"),
        *_lines(f"{git_dir}/rebase-apply/head-name"),
        *_lines(f"{git_dir}/rebase-merge/update-refs")[::3],  # Each is followed by two ids.
    ]
    if os.path.exists(f"{git_dir}/BISECT_LOG"):
        names += [HEADS + name.removeprefix(HEADS) for name in _lines(f"{git_dir}/BISECT_START")]
    return [name for name in names if name.startswith(HEADS)]


def _lines(path: str) -> list[str]:
    return [os.fsdecode(line) for line in (read_if_present(path) or b"").splitlines()]
