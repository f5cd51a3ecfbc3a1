"""Finds the repository at, or above, a path."""

import os
from collections.abc import Mapping
from typing import NamedTuple

from gitnet.config.user_setup import UserSetup
from gitnet.errors import ConfigError, RepositoryNotFound
from gitnet.limits import MIB, Limits
from gitnet.store.alternates import split_alternates
from gitnet.store.files import read_if_present
from gitnet.store.git_dir import GitDir, Location, Overrides


class _Variables(NamedTuple):
    common: str | None = None
    overrides: Overrides = Overrides()


def open_git_dir(path: str, setup: UserSetup, limits: Limits, *, search: bool = False) -> GitDir:
    """Open the repository at `path`, or raise `RepositoryNotFound`.

    With `search`, find it as a git command does: through `GIT_DIR`, or upwards from `path`.
    """
    start = os.path.realpath(path)
    environ = setup.environ if search else {}
    if named := environ.get("GIT_DIR"):
        path = named = os.path.join(start, named)
        location = _as_git_dir(_resolve_gitfile(named), start, _variables(environ, start))
    elif search:
        location = _search(start, setup)
    else:
        location = location_at(start)
    if location is None:
        where = f"'{start}' is not in" if search and not named else f"'{path}' is not"
        raise RepositoryNotFound(f"{where} a git repository")
    if not named:
        _check_owner(location, setup)
    git_dir = GitDir(location, setup, limits)
    if tree := environ.get("GIT_WORK_TREE"):
        git_dir.work_tree = os.path.realpath(os.path.join(start, tree))
    elif location.git_dir == location.common:
        if git_dir.own_config.get_bool("core.bare"):
            git_dir.work_tree = None
        elif tree := git_dir.own_config.get("core.worktree"):
            git_dir.work_tree = os.path.realpath(os.path.join(location.git_dir, tree))
    return git_dir


def location_at(directory: str, variables: _Variables | None = None) -> Location | None:
    """Return the repository whose worktree or git directory is `directory`, if there is one."""
    variables = variables or _Variables()
    dot_git = _resolve_gitfile(os.path.join(directory, ".git"))
    return _as_git_dir(dot_git, directory, variables) or _as_git_dir(directory, None, variables)


def remote_location(path: str, setup: UserSetup) -> Location | None:
    """Return the repository that a remote's path names: PATH/.git, PATH, or those of PATH.git.

    Each may be a gitfile. No `GIT_*` variable applies, but `safe.directory` does.
    """
    for candidate in map(os.path.realpath, (path, path + ".git")):
        parent, name = os.path.split(candidate)
        work_tree = parent if name == ".git" else None
        if os.path.isdir(candidate) and not work_tree:
            location = location_at(candidate)
        else:
            location = _as_git_dir(_resolve_gitfile(candidate), work_tree, _Variables())
        if location:
            _check_owner(location, setup, is_remote=True)
            return location
    return None


def _variables(environ: Mapping[str, str], start: str) -> _Variables:
    def path_in(variable: str) -> str | None:
        value = environ.get(variable)
        return os.path.normpath(os.path.join(start, value)) if value else None

    listed = os.fsencode(environ.get("GIT_ALTERNATE_OBJECT_DIRECTORIES", ""))
    alternates = split_alternates(listed, os.pathsep.encode()) if listed else ()
    overrides = Overrides(
        index_file=path_in("GIT_INDEX_FILE"),
        objects=path_in("GIT_OBJECT_DIRECTORY"),
        alternates=tuple(os.path.realpath(os.path.join(start, entry)) for entry in alternates),
        shallow=path_in("GIT_SHALLOW_FILE"),
        grafts=path_in("GIT_GRAFT_FILE"),
    )
    return _Variables(path_in("GIT_COMMON_DIR"), overrides)


def _search(start: str, setup: UserSetup) -> Location | None:
    listed = setup.environ.get("GIT_CEILING_DIRECTORIES", "").split(os.pathsep)
    ceilings = {os.path.realpath(path) for path in listed if os.path.isabs(path)}
    may_cross = setup.flag("GIT_DISCOVERY_ACROSS_FILESYSTEM")
    directory = start
    # git moves to the top of the working tree first, so relative paths start there.
    while not (location := location_at(directory, _variables(setup.environ, directory))):
        parent = os.path.dirname(directory)
        if parent == directory or parent in ceilings:
            return None
        if not may_cross and os.stat(parent).st_dev != os.stat(directory).st_dev:
            raise RepositoryNotFound(
                f"'{start}' is not in a git repository, up to the mount point '{directory}'; "
                "set GIT_DISCOVERY_ACROSS_FILESYSTEM=1 to look further"
            )
        directory = parent
    if location.work_tree is None:
        _check_bare_is_allowed(location.git_dir, setup)
    return location


def _check_bare_is_allowed(path: str, setup: UserSetup) -> None:
    """Apply `safe.bareRepository`: a cloned tree can contain a bare repository and its config."""
    policy = setup.config().get("safe.bareRepository")
    if policy not in (None, "all", "explicit"):
        raise ConfigError(f"safe.bareRepository must be all or explicit, not '{policy}'")
    is_dot_git = path.endswith("/.git") or "/.git/worktrees/" in path or "/.git/modules/" in path
    if policy == "explicit" and not is_dot_git:
        raise ConfigError(
            f"'{path}' is a bare repository, and safe.bareRepository is 'explicit'; "
            "if you trust it, name it in GIT_DIR"
        )


def _resolve_gitfile(path: str) -> str:
    is_small_file = os.path.isfile(path) and os.path.getsize(path) <= MIB
    content = (is_small_file and read_if_present(path)) or b""
    if not content.startswith(b"gitdir: "):
        return path
    target = os.fsdecode(content[len(b"gitdir: ") :].rstrip(b"\r\n"))
    return os.path.realpath(os.path.join(os.path.dirname(path), target))


def _as_git_dir(path: str, work_tree: str | None, variables: _Variables) -> Location | None:
    # A HEAD that is a symlink dangles while its branch is packed or unborn.
    if not os.path.isfile(f"{path}/HEAD") and not os.path.islink(f"{path}/HEAD"):
        return None
    common = variables.common or path
    if not variables.common and (relative := read_if_present(f"{path}/commondir")):
        common = os.path.realpath(os.path.join(path, os.fsdecode(relative.rstrip(b"\r\n"))))
    objects = variables.overrides.objects or f"{common}/objects"
    if not os.path.isdir(objects) or not os.path.isdir(f"{common}/refs"):
        return None
    return Location(path, common, work_tree, variables.overrides)


def _check_owner(location: Location, setup: UserSetup, *, is_remote: bool = False) -> None:
    """Apply `safe.directory`: another user's config could name a helper that would run as us."""
    if not hasattr(os, "geteuid"):
        return
    owners = {str(os.geteuid())}
    if os.geteuid() == 0:
        owners.add(setup.environ.get("SUDO_UID", "0"))
    directory = location.work_tree or location.git_dir
    paths = [directory, location.git_dir, *([location.common] if is_remote else [])]
    if all(str(os.stat(path).st_uid) in owners for path in paths):
        return
    # git knows a remote by its git directory.
    names = (directory, location.git_dir) if is_remote else (directory,)
    safe = False
    for value in setup.config().get_all("safe.directory"):
        listed = os.path.realpath(os.path.expanduser(value.removesuffix("/*")))
        below = value.endswith("/*") and directory.startswith(listed.rstrip("/") + "/")
        safe = bool(value) and (safe or value == "*" or below or listed in names)
    if not safe:
        raise ConfigError(
            f"'{directory}' belongs to another user; "
            "if you trust it, add it to safe.directory in your global git config"
        )
