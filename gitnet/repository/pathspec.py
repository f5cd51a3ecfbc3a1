"""Pathspecs, as gitglossary(7) defines them: a path prefix or a glob, with optional magic."""

import os
import posixpath
import re
from collections.abc import Callable, Collection, Iterable, Sequence

from gitnet.config.user_setup import UserSetup
from gitnet.config.wildmatch import compile_glob
from gitnet.errors import UsageError
from gitnet.lazy_regex import lazy_regex

_MAGIC = lazy_regex(r":(?:\(([^)]*)\)|([/!^]*):?)")
_SHORT_MAGIC = {"/": "top", "!": "exclude", "^": "exclude"}
_KNOWN_MAGIC = {"top", "exclude", "literal", "glob", "icase"}


class Pathspec:
    """One pathspec. `path` starts at the top of the working tree, and is empty for all of it."""

    def __init__(self, path: bytes, magic: Collection[str] = ()) -> None:
        self.path = path
        self.excludes = "exclude" in magic
        self._ignores_case = "icase" in magic
        self._plain = path.lower() if self._ignores_case else path
        self._below = self._plain + b"/" if path else b""
        self._glob = None
        if "literal" not in magic and re.search(rb"[*?\[\\]", path):
            self._glob = compile_glob(
                path, pathname="glob" in magic, ignore_case=self._ignores_case
            )

    def matches(self, path: bytes) -> bool:
        plain = path.lower() if self._ignores_case else path
        is_plain_match = plain == self._plain or plain.startswith(self._below)
        return is_plain_match or bool(self._glob and self._glob.fullmatch(path))

    def may_match_below(self, path: bytes) -> bool:
        """Whether `path`, or anything below it, could match."""
        is_open = bool(self._glob) or self._ignores_case
        return is_open or self.matches(path) or self._below.startswith(path)


def selects(specs: Sequence[Pathspec], path: bytes) -> bool:
    """Whether one of `specs` matches the path, and none excludes it."""
    matching = [spec for spec in specs if spec.matches(path)]
    return bool(matching) and not any(spec.excludes for spec in matching)


def _from_top(text: str) -> bytes:
    path = posixpath.normpath(text)
    return b"" if path == "." else os.fsencode(path)


def parse_pathspecs(
    texts: Iterable[str], setup: UserSetup, locate: Callable[[str], bytes] = _from_top
) -> list[Pathspec]:
    """Parse pathspecs. `locate` makes a path relative to the top of the working tree."""
    specs = [_parse(text, setup, locate) for text in texts]
    if specs and all(spec.excludes for spec in specs):
        specs.append(Pathspec(locate("."), {"literal"}))
    return specs


def _parse(text: str, setup: UserSetup, locate: Callable[[str], bytes]) -> Pathspec:
    magic, path = set[str](), text
    if setup.flag("GIT_LITERAL_PATHSPECS"):
        return Pathspec(locate(text), {"literal"})
    if found := _MAGIC.match(text):
        magic.update(filter(None, (found[1] or "").split(",")))
        magic.update(_SHORT_MAGIC[sign] for sign in found[2] or "")
        path = text[found.end() :] or "."
    if unknown := magic - _KNOWN_MAGIC:
        raise UsageError(f"the pathspec magic '{min(unknown)}' in '{text}' is not supported")
    if {"literal", "glob"} <= magic:
        raise UsageError(f"the pathspec '{text}' cannot be both literal and a glob")
    if setup.flag("GIT_ICASE_PATHSPECS"):
        magic.add("icase")
    if setup.flag("GIT_GLOB_PATHSPECS") and "literal" not in magic:
        magic.add("glob")
    if setup.flag("GIT_NOGLOB_PATHSPECS") and "glob" not in magic:
        magic.add("literal")
    return Pathspec(_from_top(path) if "top" in magic else locate(path), magic)
