"""Parses and formats the text of a config file. See "Syntax" in git-config(1).

[section]                   # a comment; so is what follows a semicolon
    name = value            # the key section.name
    flag                    # no value, which means true
[section "Subsection"]
    name = " quoted "       # the key section.Subsection.name
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from gitnet.errors import ConfigError, UsageError
from gitnet.lazy_regex import lazy_regex
from gitnet.sanitize import without_credentials

_BLANK = lazy_regex(r"(?:[ \t\r\n]+|[#;][^\n]*)*+")
_HEADER = lazy_regex(r'\[([A-Za-z0-9.-]+)(?:[ \t]+"((?:[^"\\\n\0]|\\[^\n\0])*+)")?\]')
_NAME = lazy_regex(r"([A-Za-z][A-Za-z0-9-]*+)[ \t]*+(?:(=)|\r?\n|\Z)")
_VALUE_PIECE = lazy_regex(r'\\\r?\n|\\.?|\r?\n|[ \t\r]|["#;]|[^\\\n \t\r"#;]+|\Z', re.DOTALL)
_KEY = lazy_regex(r"([A-Za-z0-9-]+)(?:\.([^\n\0]*))?\.([A-Za-z][A-Za-z0-9-]*)")
_ESCAPES = {"\\n": "\n", "\\t": "\t", "\\b": "\b", '\\"': '"', "\\\\": "\\"}


class Key(NamedTuple):
    """A config key. The section and name are in lower case; the subsection keeps its case."""

    section: str
    subsection: str | None
    name: str

    def __str__(self) -> str:
        return ".".join(part for part in self if part is not None)


class Statement(NamedTuple):
    """A setting, or a section header if the key has no name. A bare key has no value."""

    key: Key
    value: str | None
    start: int
    end: int


def split_key(text: str) -> Key:
    """Split `section.subsection.name`, keeping the case as typed."""
    match = _KEY.fullmatch(text)
    if match is None:
        shown = without_credentials(text)
        raise UsageError(f"'{shown}' is not a config key; keys look like section.name")
    return Key(match[1], match[2], match[3])


@lru_cache(maxsize=512)
def parse_key(text: str) -> Key:
    section, subsection, name = split_key(text)
    return Key(section.lower(), subsection, name.lower())


def parse_statements(text: str, source: str) -> Iterator[Statement]:
    """Yield each section header and setting with its span. `source` is named in errors."""
    header: Key | None = None
    position = 0
    while (blank := _BLANK.match(text, position)) and (start := blank.end()) < len(text):
        if match := _HEADER.match(text, start):
            header, position = _section_of(match), match.end()
            yield Statement(header, None, start, position)
        elif (match := _NAME.match(text, start)) and header:
            value, position = None, match.end()
            if match[2]:
                value, position = _read_value(text, position, source)
            yield Statement(header._replace(name=match[1].lower()), value, start, position)
        else:
            raise _bad_line(text, start, source, "expected [section], or name = value below one")


def _section_of(header: re.Match[str]) -> Key:
    section, dot, old_style = header[1].lower().partition(".")
    parts = [old_style] if dot else []
    if header[2] is not None:
        parts.append(re.sub(r"\\(.)", r"\1", header[2]))
    return Key(section, ".".join(parts) if parts else None, "")


def _read_value(text: str, start: int, source: str) -> tuple[str, int]:
    pieces: list[str] = []
    kept = 0  # How many of them stay: spaces at the end do not.
    quoted = False
    end = len(text)
    for match in _VALUE_PIECE.finditer(text, start):
        piece = match[0]
        if piece in ("", "\n", "\r\n") or (piece in ("#", ";") and not quoted):
            if quoted:
                raise _bad_line(text, match.start(), source, "a quote is not closed")
            end = text.find("\n", match.start()) + 1 or len(text)
            break
        if piece in (" ", "\t", "\r") and not quoted:
            if pieces:
                pieces.append(piece)
            continue
        if piece == '"':
            quoted = not quoted
        elif piece in _ESCAPES:
            pieces.append(_ESCAPES[piece])
        elif not piece.startswith("\\"):
            pieces.append(piece)
        elif piece != "\\" and not piece.endswith("\n"):
            raise _bad_line(text, match.start(), source, "a backslash must be written twice")
        kept = len(pieces)
    if "\0" in (value := "".join(pieces[:kept])):
        raise _bad_line(text, start, source, "it holds a NUL byte")
    return value, end


def _bad_line(text: str, position: int, source: str, cause: str) -> ConfigError:
    number = text.count("\n", 0, position) + 1
    return ConfigError(f"bad config line {number} in {source}: {cause}")


def format_header(key: Key) -> str:
    if key.subsection is None:
        return f"[{key.section}]\n"
    escaped = key.subsection.replace("\\", "\\\\").replace('"', '\\"')
    return f'[{key.section} "{escaped}"]\n'


def format_setting(name: str, value: str) -> str:
    if "\0" in value:
        raise UsageError(f"the value of '{name}' holds a NUL byte")
    escaped = value.replace("\\", "\\\\").replace('"', '\\"')
    escaped = escaped.replace("\n", "\\n").replace("\t", "\\t")
    if value != value.strip(" ") or any(mark in value for mark in "#;\r"):
        escaped = f'"{escaped}"'
    return f"\t{name} = {escaped}\n"
