"""`push.recurseSubmodules`: refuses to publish a commit whose submodules nobody else can get."""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing

from gitnet.config.values import Config, parse_bool
from gitnet.errors import Conflict, NotFound, Unsupported
from gitnet.objects.refnames import REMOTES
from gitnet.objects.tree import GITLINK
from gitnet.store.discovery import location_at
from gitnet.store.git_dir import GitDir
from gitnet.store.trees import entry_at
from gitnet.worktree.index_file import read_index


def check_submodules(git_dir: GitDir, commits: Sequence[str]) -> None:
    """Raise if the config asks for the check, and one of `commits` fails it.

    Where git would push the submodule first, this refuses too: gitnet pushes one repository.
    """
    key, mode = _setting(git_dir.config)
    if mode == "only":
        raise Unsupported(f"{key} is 'only', but gitnet pushes no submodules; push with git")
    if parse_bool(mode) is False or git_dir.work_tree is None:
        return
    for entry in read_index(git_dir.index_path, git_dir.format, git_dir.path).entries.values():
        path = os.fsdecode(entry.path)
        if entry.mode != GITLINK or not (location := location_at(f"{git_dir.work_tree}/{path}")):
            continue
        with closing(GitDir(location, git_dir.setup, git_dir.limits)) as submodule:
            if _has_unpublished(submodule, set(_gitlinks(git_dir, commits, entry.path))):
                raise Conflict(
                    f"the submodule '{path}' has commits that are on no remote, and {key} is set"
                ).with_hint("push it first, or pass -c push.recurseSubmodules=no")


def _setting(config: Config) -> tuple[str, str | None]:
    """As in git, the later of the two keys wins."""
    for key, value, _ in reversed(config.settings):
        if str(key).lower() in ("push.recursesubmodules", "submodule.recurse"):
            return str(key), value
    return "", "no"


def _gitlinks(git_dir: GitDir, commits: Sequence[str], path: bytes) -> Iterator[str]:
    history = git_dir.stored_history()
    for commit in commits:
        try:
            entry = entry_at(history.objects, history[commit].tree, path)
        except NotFound:  # A promised tree came from a server, so it is published.
            continue
        if entry and entry.mode == GITLINK:
            yield entry.id


def _has_unpublished(submodule: GitDir, commits: set[str]) -> bool:
    history = submodule.history()
    tips = filter(None, map(history.commit_of, submodule.refs.starting_with(REMOTES).values()))
    # A commit that the submodule lacks was made elsewhere, and cannot be pushed from here.
    unseen = set(filter(history.get, commits))
    for commit in history.walk(tips):
        unseen.discard(commit)
        if not unseen:
            break
    return bool(unseen)
