"""Changes or removes chosen values of a key, in the text of a config file."""

import re
from collections.abc import Callable

from gitnet.config.syntax import Statement, format_setting, parse_key, parse_statements, split_key
from gitnet.errors import ConfigError, NotFound


def with_value_replaced(
    text: str, key: str, matches: Callable[[str], object], value: str, source: str
) -> str:
    """Put `value` in place of the one value of `key` that matches."""
    found = _matching(text, key, matches, source)
    if not found:
        raise NotFound(f"no value of {key} in {source} matches")
    if len(found) > 1:
        raise ConfigError(f"several values of {key} in {source} match, so one cannot replace them")
    return _spliced(text, found[0].start, found[0].end, format_setting(split_key(key).name, value))


def without_values(text: str, key: str, matches: Callable[[str], object], source: str) -> str:
    """Remove the values of `key` that match, and a section that is left with nothing in it."""
    for found in reversed(_matching(text, key, matches, source)):
        statements = list(parse_statements(text, source))
        at = statements.index(found)
        previous, start, end = statements[at - 1], found.start, found.end
        following = statements[at + 1] if at + 1 < len(statements) else None
        if not previous.key.name and not (following and following.key.name):
            above = statements[at - 2].end if at > 1 else 0
            below = following.start if following else len(text)
            # As in git, a comment in or just above the section keeps it.
            around = text[above : previous.start] + text[previous.end : start] + text[end:below]
            if not re.search(r"\S", around):
                start, end = previous.start, below
        text = _spliced(text, start, end, "")
    return text


def _matching(
    text: str, key: str, matches: Callable[[str], object], source: str
) -> list[Statement]:
    wanted, statements = parse_key(key), parse_statements(text, source)
    return [found for found in statements if found.key == wanted and matches(found.value or "")]


def _spliced(text: str, start: int, end: int, line: str) -> str:
    before = text[:start].rstrip(" \t")
    return before + ("\n" if before and not before.endswith("\n") else "") + line + text[end:]
