"""Where a submodule's git directory lives, in git's `.git/modules` layout."""

import os
from contextlib import closing

from gitnet.errors import Conflict, UnsafeContent
from gitnet.objects.parents import directories_above, parents_of
from gitnet.objects.tree import GITLINK
from gitnet.store.discovery import location_at
from gitnet.store.files import (
    list_if_present,
    read_if_present,
    remove_empty_parents,
    remove_tree,
)
from gitnet.store.git_dir import GitDir, Location
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.gitmodules import Submodule
from gitnet.worktree.listing import list_tree
from gitnet.worktree.submodule_work import has_staged_changes

_MADE_BEFORE_CONFIG = {"objects", "refs", "reftable", "info", "gitnet", "config.lock"}


def find_gitdir(parent: GitDir, submodule: Submodule) -> tuple[Location, bool, bool]:
    """Return a submodule's location, whether it is cloned, and whether it has working files."""
    work_tree = os.path.join(parent.work_tree or "", submodule.path)
    names = os.listdir(work_tree)
    if ".git" in names:
        location = location_at(work_tree)
        if location is None or location.work_tree is None:
            raise Conflict(f"'{work_tree}/.git' is in the way, and is not a repository")
        return location, True, names != [".git"]
    modules = os.path.join(parent.path, "modules")
    # Names of an earlier commit count too: their git directories are still there.
    for above in map(os.fsdecode, parents_of(os.fsencode(submodule.name))):
        if os.path.exists(os.path.join(modules, above, "config")):
            raise UnsafeContent(f"it would be stored inside the submodule '{above}'")
    path = os.path.join(modules, submodule.name)
    exists = os.path.isfile(os.path.join(path, "HEAD"))
    if not exists and os.path.isfile(os.path.join(path, "config")):
        remove_tree(path)  # An unfinished clone.
    elif not exists and set(list_if_present(path)) - _MADE_BEFORE_CONFIG:
        raise UnsafeContent("it would be stored around another submodule")
    return Location(path, path, work_tree), exists, bool(names)


def link_gitdir(git_dir: GitDir) -> None:
    """Make the working tree and the git directory point at each other."""
    work_tree = git_dir.work_tree or ""
    path = os.path.join(work_tree, ".git")
    if os.path.isdir(path) or read_if_present(path):
        return
    git_dir.set_config([("core.worktree", os.path.relpath(work_tree, git_dir.path))])
    git_dir.scratch.put(path, os.fsencode(f"gitdir: {os.path.relpath(git_dir.path, work_tree)}\n"))


def remove_deleted_submodules(parent: GitDir, old: str | None) -> list[str]:
    """Remove the files of the submodules that `old` had and the index has not.

    Their git directories stay. Returns the paths that were kept because they contain local work.
    """
    if old is None or not os.path.isdir(os.path.join(parent.path, "modules")):
        return []
    files, kept = WorkingFiles(parent), []
    # A submodule may have become an ordinary directory.
    tracked = directories_above(files.index.entries).union(files.index.entries)
    for path, entry in list_tree(parent.objects, parent.history()[old].tree).files.items():
        if entry.mode != GITLINK or path in tracked:
            continue
        if files.is_real_directory(path) and files.lstat(path + b"/.git"):
            if can_be_restored(parent, work_tree := os.fsdecode(files.root + path)):
                remove_tree(work_tree)
                remove_empty_parents(work_tree, parent.work_tree or "")
            else:
                kept.append(os.fsdecode(path))
    return kept


def can_be_restored(parent: GitDir, work_tree: str) -> bool:
    """Whether a submodule's directory has only the files of its HEAD, and no git directory."""
    if not os.listdir(work_tree):
        return True
    location = location_at(work_tree)
    if location is None or not os.path.isfile(os.path.join(work_tree, ".git")):
        return False
    with closing(GitDir(location, parent.setup, parent.limits)) as git_dir:
        files = WorkingFiles(git_dir)
        index = files.index.entries
        if has_staged_changes(files):
            return False
        nested = {p for p, e in index.items() if e.mode == GITLINK and files.is_real_directory(p)}
        for path in (below[2:] for below in files.files_below(b".")):
            if path != b".git" and nested.isdisjoint(parents_of(path)):
                status = files.lstat(path)
                if not (status and path in index and files.matches(index[path], status)):
                    return False
        return all(can_be_restored(git_dir, os.fsdecode(files.root + path)) for path in nested)
