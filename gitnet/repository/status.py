"""What differs between HEAD, the index and the working files."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from gitnet.errors import Conflict, NotFound
from gitnet.objects.refnames import REMOTES, TAGS
from gitnet.objects.tree import DIRECTORY
from gitnet.repository.renames import find_renames
from gitnet.store.files import read_if_present
from gitnet.store.git_dir import GitDir
from gitnet.store.remotes import upstream_of
from gitnet.store.revisions import full_ref_name, resolve_as
from gitnet.store.trees import diff_trees
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.ignore import Ignored
from gitnet.worktree.index import INTENT_TO_ADD, Index
from gitnet.worktree.parents import parent_of, parents_of
from gitnet.worktree.scan import scan, untracked_below

# By the stages that are present.
_UNMERGED = {"1": "DD", "2": "AU", "12": "UD", "3": "UA", "13": "DU", "23": "AA", "123": "UU"}
_CHECKOUT = re.compile(r"^\w+ (\w+) [^\t\n]*\tcheckout: moving from \S+ to (.*)", re.MULTILINE)


@dataclass(frozen=True)
class Status:
    """Paths, with git's letters."""

    staged: dict[bytes, str]
    renamed_from: dict[bytes, bytes]
    unstaged: dict[bytes, str]
    unmerged: dict[bytes, str]
    # None if they were not asked for.
    untracked: list[bytes] | None


class Tracking(NamedTuple):
    """The counts are None if the upstream is gone."""

    upstream: str
    ahead_behind: tuple[int, int] | None


def status_of(files: WorkingFiles, untracked_files: str = "normal", *, refresh: bool) -> Status:
    """With `refresh`, the index on disk learns the stat data of files that had to be read."""
    git_dir, ignored = files.git_dir, Ignored(files)
    found = scan(files, ignored)
    if refresh and found.refreshed:
        # Saving what was learned only spares the next run some reading.
        with (
            suppress(Conflict, OSError),
            git_dir.scratch.lock(git_dir.index_path, patience=0) as lock,
        ):
            if files.index_is_current():
                for entry in found.refreshed:
                    files.index.put(entry)
                files.write_index(lock, (entry.path for entry in found.refreshed))
    index, untracked = files.index, list[bytes]()
    for top in found.untracked if untracked_files != "no" else ():
        below = untracked_below(files, top, ignored)
        if untracked_files == "all":
            untracked += below
        elif top[:-1] not in index.entries or not top.endswith(b"/"):
            untracked += [top] * (next(below, None) is not None)
    stages = {
        path: "".join(str(one.stage) for one in entries) for path, entries in index.unmerged.items()
    }
    unmerged = {path: _UNMERGED.get(present, "UU") for path, present in stages.items()}
    listed = None if untracked_files == "no" else sorted(untracked)
    return Status(*_staged(git_dir, index), found.changed, unmerged, listed)


def tracking_of(git_dir: GitDir, branch: str) -> Tracking | None:
    upstream = upstream_of(git_dir.config, branch)
    if not upstream:
        return None
    ours, theirs = git_dir.refs.get("HEAD"), git_dir.refs.get(upstream)
    if ours is None or theirs is None:
        return Tracking(upstream, None)
    return Tracking(upstream, git_dir.history().ahead_behind(ours, theirs))


def detachment_of(git_dir: GitDir) -> str | None:
    """A detached HEAD in git's words, by the last checkout that the reflog has."""
    checkouts = _CHECKOUT.findall(os.fsdecode(read_if_present(f"{git_dir.path}/logs/HEAD") or b""))
    if not checkouts:
        return None
    commit, target = checkouts[-1]
    name = git_dir.objects.abbreviate(commit)
    with suppress(NotFound):
        ref = target != "HEAD" and full_ref_name(git_dir, target)
        if ref and resolve_as(git_dir, ref, "commit") == commit:
            name = ref.removeprefix(TAGS).removeprefix(REMOTES)
    return f"HEAD detached {'at' if git_dir.refs.get('HEAD') == commit else 'from'} {name}"


def _staged(git_dir: GitDir, index: Index) -> tuple[dict[bytes, str], dict[bytes, bytes]]:
    """A directory whose tree the index has cached, and HEAD has too, is not opened."""
    head = git_dir.refs.get("HEAD")
    tree = git_dir.history()[head].tree if head else None
    if tree and index.trees.get(b"") == tree:
        return {}, {}
    old: dict[bytes, tuple[int, str]] = {}
    same: set[bytes] = set()
    for path, _, entry in diff_trees(git_dir.objects, None, tree, lambda path: path not in same):
        if entry and entry.mode != DIRECTORY:
            old[path] = entry.mode, entry.id
        elif entry and index.trees.get(path) == entry.id:
            same.add(path)
    new = {
        path: (entry.mode, entry.id)
        for path, entry in index.entries.items()
        if parent_of(path) not in same and same.isdisjoint(parents_of(path))
        if not entry.flags & INTENT_TO_ADD
    }
    removed = {path: old[path] for path in old.keys() - new.keys() - index.unmerged.keys()}
    added = {path: new[path] for path in new.keys() - old.keys()}
    detects = git_dir.config.get("status.renames") or git_dir.config.get("diff.renames")
    renames = {} if detects == "false" else find_renames(git_dir.objects, removed, added)
    letters = dict.fromkeys(removed.keys() - renames.values(), "D")
    letters |= {path: "R" if path in renames else "A" for path in added}
    for path in old.keys() & new.keys():
        if old[path] != new[path]:
            letters[path] = "M" if old[path][0] >> 12 == new[path][0] >> 12 else "T"
    return letters, renames
