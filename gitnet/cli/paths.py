"""Convert between cwd-relative and worktree-relative paths, and quote them as git does."""

import os

from gitnet.diff.quoting import quote_path
from gitnet.errors import UsageError
from gitnet.store.git_dir import GitDir


class Paths:
    """Converts paths for one repository. `here` is the current directory, relative to its top."""

    def __init__(self, git_dir: GitDir) -> None:
        self._top = os.fsencode(git_dir.work_tree or os.getcwd())
        here = os.path.relpath(os.getcwdb(), self._top)
        self.here = b"" if here == b"." or here.split(b"/")[0] == b".." else here
        self._ascii_only = git_dir.config.get_bool("core.quotePath", True)

    def from_argument(self, text: str) -> bytes:
        """Make a command-line path relative to the top of the working tree."""
        path = os.path.relpath(os.path.join(self._top, self.here, os.fsencode(text)), self._top)
        if not text or path.split(b"/")[0] == b"..":
            raise UsageError(f"'{text}' is not a path inside the repository")
        return b"" if path == b"." else path

    def relative(self, path: bytes) -> bytes:
        """Make a path from the top relative to the current directory, keeping a trailing slash."""
        if not self.here:
            return path
        relative = os.path.relpath(b"/" + path, b"/" + self.here)
        return relative + b"/" if path.endswith(b"/") else relative

    def quoted(self, path: bytes, *, spaces: bool = False) -> str:
        """Quote a path in C style if it has special characters, following `core.quotePath`."""
        return os.fsdecode(quote_path(path, ascii_only=self._ascii_only, spaces=spaces))

    def shown(self, path: bytes, *, raw: bool = False) -> str:
        """Format a path for output: relative to the current directory, and quoted unless `raw`."""
        return os.fsdecode(self.relative(path)) if raw else self.quoted(self.relative(path))


def from_top(git_dir: GitDir, text: str) -> str:
    """Rewrite `REV:./PATH` so that the path starts at the top of the working tree."""
    revision, colon, path = text.partition(":")
    if path.startswith(("./", "../")):
        path = os.fsdecode(Paths(git_dir).from_argument(path))
    return revision + colon + path
