"""What differs between HEAD, the index and the working files."""

import os
from collections.abc import Callable
from contextlib import closing, suppress
from typing import NamedTuple, TypeAlias

from gitnet.config.remotes import upstream_of
from gitnet.config.values import parse_bool
from gitnet.diff.trees import diff_trees
from gitnet.errors import Conflict, NotFound
from gitnet.formatting import some_of
from gitnet.lazy_regex import lazy_regex
from gitnet.objects.parents import parent_of, parents_of
from gitnet.objects.refnames import REMOTES, TAGS
from gitnet.objects.tree import DIRECTORY, GITLINK
from gitnet.records import record
from gitnet.store.discovery import location_at
from gitnet.store.git_dir import GitDir
from gitnet.store.revisions import full_ref_name, resolve_as
from gitnet.worktree.control_files import config_in
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.ignore import Ignored
from gitnet.worktree.index import ASSUME_UNCHANGED, INTENT_TO_ADD, SKIP_WORKTREE, Index
from gitnet.worktree.scan import is_repository, scan, untracked_below

# The mode and the id of each path.
Files: TypeAlias = dict[bytes, tuple[int, str]]

# By the stages that are present.
_UNMERGED = {"1": "DD", "2": "AU", "12": "UD", "3": "UA", "13": "DU", "23": "AA", "123": "UU"}
_CHECKOUT = lazy_regex(r"checkout: moving from \S+ to (.*)")


class SubmoduleChanges(NamedTuple):
    """How a submodule differs from the commit that the index has for it."""

    new_commits: bool
    modified_content: bool
    untracked_content: bool


@record(frozen=True)
class Status:
    """The changed paths of a working tree, each with its letters from `git status --short`."""

    staged: dict[bytes, str]
    renamed_from: dict[bytes, bytes]
    unstaged: dict[bytes, str]
    unmerged: dict[bytes, str]
    # None if they were not asked for.
    untracked: list[bytes] | None
    submodules: dict[bytes, SubmoduleChanges]


class Tracking(NamedTuple):
    """A branch's upstream, and how far apart they are. The counts are None if it is gone."""

    upstream: str
    ahead_behind: tuple[int, int] | None


def status_of(files: WorkingFiles, untracked_files: str = "normal", *, refresh: bool) -> Status:
    """Compare HEAD, the index and the working files.

    With `refresh`, the stat data of unchanged files that had to be read is saved in the index.
    """
    git_dir, ignored = files.git_dir, Ignored(files)
    found = scan(files, ignored)
    if found.uncertain:
        names = some_of(sorted(map(os.fsdecode, found.uncertain)))
        git_dir.setup.warn(
            f"gitnet runs no filters, so it cannot tell whether {names} "
            "changed, and lists it as modified; git status can tell"
        )
    if refresh and found.refreshed:
        # Saving what was learned only spares the next run some reading.
        with (
            suppress(Conflict, OSError),
            git_dir.scratch.lock(git_dir.index_path, timeout=0) as lock,
        ):
            if files.index_is_current():
                for entry in found.refreshed:
                    files.index.put(entry)
                files.write_index(lock, (entry.path for entry in found.refreshed))
    index, untracked = files.index, list[bytes]()
    if untracked_files != "no":
        for top in found.untracked:
            below = untracked_below(files, top, ignored)
            replaces_file = top.endswith(b"/") and top[:-1] in index.entries
            if untracked_files == "all":
                untracked += below
            elif not replaces_file and next(below, None) is not None:
                untracked.append(top)
    stages = {
        path: "".join(str(entry.stage) for entry in entries)
        for path, entries in index.unmerged.items()
    }
    unmerged = {path: _UNMERGED.get(present, "UU") for path, present in stages.items()}
    listed = None if untracked_files == "no" else sorted(untracked)
    submodules = submodule_changes(files, found.changed, untracked_files)
    unstaged = {path: letter for path, letter in found.changed.items() if path not in submodules}
    submodules = {path: changes for path, changes in submodules.items() if any(changes)}
    unstaged |= dict.fromkeys(submodules, "M")
    return Status(*_staged(git_dir, index), unstaged, unmerged, listed, submodules)


def submodule_changes(
    files: WorkingFiles, changed: dict[bytes, str], untracked_files: str, default: str = "none"
) -> dict[bytes, SubmoduleChanges]:
    """For each submodule that is checked out, the changes that its `ignore` setting lets show.

    `default` applies to a submodule without that setting.
    """
    entries = files.index.entries
    paths = [
        path
        for path, entry in entries.items()
        if entry.mode == GITLINK and not entry.flags & (ASSUME_UNCHANGED | SKIP_WORKTREE)
    ]
    if not paths:
        return {}
    ignore_setting = submodule_ignore_settings(files)
    found = {}
    for path in paths:
        ignore = ignore_setting(path) or default
        if ignore == "all":
            found[path] = SubmoduleChanges(False, False, False)
        elif files.is_real_directory(path) and is_repository(files, path):
            mode = "no" if untracked_files == "no" or ignore == "untracked" else "normal"
            content = (False, False) if ignore == "dirty" else _content_changes(files, path, mode)
            found[path] = SubmoduleChanges(path in changed, *content)
    return found


def submodule_ignore_settings(files: WorkingFiles) -> Callable[[bytes], str | None]:
    """Return a look-up of `submodule.<name>.ignore` by path, or else `diff.ignoreSubmodules`."""
    config, objects = files.git_dir.config, files.git_dir.objects
    declared = config_in(objects, files.index.entries.get(b".gitmodules"), ".gitmodules")
    ignores = {}
    for name in declared.subsections("submodule"):
        key = f"submodule.{name}.ignore"
        ignores[declared.get(f"submodule.{name}.path")] = config.get(key) or declared.get(key)
    return lambda path: ignores.get(os.fsdecode(path)) or config.get("diff.ignoreSubmodules")


def _content_changes(files: WorkingFiles, path: bytes, untracked_files: str) -> tuple[bool, bool]:
    """Whether a submodule has modified content, and whether it has untracked content."""
    parent, location = files.git_dir, location_at(os.fsdecode(files.root + path))
    if location is None or location.work_tree is None:
        return False, False
    with closing(GitDir(location, parent.setup, parent.limits)) as git_dir:
        inner = status_of(WorkingFiles(git_dir, only_changes=True), untracked_files, refresh=False)
    nested = inner.submodules
    only_untracked = {
        path
        for path, changes in nested.items()
        if not (changes.new_commits or changes.modified_content)
    }
    is_modified = inner.staged or inner.unmerged or inner.unstaged.keys() - only_untracked
    has_untracked = inner.untracked or any(changes.untracked_content for changes in nested.values())
    return bool(is_modified), bool(has_untracked)


def untracked_files_setting(git_dir: GitDir) -> str:
    """`status.showUntrackedFiles` as "no", "normal" or "all"."""
    key = "status.showUntrackedFiles"
    if (value := git_dir.config.get(key)) in ("normal", "all"):
        return str(value)
    return "normal" if git_dir.config.get_bool(key, True) else "no"


def tracking_of(git_dir: GitDir, branch: str) -> Tracking | None:
    """Compare the current branch with its upstream, if it has one."""
    upstream = upstream_of(git_dir.config, branch)
    if not upstream:
        return None
    ours, theirs = git_dir.refs.get("HEAD"), git_dir.refs.get(upstream)
    if ours is None or theirs is None:
        return Tracking(upstream, None)
    return Tracking(upstream, git_dir.history().ahead_behind(ours, theirs))


def detachment_of(git_dir: GitDir) -> str | None:
    """Describe a detached HEAD as git does, from the last checkout in the reflog."""
    for entry in reversed(git_dir.refs.log("HEAD")):
        if checkout := _CHECKOUT.fullmatch(entry.message):
            break
    else:
        return None
    commit, target = entry.new, checkout[1]
    name = git_dir.objects.abbreviate(commit)
    with suppress(NotFound):
        ref = target != "HEAD" and full_ref_name(git_dir, target)
        if ref and resolve_as(git_dir, ref, "commit") == commit:
            name = ref.removeprefix(TAGS).removeprefix(REMOTES)
    return f"HEAD detached {'at' if git_dir.refs.get('HEAD') == commit else 'from'} {name}"


def tree_and_index(git_dir: GitDir, tree: str | None, index: Index) -> tuple[Files, Files]:
    """List the files of a tree and of the index, less the directories known to be equal."""
    if tree and index.trees.get(b"") == tree:
        return {}, {}
    old: Files = {}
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
    return old, new


def _staged(git_dir: GitDir, index: Index) -> tuple[dict[bytes, str], dict[bytes, bytes]]:
    """Compare the index with HEAD, and return the letters and the renames."""
    head = git_dir.refs.get("HEAD")
    old, new = tree_and_index(git_dir, git_dir.history()[head].tree if head else None, index)
    removed = {path: old[path] for path in old.keys() - new.keys() - index.unmerged.keys()}
    added = {path: new[path] for path in new.keys() - old.keys()}
    renames = _renames(git_dir, removed, added) if removed and added else {}
    letters = dict.fromkeys(removed.keys() - renames.values(), "D")
    letters |= {path: "R" if path in renames else "A" for path in added}
    for path in old.keys() & new.keys():
        if old[path] != new[path]:
            letters[path] = "M" if old[path][0] >> 12 == new[path][0] >> 12 else "T"
    return letters, renames


def _renames(git_dir: GitDir, removed: Files, added: Files) -> dict[bytes, bytes]:
    from gitnet.diff.blobs import Blobs
    from gitnet.diff.renames import DEFAULT_LIMIT, RenameRules, find_renames

    config = git_dir.config
    detects = config.get("status.renames") or config.get("diff.renames")
    if detects and parse_bool(detects) is False:
        return {}
    limit = config.get_int("status.renameLimit", config.get_int("diff.renameLimit", DEFAULT_LIMIT))
    found = find_renames(Blobs(git_dir.objects), removed, added, RenameRules(limit=limit))
    return {path: rename.source for path, rename in found.items()}
