"""Read and write `info/sparse-checkout`. See git-sparse-checkout(1).

The file has gitignore's syntax, but a match means "check out". The cone of `src/app` is:

    /*          everything at the top,
    !/*/        except directories;
    /src/       everything in src,
    !/src/*/    except directories;
    /src/app/   and all of src/app
"""

import os
import re
from collections.abc import Iterable

from gitnet.errors import UsageError
from gitnet.objects.parents import directories_above, parent_of, parents_of
from gitnet.store.files import read_if_present
from gitnet.store.git_dir import GitDir
from gitnet.worktree.index import SKIP_WORKTREE, IndexEntry
from gitnet.worktree.patterns import PatternList


class Sparse:
    """The set of paths that get a working file. Cone patterns are matched like any others."""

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
        """Whether the entry's skip-worktree flag differs from what the patterns now say."""
        is_skipped = bool(entry.flags & SKIP_WORKTREE)
        return self._patterns is not None and is_skipped == (entry.path in self)

    def reaches(self, directory: bytes) -> bool:
        """Whether a cone includes anything below `directory`. If so, it has the files in it."""
        return directory + b"/-" in self

    def __contains__(self, path: bytes) -> bool:
        if self._patterns is None:
            return True
        parent = parent_of(path)
        if parent not in self._directories:
            matches = (self._patterns.match(above, is_directory=True) for above in parents_of(path))
            self._directories[parent] = next(
                (match for match in matches if match is not None), False
            )
        matched = self._patterns.match(path)
        return self._directories[parent] if matched is None else matched


def cone_directory(text: str) -> bytes:
    """Normalize a directory given by the user, and refuse one outside the repository."""
    parts = [part for part in os.fsencode(text).split(b"/") if part not in (b"", b".")]
    if b".." in parts or any(mark in text for mark in "\n\r\0"):
        raise UsageError(f"'{text}' is not a directory inside the repository")
    return b"/".join(parts)


def write_cone(git_dir: GitDir, directories: Iterable[str]) -> None:
    """Enable a cone-mode sparse checkout of `directories`."""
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
