"""Convert between cwd-relative and worktree-relative paths, and quote them as git does."""

import os
import re

from gitnet.errors import UsageError
from gitnet.store.git_dir import GitDir

_NAMED_ESCAPES = dict(zip(b'\a\b\t\n\v\f\r"\\', b'abtnvfr"\\', strict=True))


class Paths:
    """Converts paths for one repository. `here` is the current directory, relative to its top."""

    def __init__(self, git_dir: GitDir) -> None:
        self._top = os.fsencode(git_dir.work_tree or os.getcwd())
        here = os.path.relpath(os.getcwdb(), self._top)
        self.here = b"" if here == b"." or here.split(b"/")[0] == b".." else here
        high = rb"\x80-\xff" if git_dir.config.get_bool("core.quotePath", True) else b""
        self._special = re.compile(rb'[\x00-\x1f\x7f"\\%s]' % high)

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
        escaped = self._special.sub(lambda found: _escape(found[0][0]), path)
        needs_quotes = escaped != path or (spaces and b" " in path)
        return os.fsdecode(b'"%s"' % escaped if needs_quotes else path)

    def shown(self, path: bytes, *, raw: bool = False) -> str:
        """Format a path for output: relative to the current directory, and quoted unless `raw`."""
        return os.fsdecode(self.relative(path)) if raw else self.quoted(self.relative(path))


def _escape(byte: int) -> bytes:
    return b"\\%c" % _NAMED_ESCAPES[byte] if byte in _NAMED_ESCAPES else b"\\%03o" % byte


def from_top(git_dir: GitDir, text: str) -> str:
    """Rewrite `REV:./PATH` so that the path starts at the top of the working tree."""
    revision, colon, path = text.partition(":")
    if path.startswith(("./", "../")):
        path = os.fsdecode(Paths(git_dir).from_argument(path))
    return revision + colon + path
