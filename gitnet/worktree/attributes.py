"""Look up the attributes that decide how a file differs from its blob. See gitattributes(5).

    *.txt       text eol=crlf       set, and set to a value
    *.png       -text !eol          unset, and back to unspecified
    [attr]doc   text ident          a macro; allowed only in top-level files

For each attribute the first of these that mentions it wins: `info/attributes`, `.gitattributes`
from the path's directory up to the top, the user's file, the system's file. Within a file, the
last matching line wins. Lines without an attribute that the caller asked for are dropped.
"""

import codecs
import os
import re
from collections.abc import Callable, Collection, Iterator
from typing import TypeAlias

from gitnet.encoding import as_utf8
from gitnet.errors import ConfigError, NotFound
from gitnet.limits import check_limit
from gitnet.objects.parents import parent_of, parents_of
from gitnet.stopping import checkpoint
from gitnet.store.git_dir import GitDir
from gitnet.store.revisions import resolve_as
from gitnet.store.trees import entry_at
from gitnet.worktree.control_files import small_blob
from gitnet.worktree.patterns import PathPattern

# None is "unspecified", which `!name` sets on purpose.
Value: TypeAlias = bool | str | None
Assignments: TypeAlias = list[tuple[str, Value]]

FILE_NAME = b".gitattributes"

_SYSTEM_FILE = "/etc/gitattributes"
_RELEVANT = {"text", "crlf", "eol", "ident", "filter", "working-tree-encoding", "export-ignore"}
_MAX_LINE_BYTES = 2048
_LINE = re.compile(rb'[ \t\r]*(?:"((?:[^"\\]|\\[abtnvfr"\\]|\\[0-3][0-7]{2})*+)"|([^ \t\r]+))(.*)')
_ASSIGNMENT = re.compile(r"([-!]?)([\w.][\w.-]*)(?:=(.*))?", re.ASCII)
_MACRO = b"[attr]"
_NOT_LITERAL = re.compile(rb"[*?\[\\]|/\Z")
_EXTENSION = re.compile(rb"\*\.[\w+-]+")
_BYTES_PER_RULE = 256
_BYTES_PER_PATTERN_BYTE = 16


class Rules:
    """The rules of one attributes file.

    A long file mostly names single paths or extensions, so those go in dictionaries.
    """

    def __init__(self, directory: bytes, ignore_case: bool) -> None:
        self._directory = directory
        self._ignore_case = ignore_case
        self._assignments: list[Assignments] = []
        self._by_path: dict[bytes, list[int]] = {}
        self._by_name: dict[bytes, list[int]] = {}
        self._by_extension: dict[bytes, list[int]] = {}
        self._patterns: list[tuple[PathPattern, int]] = []

    def __len__(self) -> int:
        return len(self._assignments)

    def add(self, glob: bytes, assignments: Assignments) -> int:
        """Add a rule, and return roughly how many bytes of memory it takes."""
        number = len(self)
        self._assignments.append(assignments)
        if _EXTENSION.fullmatch(glob):
            self._by_extension.setdefault(self._folded(glob[1:]), []).append(number)
            return _BYTES_PER_RULE + len(glob)
        if _NOT_LITERAL.search(glob):
            self._patterns.append(
                (PathPattern(glob, self._directory, ignore_case=self._ignore_case), number)
            )
            return _BYTES_PER_RULE + _BYTES_PER_PATTERN_BYTE * len(glob)
        if b"/" in glob:
            below = glob.removeprefix(b"/")
            path = self._directory + b"/" + below if self._directory else below
            self._by_path.setdefault(self._folded(path), []).append(number)
            return _BYTES_PER_RULE + len(path)
        self._by_name.setdefault(self._folded(glob), []).append(number)
        return _BYTES_PER_RULE

    def matching(self, path: bytes, *, is_directory: bool = False) -> list[Assignments]:
        """Return the assignments of the lines that match `path`, the last line first."""
        numbers = [
            number
            for pattern, number in self._patterns
            if pattern.matches(path, is_directory=is_directory)
        ]
        path = self._folded(path)
        numbers += self._by_path.get(path, ())
        numbers += self._by_name.get(path.rpartition(b"/")[2], ())
        numbers += self._by_extension.get(path[path.rfind(b".") :], ())
        return [self._assignments[number] for number in sorted(numbers, reverse=True)]

    def _folded(self, path: bytes) -> bytes:
        return path.lower() if self._ignore_case else path


class Attributes:
    """The attributes of each path, from all the files that git would read."""

    def __init__(
        self,
        git_dir: GitDir,
        read: Callable[[bytes], bytes | None],
        *,
        names: Collection[str] = _RELEVANT,
    ) -> None:
        """`read` gives the content of the `.gitattributes` at a path, if there is one.

        Only the attributes in `names` are reliable: by default, those of conversion and export.
        """
        self._names = names
        self._read = _reader_of_configured_tree(git_dir) or read
        self._ignore_case = git_dir.config.get_bool("core.ignoreCase")
        self._limits = git_dir.limits
        self._memory_used = 0
        setup = git_dir.setup
        has_system = setup.use_files and not setup.flag("GIT_ATTR_NOSYSTEM")
        user_file = git_dir.config.get_path("core.attributesFile") or setup.xdg_file("attributes")
        paths = (
            _SYSTEM_FILE if has_system else None,
            user_file and os.path.join(git_dir.work_tree or "", user_file),
            f"{git_dir.common}/info/attributes",
        )
        system, user, info = ((path and setup.read_optional(path)) or b"" for path in paths)
        top = self._read(FILE_NAME) or b""
        self._macros: dict[str, Assignments] = {
            "binary": [(name, False) for name in ("diff", "merge", "text") if name in names]
        }
        for text in (system, user, top, info):
            for glob, assignments in parse_attributes(text):
                if glob.startswith(_MACRO):
                    self._macros[os.fsdecode(glob[len(_MACRO) :])] = assignments
        self._info_rules = self._parse(info, b"")
        self._rules = {
            b"": [rules for text in (top, user, system) for rules in self._parse(text, b"")]
        }

    def of(self, path: bytes, *, is_directory: bool = False) -> dict[str, Value]:
        """Return the attributes of `path`, with macros expanded."""
        found: dict[str, Value] = {}
        in_tree = self._rules_in(parent_of(path))
        for rules in self._info_rules + in_tree if self._info_rules else in_tree:
            for assignments in rules.matching(path, is_directory=is_directory):
                pending = list(assignments)
                while pending:
                    name, value = pending.pop()
                    if name not in found:
                        found[name] = value
                        if value is True:
                            pending += self._macros.get(name, ())
        return found

    def _rules_in(self, directory: bytes) -> list[Rules]:
        """Return the rules that apply in a directory, those of the deepest file first."""
        if directory not in self._rules:
            is_next = parent_of(directory) in self._rules
            for path in [directory] if is_next else reversed([directory, *parents_of(directory)]):
                checkpoint()
                if path not in self._rules:
                    above = self._rules[parent_of(path)]
                    text = self._read(path + b"/" + FILE_NAME)
                    self._rules[path] = self._parse(text, path) + above if text else above
        return self._rules[directory]

    def _parse(self, text: bytes, directory: bytes) -> list[Rules]:
        """Parse one file, and return it as a list to prepend: empty if no rule is relevant."""
        rules = Rules(directory, self._ignore_case)
        self._count_memory(len(text))
        for glob, assignments in parse_attributes(text):
            is_relevant = any(
                name in self._names or name in self._macros for name, _ in assignments
            )
            if is_relevant and not glob.startswith((_MACRO, b"!")):
                self._count_memory(rules.add(glob, assignments))
        return [rules] if rules else []

    def _count_memory(self, size: int) -> None:
        """Count memory against the limit: a tree can repeat a large file in many directories."""
        checkpoint()
        self._memory_used += size
        check_limit(
            self._limits, "max_metadata_bytes", self._memory_used, "the size of the attribute rules"
        )


def _reader_of_configured_tree(git_dir: GitDir) -> Callable[[bytes], bytes | None] | None:
    """`GIT_ATTR_SOURCE` or `attr.tree` names a tree whose files replace the working ones."""
    source = git_dir.setup.environ.get("GIT_ATTR_SOURCE")
    if not (revision := source or git_dir.config.get("attr.tree")):
        return None
    try:
        tree = resolve_as(git_dir, revision, "tree")
    except NotFound:
        if source:
            raise ConfigError(f"GIT_ATTR_SOURCE is '{source}', which is not a tree") from None
        return None
    objects = git_dir.objects
    return lambda path: small_blob(objects, entry_at(objects, tree, path), path)


def parse_attributes(text: bytes) -> Iterator[tuple[bytes, Assignments]]:
    """Yield the pattern and assignments of each line. As in git, invalid lines are skipped."""
    for line in as_utf8(text).split(b"\n"):
        match = _LINE.match(line) if len(line) < _MAX_LINE_BYTES else None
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
