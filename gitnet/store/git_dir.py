"""One git directory, opened: its format, config, objects, refs and shallow boundary."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

from gitnet.config.edit import with_settings, without_section
from gitnet.config.files import read_settings, read_text
from gitnet.config.identity import identity
from gitnet.config.includes import Scope
from gitnet.config.multivar import without_values
from gitnet.config.user_setup import UserSetup
from gitnet.config.values import Config
from gitnet.errors import Conflict, CorruptData, Unsupported
from gitnet.limits import Limits
from gitnet.objects.ids import FORMATS, ObjectFormat
from gitnet.objects.refnames import HEADS
from gitnet.store.core_settings import WriteSettings, abbreviation_length
from gitnet.store.files import list_if_present, read_if_present, remove_if_present
from gitnet.store.history import History
from gitnet.store.in_progress import remove_merge_state, reserved_branches, save_autostash
from gitnet.store.object_files import ObjectFiles
from gitnet.store.object_store import ObjectStore
from gitnet.store.ref_backends import REF_FORMATS, open_ref_writer, open_refs
from gitnet.store.ref_writer import LogPolicy, LogSettings, RefWriter
from gitnet.store.refs import Refs
from gitnet.store.replacements import follow_replacements, read_grafts, read_replacements
from gitnet.store.scratch import Scratch

_HARMLESS_EXTENSIONS = {"noop", "noop-v1", "partialclone", "preciousobjects", "relativeworktrees"}


class Overrides(NamedTuple):
    """The parts of a git directory that `GIT_*` variables have put elsewhere."""

    index_file: str | None = None
    objects: str | None = None
    alternates: tuple[str, ...] = ()
    shallow: str | None = None
    grafts: str | None = None


class Location(NamedTuple):
    """The absolute paths of a repository. `common` differs from `git_dir` in a linked worktree."""

    git_dir: str
    common: str
    work_tree: str | None
    overrides: Overrides = Overrides()


class GitDir:
    """An open git directory, through which its config, objects and refs are reached.

    `config` has the settings of every scope, and `own_config` only those of the repository.
    """

    def __init__(self, location: Location, setup: UserSetup, limits: Limits) -> None:
        self.path, self.common, self.work_tree, self._overrides = location
        self.setup = setup
        self.limits = limits
        self.config_path = os.path.join(self.common, "config")
        self.index_path = self._overrides.index_file or os.path.join(self.path, "index")
        self._shallow_path = self._overrides.shallow or os.path.join(self.common, "shallow")
        own = Config(read_settings(self.config_path))
        self.format = _check_format(own, self.common)
        self.scratch = Scratch(self.common)
        warn = setup.warn if setup.shows_warnings else None
        self.refs = open_refs(self.path, self.common, self.format, warn, own)
        directory = self._overrides.objects or f"{self.common}/objects"
        files = ObjectFiles(directory, self._overrides.alternates, self.format, limits)
        self.objects = ObjectStore(files, self.scratch, self._replacement_of)
        self.objects.abbreviation_length = lambda: abbreviation_length(
            self.config, self.format.hex_size
        )
        self._replacements: dict[str, str] | None = None
        self._load_config(own)

    def close(self) -> None:
        self.objects.close()

    @property
    def location(self) -> Location:
        return Location(self.path, self.common, self.work_tree, self._overrides)

    @contextmanager
    def writable_scratch(self) -> Iterator[Scratch]:
        """Room for temporary files: `scratch`, or if the repository is read-only the system's."""
        if os.access(self.common, os.W_OK):
            with self.scratch:
                yield self.scratch
            return
        from tempfile import TemporaryDirectory

        with TemporaryDirectory(prefix="gitnet-") as directory, Scratch(directory) as scratch:
            yield scratch

    def _load_config(self, own: Config) -> None:
        settings = list(own.settings)
        if own.get_bool("extensions.worktreeConfig"):
            settings += read_settings(os.path.join(self.path, "config.worktree"))
        self.own_config = Config(settings)
        self.config = self.setup.config(Scope(self.path, self.branch(), settings))
        self.config.directory = self.work_tree or self.path
        self.scratch.settings = WriteSettings.from_config(self.config)

    def set_config(
        self, settings: Iterable[tuple[str, str]], *, add: bool = False, path: str | None = None
    ) -> None:
        """Write settings to the repository's config file, or to `path`, and reload the config."""
        source = path or self.config_path
        self.edit_config(lambda text: with_settings(text, settings, source, add=add), source)

    def replace_config(self, settings: Sequence[tuple[str, str]]) -> None:
        """Like `set_config`, but a key that has several values is left with only the new one."""

        def edit(text: str) -> str:
            for key, _ in settings:
                if len(self.own_config.get_all(key)) > 1:
                    text = without_values(text, key, lambda _: True, self.config_path)
            return with_settings(text, settings, self.config_path)

        self.edit_config(edit)

    def remove_config_section(self, section: str, subsection: str) -> None:
        self.edit_config(lambda text: without_section(text, section, subsection, self.config_path))

    def edit_config(self, edit: Callable[[str], str], path: str | None = None) -> None:
        """Pass the text of the config file, or of `path`, through `edit`, and reload the config."""
        path = path or self.config_path
        with self.scratch.lock(path, timeout=1) as lock:
            lock.commit(os.fsencode(edit(read_text(path))), keep_mode=True)
        self._load_config(Config(read_settings(self.config_path)))

    def branch(self) -> str | None:
        """The short name of the branch that HEAD is on."""
        target = self.refs.target("HEAD")
        return target[len(HEADS) :] if target and target.startswith(HEADS) else None

    @cached_property
    def ref_writer(self) -> RefWriter[Refs]:
        if self._overrides.objects and "GIT_QUARANTINE_PATH" in self.setup.environ:
            raise Conflict("refs cannot change while a push is in quarantine (GIT_QUARANTINE_PATH)")
        policy: LogPolicy
        if (self.config.get("core.logAllRefUpdates") or "").lower() == "always":
            policy = "always"
        else:
            logged = self.config.get_bool("core.logAllRefUpdates", self.work_tree is not None)
            policy = "usual" if logged else "never"
        logging = LogSettings(
            policy, lambda: identity("committer", self.config, self.setup.environ, guess=True)
        )
        objects = self.objects.unreplaced
        return open_ref_writer(
            self.refs, self.scratch, logging, self.config, lambda oid: History(objects).peel(oid)[0]
        )

    def history(self) -> History:
        """History as the user sees it: with the replace refs and grafts that there are now."""
        self._replacements = None
        path = self._overrides.grafts or f"{self.common}/info/grafts"
        return History(self.objects, self.shallow(), read_grafts(path, self.format, self.setup))

    def stored_history(self) -> History:
        """History as the objects have it, which is how a server sees it."""
        return History(self.objects.unreplaced, self.shallow())

    def _replacement_of(self, object_id: str) -> str:
        known = self._replacements
        if known is None:
            known = self._replacements = read_replacements(self.refs, self.config, self.setup)
        return follow_replacements(known, object_id) if known else object_id

    def shallow(self) -> frozenset[str]:
        """Return the commits in the `shallow` file, whose parents are treated as absent."""
        path = self._shallow_path
        commits = os.fsdecode(read_if_present(path) or b"").split()
        if not all(map(self.format.is_id, commits)):
            raise CorruptData(f"'{path}' is damaged")
        return frozenset(commits)

    def update_shallow(self, added: Collection[str], removed: Collection[str] = ()) -> None:
        path = self._shallow_path
        with self.scratch.lock(path, timeout=1) as lock:
            if commits := self.shallow().union(added).difference(removed):
                lock.commit("".join(f"{commit}\n" for commit in sorted(commits)).encode())
            else:
                remove_if_present(path)

    def forget_merge(self) -> None:
        """Remove what git notes down during a merge, a cherry-pick or a revert."""
        save_autostash(self.refs, self.ref_writer, self.setup.warn)
        remove_merge_state(self.refs, self.ref_writer)

    def checked_out_branches(self) -> dict[str, str]:
        """Map each branch that a worktree is on, rebases or bisects to that worktree's path."""
        work_trees = {}
        if not self.own_config.get_bool("core.bare", self.work_tree is None):
            work_trees[self.common] = self.common.removesuffix("/.git")
        for name in list_if_present(f"{self.common}/worktrees"):
            git_dir = f"{self.common}/worktrees/{name}"
            dot_git = os.fsdecode(read_if_present(f"{git_dir}/gitdir") or b"").strip()
            work_trees[git_dir] = os.path.normpath(os.path.join(git_dir, dot_git)).removesuffix(
                "/.git"
            )
        branches = {}
        for git_dir, work_tree in work_trees.items():
            names = reserved_branches(git_dir)
            names.append(self.refs.strict(git_dir).target("HEAD") or "")
            branches.update({name: work_tree for name in names if name})
        return branches


def _check_format(config: Config, path: str) -> ObjectFormat:
    """Raise if the repository needs an unsupported extension, and return its object format."""
    version = config.get_int("core.repositoryformatversion", 0)
    if version > 1:
        raise Unsupported(f"'{path}' has repository format {version}, and gitnet knows 0 and 1")
    understood: dict[str, Collection[str]] = {
        "objectformat": FORMATS.keys(),
        "refstorage": REF_FORMATS,
    }
    for key, value, _ in config.settings:
        if key.section != "extensions" or key.name in (*_HARMLESS_EXTENSIONS, "worktreeconfig"):
            continue
        # Format 0 is older than extensions, and git ignores the unknown ones there.
        if value not in understood.get(key.name, ()) and (version or key.name in understood):
            raise Unsupported(f"'{path}' needs {key} = {value}, which gitnet does not support")
    return FORMATS[config.get("extensions.objectformat") or "sha1"]
