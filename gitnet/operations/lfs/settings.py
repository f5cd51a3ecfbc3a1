"""The settings of git-lfs-config(5), from git's config and from `.lfsconfig`."""

import os
from collections.abc import Callable
from functools import cached_property

from gitnet.config.syntax import Key
from gitnet.config.values import Config, parse_int
from gitnet.formatting import some_of
from gitnet.objects.parents import parents_of
from gitnet.objects.tree import Entry
from gitnet.progress import Warn
from gitnet.store.git_dir import GitDir
from gitnet.store.trees import entry_at
from gitnet.worktree.control_files import LFSCONFIG
from gitnet.worktree.patterns import PathPattern

_ALLOWED_IN_LFSCONFIG = (
    "allowincompletepush",
    "fetchexclude",
    "fetchinclude",
    "gitprotocol",
    "locksverify",
    "pushurl",
    "skipdownloaderrors",
    "url",
)


def wants_lfs(git_dir: GitDir, choice: bool | None) -> bool:
    """Whether a checkout writes content in place of pointers. `choice` is the caller's flag."""
    if choice is not None:
        return choice
    config = git_dir.config
    # `git lfs install --skip-smudge` adds a flag to both commands, and git prefers the first.
    command = config.get("filter.lfs.process") or config.get("filter.lfs.smudge") or ""
    if "--skip" in command.split() or git_dir.setup.flag("GIT_LFS_SKIP_SMUDGE"):
        return False
    return config.get_bool("gitnet.lfs", True)


def lfsconfig_in_head(git_dir: GitDir) -> Entry | None:
    """The entry of `.lfsconfig` in the commit at HEAD."""
    head = git_dir.refs.get("HEAD")
    return (
        entry_at(git_dir.objects.unreplaced, git_dir.stored_history()[head].tree, LFSCONFIG)
        if head
        else None
    )


class LfsSettings:
    """The LFS settings of one repository. `.lfsconfig` is read when the first is needed."""

    def __init__(self, git_dir: GitDir, read_lfsconfig: Callable[[], Config], warn: Warn) -> None:
        self._git_dir = git_dir
        self._read_lfsconfig = read_lfsconfig
        self._warn = warn

    @cached_property
    def config(self) -> Config:
        """git's config, on top of the keys that `.lfsconfig` may set."""
        settings = self._read_lfsconfig().settings
        if ignored := [str(key) for key, _, _ in settings if not _is_allowed(key)]:
            self._warn(f"ignoring keys that .lfsconfig may not set: {some_of(ignored)}")
        allowed = [setting for setting in settings if _is_allowed(setting.key)]
        return Config([*allowed, *self._git_dir.config.settings])

    @property
    def skips_download_errors(self) -> bool:
        if self._git_dir.setup.flag("GIT_LFS_SKIP_DOWNLOAD_ERRORS"):
            return True
        return self.config.get_bool("lfs.skipDownloadErrors")

    def number(self, key: str, default: int, *, least: int = 1) -> int:
        """The value of a numeric key. As in git-lfs, one that cannot be used means the default."""
        number = parse_int(self.config.get(key) or "")
        return default if number is None or number < least else number

    def includes(self, path: bytes) -> bool:
        """Whether `lfs.fetchInclude` and `lfs.fetchExclude` let this file have its content."""
        include, exclude = self._filters
        if self._ignores_case:
            path = path.lower()
        return (not include or _matches(include, path)) and not _matches(exclude, path)

    @cached_property
    def _ignores_case(self) -> bool:
        return self.config.get_bool("core.ignoreCase")

    @cached_property
    def _filters(self) -> tuple[list[PathPattern], list[PathPattern]]:
        return self._patterns("lfs.fetchInclude"), self._patterns("lfs.fetchExclude")

    def _patterns(self, key: str) -> list[PathPattern]:
        text = os.fsencode(self.config.get(key) or "")
        if self._ignores_case:
            text = text.lower()
        globs = (part.strip().removesuffix(b"/") for part in text.split(b","))
        return [PathPattern(glob, b"") for glob in globs if glob]


def _matches(patterns: list[PathPattern], path: bytes) -> bool:
    return any(pattern.matches(name) for pattern in patterns for name in (path, *parents_of(path)))


def _is_allowed(key: Key) -> bool:
    if key.subsection is None:
        return key.section == "lfs" and key.name in _ALLOWED_IN_LFSCONFIG
    return (key.section, key.name) in (("lfs", "access"), ("remote", "lfsurl"))
