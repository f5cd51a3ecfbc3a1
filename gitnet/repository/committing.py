"""Commits the index."""

import os

from gitnet.errors import Conflict
from gitnet.repository.authoring import tidy_message, write_commit
from gitnet.repository.pathspec import Pathspec
from gitnet.repository.staging import add, editing_index, write_index_tree
from gitnet.repository.status import Status, status_of
from gitnet.store.files import read_if_present
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange
from gitnet.store.trees import empty_tree


class NothingToCommit(Conflict):
    """`status` is of the index as it would have been committed."""

    def __init__(self, status: Status) -> None:
        super().__init__("there is nothing to commit")
        self.status = status


def commit_index(git_dir: GitDir, text: str, *, stage_all: bool, allow_empty: bool) -> str:
    """If no commit can be written, the index stays as it was."""
    if not (message := tidy_message(text)):
        raise Conflict("the commit message is empty")
    head = git_dir.refs.get("HEAD")
    merged = os.fsdecode(read_if_present(f"{git_dir.path}/MERGE_HEAD") or b"").split()
    with editing_index(git_dir) as files:
        if stage_all:
            add(files, [Pathspec(b"")], force=False, only_tracked=True)
        tree = write_index_tree(git_dir, files.index)
        before = git_dir.history()[head].tree if head else empty_tree(git_dir.objects)
        if tree == before and not (allow_empty or merged):
            raise NothingToCommit(status_of(files, refresh=False))
        commit = write_commit(git_dir, tree, [head, *merged] if head else [], message)
    kind = " (merge)" if merged else "" if head else " (initial)"
    note = f"commit{kind}: " + message.partition("\n")[0]
    git_dir.ref_writer.apply(RefChange("HEAD", commit, head, note))
    git_dir.forget_merge()
    return commit
