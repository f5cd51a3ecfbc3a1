"""Finds the repository at, or above, a path."""

import os

from gitnet.config.user_setup import UserSetup
from gitnet.errors import ConfigError, RepositoryNotFound
from gitnet.limits import Limits
from gitnet.store.files import read_if_present
from gitnet.store.git_dir import GitDir, Location


def open_git_dir(path: str, setup: UserSetup, limits: Limits, *, search: bool = False) -> GitDir:
    """With `search`, find it as a command does: through `GIT_DIR`, or upwards from `path`."""
    start = os.path.realpath(path)
    environ = setup.environ if search else {}
    if named := environ.get("GIT_DIR"):
        path = named = os.path.join(start, named)
        location = _as_git_dir(_behind_git_file(named), start)
    else:
        ceilings = environ.get("GIT_CEILING_DIRECTORIES", "").split(os.pathsep)
        location = _search(start, ceilings) if search else location_at(start)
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
    if index := environ.get("GIT_INDEX_FILE"):
        git_dir.index_path = os.path.join(start, index)
    return git_dir


def location_at(directory: str) -> Location | None:
    dot_git = _behind_git_file(os.path.join(directory, ".git"))
    return _as_git_dir(dot_git, directory) or _as_git_dir(directory, None)


def _search(directory: str, ceilings: list[str]) -> Location | None:
    while not (location := location_at(directory)):
        parent = os.path.dirname(directory)
        if parent == directory or parent in ceilings:
            return None
        directory = parent
    return location


def _behind_git_file(path: str) -> str:
    content = read_if_present(path) or b""
    if not content.startswith(b"gitdir: "):
        return path
    target = os.fsdecode(content[len(b"gitdir: ") :].rstrip(b"\r\n"))
    return os.path.realpath(os.path.join(os.path.dirname(path), target))


def _as_git_dir(path: str, work_tree: str | None) -> Location | None:
    if not os.path.isfile(f"{path}/HEAD"):
        return None
    common = path
    if relative := read_if_present(f"{path}/commondir"):
        common = os.path.realpath(os.path.join(path, os.fsdecode(relative.rstrip(b"\r\n"))))
    if not os.path.isdir(f"{common}/objects") or not os.path.isdir(f"{common}/refs"):
        return None
    return Location(path, common, work_tree)


def _check_owner(location: Location, setup: UserSetup) -> None:
    """Another user's config could name a credential helper, which would then run as us."""
    if not hasattr(os, "geteuid"):
        return
    owners = {str(os.geteuid())}
    if os.geteuid() == 0:
        owners.add(setup.environ.get("SUDO_UID", "0"))
    place = location.work_tree or location.git_dir
    if all(str(os.stat(path).st_uid) in owners for path in (place, location.git_dir)):
        return
    safe = False
    for value in setup.config().get_all("safe.directory"):
        listed = os.path.realpath(os.path.expanduser(value.removesuffix("/*")))
        below = value.endswith("/*") and place.startswith(listed.rstrip("/") + "/")
        safe = bool(value) and (safe or value == "*" or below or place == listed)
    if not safe:
        raise ConfigError(
            f"'{place}' belongs to another user; "
            "if you trust it, add it to safe.directory in your global git config"
        )
