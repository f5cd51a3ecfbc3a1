"""Where a submodule's git directory lives, in git's `.git/modules` layout."""

import os

from gitnet.errors import Conflict, UnsafeContent
from gitnet.store.discovery import location_at
from gitnet.store.files import list_if_present, move_into_place, read_if_present, remove_tree
from gitnet.store.git_dir import GitDir, Location
from gitnet.worktree.gitmodules import Submodule
from gitnet.worktree.index import parents_of

_MADE_BEFORE_CONFIG = {"objects", "refs", "info", "gitnet", "config.lock"}


def find_home(parent: GitDir, submodule: Submodule) -> tuple[Location, bool, bool]:
    """Where the submodule is, whether it was cloned, and whether its directory holds anything."""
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


def link_home(git_dir: GitDir) -> None:
    """Make the working tree and the git directory point at each other."""
    work_tree = git_dir.work_tree or ""
    path = os.path.join(work_tree, ".git")
    if os.path.isdir(path) or read_if_present(path):
        return
    git_dir.set_config([("core.worktree", os.path.relpath(work_tree, git_dir.path))])
    with git_dir.scratch:
        with open(staged := git_dir.scratch.temporary_path(), "wb") as file:
            file.write(os.fsencode(f"gitdir: {os.path.relpath(git_dir.path, work_tree)}\n"))
        move_into_place(staged, path)
