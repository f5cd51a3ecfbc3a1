"""One git directory, opened: its format, config, objects, refs and shallow boundary."""

import os
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import NamedTuple

from gitnet.config.edit import with_settings, without_section
from gitnet.config.files import read_settings, read_text
from gitnet.config.identity import identity
from gitnet.config.includes import Scope
from gitnet.config.user_setup import UserSetup
from gitnet.config.values import Config
from gitnet.errors import CorruptData, Unsupported
from gitnet.limits import Limits
from gitnet.objects.ids import FORMATS, ObjectFormat
from gitnet.objects.refnames import HEADS
from gitnet.store.files import list_if_present, read_if_present, remove_if_present
from gitnet.store.history import History
from gitnet.store.object_store import ObjectStore
from gitnet.store.ref_writer import LogPolicy, RefWriter
from gitnet.store.refs import Refs
from gitnet.store.scratch import Scratch

_HARMLESS_EXTENSIONS = {"noop", "noop-v1", "partialclone", "preciousobjects", "relativeworktrees"}
_MERGE_STATE = (
    *("MERGE_HEAD", "MERGE_MODE", "MERGE_MSG", "MERGE_RR", "AUTO_MERGE", "SQUASH_MSG"),
    *("CHERRY_PICK_HEAD", "REVERT_HEAD"),
)


class Location(NamedTuple):
    """Absolute paths. `common` differs from `git_dir` in a linked worktree."""

    git_dir: str
    common: str
    work_tree: str | None


class GitDir:
    def __init__(self, location: Location, setup: UserSetup, limits: Limits) -> None:
        self.path, self.common, self.work_tree = location
        self.setup = setup
        self.limits = limits
        self.config_path = os.path.join(self.common, "config")
        self.index_path = os.path.join(self.path, "index")
        own = Config(read_settings(self.config_path))
        self.format = _check_format(own, self.common)
        self.scratch = Scratch(self.common)
        self.refs = Refs(self.path, self.common, self.format)
        self.objects = ObjectStore(f"{self.common}/objects", self.format, limits, self.scratch)
        self._load_config(own)

    def close(self) -> None:
        self.objects.close()

    @property
    def location(self) -> Location:
        return Location(self.path, self.common, self.work_tree)

    def _load_config(self, own: Config) -> None:
        settings = list(own.settings)
        if own.get_bool("extensions.worktreeConfig"):
            settings += read_settings(os.path.join(self.path, "config.worktree"))
        self.own_config = Config(settings)
        self.config = self.setup.config(Scope(self.path, self.branch(), settings))

    def set_config(
        self, settings: Iterable[tuple[str, str]], *, add: bool = False, path: str | None = None
    ) -> None:
        path = path or self.config_path
        with self.scratch.lock(path, patience=1) as lock:
            lock.commit(os.fsencode(with_settings(read_text(path), settings, path, add=add)))
        self._load_config(Config(read_settings(self.config_path)))

    def remove_config_section(self, section: str, subsection: str) -> None:
        path = self.config_path
        with self.scratch.lock(path, patience=1) as lock:
            lock.commit(os.fsencode(without_section(read_text(path), section, subsection, path)))
        self._load_config(Config(read_settings(path)))

    def branch(self) -> str | None:
        """The short name of the branch that HEAD is on."""
        target = self.refs.target("HEAD")
        return target[len(HEADS) :] if target and target.startswith(HEADS) else None

    @cached_property
    def ref_writer(self) -> RefWriter:
        policy: LogPolicy
        if (self.config.get("core.logAllRefUpdates") or "").lower() == "always":
            policy = "always"
        else:
            logged = self.config.get_bool("core.logAllRefUpdates", self.work_tree is not None)
            policy = "usual" if logged else "never"
        return RefWriter(
            self.refs,
            self.scratch,
            policy,
            lambda: identity("committer", self.config, self.setup.environ, guess=True),
        )

    def history(self) -> History:
        return History(self.objects, self.shallow())

    def shallow(self) -> frozenset[str]:
        path = os.path.join(self.common, "shallow")
        commits = os.fsdecode(read_if_present(path) or b"").split()
        if not all(map(self.format.is_id, commits)):
            raise CorruptData(f"'{path}' is damaged")
        return frozenset(commits)

    def update_shallow(self, added: Collection[str], removed: Collection[str] = ()) -> None:
        path = os.path.join(self.common, "shallow")
        with self.scratch.lock(path, patience=1) as lock:
            if commits := self.shallow().union(added).difference(removed):
                lock.commit("".join(f"{commit}\n" for commit in sorted(commits)).encode())
            else:
                remove_if_present(path)

    def forget_merge(self) -> None:
        """Remove what git notes down during a merge, a cherry-pick or a revert."""
        for name in _MERGE_STATE:
            remove_if_present(os.path.join(self.path, name))

    def checked_out_branches(self) -> dict[str, str]:
        """The full name of each branch that a worktree is on, and where that worktree is."""
        homes = {}
        if not self.own_config.get_bool("core.bare", self.work_tree is None):
            homes[self.common] = self.common.removesuffix("/.git")
        for name in list_if_present(f"{self.common}/worktrees"):
            home = f"{self.common}/worktrees/{name}"
            dot_git = os.fsdecode(read_if_present(f"{home}/gitdir") or b"").strip()
            homes[home] = dot_git.removesuffix("/.git")
        branches = {}
        for home, place in homes.items():
            rebased = (f"{home}/rebase-{way}/head-name" for way in ("merge", "apply"))
            names = [os.fsdecode(read_if_present(path) or b"").strip() for path in rebased]
            names.append(Refs(home, self.common, self.format).target("HEAD") or "")
            branches.update({name: place for name in names if name})
        return branches


def _check_format(config: Config, path: str) -> ObjectFormat:
    version = config.get_int("core.repositoryformatversion", 0)
    if version > 1:
        raise Unsupported(f"'{path}' has repository format {version}, and gitnet knows 0 and 1")
    understood = {"objectformat": FORMATS.keys(), "refstorage": {"files"}}
    for key, value, _ in config.settings:
        if key.section != "extensions" or key.name in (*_HARMLESS_EXTENSIONS, "worktreeconfig"):
            continue
        # Format 0 is older than extensions, and git ignores the unknown ones there.
        if value not in understood.get(key.name, ()) and (version or key.name in understood):
            raise Unsupported(f"'{path}' needs {key} = {value}, which gitnet does not support")
    return FORMATS[config.get("extensions.objectformat") or "sha1"]
