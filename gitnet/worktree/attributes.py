"""Looks up the attributes that decide how a file's bytes differ from its blob's."""

import codecs
import os
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from gitnet.store.files import read_if_present
from gitnet.store.git_dir import GitDir
from gitnet.text import as_utf8
from gitnet.worktree.index import parents_of
from gitnet.worktree.patterns import PathPattern

# None is "unspecified", which `!name` sets on purpose.
Value: TypeAlias = bool | str | None
Assignments: TypeAlias = list[tuple[str, Value]]

FILE_NAME = b".gitattributes"
LARGEST_FILE = 1 << 22

_RELEVANT = {"text", "crlf", "eol", "ident", "filter", "working-tree-encoding"}
_LONGEST_LINE = 2048
_LINE = re.compile(rb'[ \t\r]*(?:"((?:[^"\\]|\\[abtnvfr"\\]|\\[0-3][0-7]{2})*+)"|([^ \t\r]+))(.*)')
_ASSIGNMENT = re.compile(r"([-!]?)([\w.][\w.-]*)(?:=(.*))?", re.ASCII)
_MACRO = b"[attr]"


class Rule(NamedTuple):
    pattern: PathPattern
    assignments: Assignments


class Attributes:
    def __init__(self, git_dir: GitDir, read: Callable[[bytes], bytes | None]) -> None:
        """`read` gives the content of the `.gitattributes` at a path, if there is one."""
        self._read = read
        user = git_dir.config.get_path("core.attributesFile") or git_dir.setup.xdg_file(
            "attributes"
        )
        paths = (user, f"{git_dir.common}/info/attributes")
        weakest, strongest = ((path and read_if_present(path)) or b"" for path in paths)
        top = read(FILE_NAME) or b""
        self._macros: dict[str, Assignments] = {"binary": [("text", False)]}
        for text in (weakest, top, strongest):
            for glob, assignments in parse_attributes(text):
                if glob.startswith(_MACRO):
                    self._macros[os.fsdecode(glob[len(_MACRO) :])] = assignments
        self._strongest = self._parse(strongest, b"")
        self._rules = {b"": self._parse(top, b"") + self._parse(weakest, b"")}

    def of(self, path: bytes) -> dict[str, Value]:
        found: dict[str, Value] = {}
        for rule in (*self._strongest, *self._rules_in(path.rpartition(b"/")[0])):
            if rule.pattern.matches(path):
                pending = list(rule.assignments)
                while pending:
                    name, value = pending.pop()
                    if name not in found:
                        found[name] = value
                        pending += self._macros.get(name, ()) if value is True else ()
        return found

    def _rules_in(self, directory: bytes) -> list[Rule]:
        """The strongest first: later lines beat earlier ones, and deeper files shallower ones."""
        if directory not in self._rules:
            for path in reversed([directory, *parents_of(directory)]):
                if path not in self._rules:
                    above = self._rules[path.rpartition(b"/")[0]]
                    own = self._parse(self._read(path + b"/" + FILE_NAME) or b"", path)
                    self._rules[path] = own + above if own else above
        return self._rules[directory]

    def _parse(self, text: bytes, directory: bytes) -> list[Rule]:
        return [
            Rule(PathPattern(glob, directory), assignments)
            for glob, assignments in reversed(list(parse_attributes(text)))
            if not glob.startswith((_MACRO, b"!"))
            and any(name in _RELEVANT or name in self._macros for name, _ in assignments)
        ]


def parse_attributes(text: bytes) -> Iterator[tuple[bytes, Assignments]]:
    """As in git, a line that cannot be understood is passed over."""
    for line in as_utf8(text).split(b"\n"):
        match = _LINE.match(line) if len(line) < _LONGEST_LINE else None
        if match is None or (match[2] or b"").startswith(b"#"):
            continue
        words = [_ASSIGNMENT.fullmatch(os.fsdecode(word)) for word in match[3].split()]
        if all(words):
            glob = match[2] or codecs.decode(match[1], "unicode_escape").encode("latin-1")
            yield glob, [(word[2], _value(word[1], word[3])) for word in words if word]


def _value(sign: str, text: str | None) -> Value:
    if sign:
        return False if sign == "-" else None
    return True if text is None else text
