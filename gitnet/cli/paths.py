"""Paths between the current directory, where a person thinks, and the top of the working tree."""

import os
import re

from gitnet.errors import UsageError
from gitnet.store.git_dir import GitDir

_NAMED_ESCAPES = dict(zip(b'\a\b\t\n\v\f\r"\\', b'abtnvfr"\\', strict=True))


class Paths:
    def __init__(self, git_dir: GitDir) -> None:
        self._top = os.fsencode(git_dir.work_tree or os.getcwd())
        here = os.path.relpath(os.getcwdb(), self._top)
        self.here = b"" if here == b"." or here.split(b"/")[0] == b".." else here
        high = rb"\x80-\xff" if git_dir.config.get_bool("core.quotePath", True) else b""
        self._special = re.compile(rb'[\x00-\x1f\x7f"\\%s]' % high)

    def from_argument(self, text: str) -> bytes:
        path = os.path.relpath(os.path.join(self._top, self.here, os.fsencode(text)), self._top)
        if not text or path.split(b"/")[0] == b"..":
            raise UsageError(f"'{text}' is not a path inside the repository")
        return b"" if path == b"." else path

    def relative(self, path: bytes) -> bytes:
        if not self.here:
            return path
        return os.path.relpath(b"/" + path, b"/" + self.here) + b"/" * path.endswith(b"/")

    def quoted(self, path: bytes, *, spaces: bool = False) -> str:
        escaped = self._special.sub(lambda found: _escape(found[0][0]), path)
        needs_quotes = escaped != path or (spaces and b" " in path)
        return os.fsdecode(b'"%s"' % escaped if needs_quotes else path)

    def shown(self, path: bytes, *, raw: bool = False) -> str:
        return os.fsdecode(self.relative(path)) if raw else self.quoted(self.relative(path))


def _escape(byte: int) -> bytes:
    return b"\\%c" % _NAMED_ESCAPES[byte] if byte in _NAMED_ESCAPES else b"\\%03o" % byte


def from_top(git_dir: GitDir, text: str) -> str:
    """In `REV:./PATH`, the path starts at the current directory."""
    revision, colon, path = text.partition(":")
    if path.startswith(("./", "../")):
        path = os.fsdecode(Paths(git_dir).from_argument(path))
    return revision + colon + path
