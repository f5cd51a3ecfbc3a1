"""A path as a command's argument: itself, all below it, or all that it matches as a glob."""

import re

from gitnet.config.wildmatch import compile_glob


class Pathspec:
    def __init__(self, path: bytes) -> None:
        """`path` starts at the top of the working tree, and is empty for all of it."""
        self.path = path
        self._below = path + b"/" if path else b""
        self._glob = compile_glob(path, pathname=False) if re.search(rb"[*?\[]", path) else None

    def matches(self, path: bytes) -> bool:
        is_plain_match = path == self.path or path.startswith(self._below)
        return is_plain_match or bool(self._glob and self._glob.fullmatch(path))

    def may_match_below(self, path: bytes) -> bool:
        return bool(self._glob) or self.matches(path) or self._below.startswith(path)
