"""Sparse checkout, in git's own files."""

import os
import re
from collections.abc import Iterable

from gitnet.errors import UsageError
from gitnet.store.files import read_if_present
from gitnet.store.git_dir import GitDir
from gitnet.worktree.index import SKIP_WORKTREE, IndexEntry
from gitnet.worktree.parents import directories_above, parent_of, parents_of
from gitnet.worktree.patterns import PatternList


class Sparse:
    """Tells which paths get a working file. Cone mode's patterns are ordinary ones."""

    def __init__(self, git_dir: GitDir) -> None:
        enabled = git_dir.config.get_bool("core.sparseCheckout")
        text = read_if_present(_path(git_dir)) if enabled else None
        ignore_case = git_dir.config.get_bool("core.ignoreCase")
        self._patterns = None if text is None else PatternList(text, b"", ignore_case=ignore_case)
        self._directories = {b"": False}

    @property
    def is_enabled(self) -> bool:
        return self._patterns is not None

    def disagrees_with(self, entry: IndexEntry) -> bool:
        """Whether the patterns have changed their verdict since the entry was made."""
        is_skipped = bool(entry.flags & SKIP_WORKTREE)
        return self._patterns is not None and is_skipped == (entry.path in self)

    def __contains__(self, path: bytes) -> bool:
        if self._patterns is None:
            return True
        parent = parent_of(path)
        if parent not in self._directories:
            verdicts = (self._patterns.verdict(one, is_directory=True) for one in parents_of(path))
            self._directories[parent] = next((one for one in verdicts if one is not None), False)
        verdict = self._patterns.verdict(path)
        return self._directories[parent] if verdict is None else verdict


def cone_directory(text: str) -> bytes:
    parts = [part for part in os.fsencode(text).split(b"/") if part not in (b"", b".")]
    if b".." in parts or any(mark in text for mark in "\n\r\0"):
        raise UsageError(f"'{text}' is not a directory inside the repository")
    return b"/".join(parts)


def write_cone(git_dir: GitDir, directories: Iterable[str]) -> None:
    """Whole directories, and the files that lie directly in those above them."""
    named = set(map(cone_directory, directories)) - {b""}
    whole = {path for path in named if named.isdisjoint(parents_of(path))}
    lines = [b"/*", b"!/*/"]
    for parent in sorted(directories_above(whole)):
        lines += [b"/%s/" % _escaped(parent), b"!/%s/*/" % _escaped(parent)]
    lines += [b"/%s/" % _escaped(path) for path in sorted(whole)]
    git_dir.scratch.replace(_path(git_dir), b"\n".join(lines) + b"\n")
    git_dir.set_config([("extensions.worktreeConfig", "true")])
    settings = [("core.sparseCheckout", "true"), ("core.sparseCheckoutCone", "true")]
    git_dir.set_config(settings, path=os.path.join(git_dir.path, "config.worktree"))


def _escaped(path: bytes) -> bytes:
    return re.sub(rb"[*?\[\\]", rb"\\\g<0>", path)


def _path(git_dir: GitDir) -> str:
    return os.path.join(git_dir.path, "info", "sparse-checkout")
