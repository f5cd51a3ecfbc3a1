"""Changes one setting in the text of a config file, and leaves the rest as it was written."""

from collections.abc import Iterable

from gitnet.config.syntax import (
    format_header,
    format_setting,
    parse_key,
    parse_statements,
    split_key,
)
from gitnet.errors import ConfigError


def with_setting(text: str, key: str, value: str, source: str, *, add: bool = False) -> str:
    """Set `key`, or with `add` give it one more value."""
    wanted, spelled = parse_key(key), split_key(key)
    line = format_setting(spelled.name, value)
    text = _with_final_newline(text)
    in_section = [found for found in parse_statements(text, source) if found.key[:2] == wanted[:2]]
    if not in_section:
        return text + format_header(spelled) + line
    existing = [] if add else [found for found in in_section if found.key == wanted]
    if len(existing) > 1:
        raise ConfigError(f"{key} has several values in {source}, so one cannot replace them")
    if existing:
        before, after = text[: existing[0].start].rstrip(" \t"), text[existing[0].end :]
    else:
        end = text.index("\n", in_section[-1].end - 1) + 1
        if not in_section[-1].key.name and "[" in text[in_section[-1].end : end]:
            end = in_section[-1].end
        before, after = text[:end], text[end:]
    return before + ("" if before.endswith("\n") else "\n") + line + after


def with_settings(
    text: str, settings: Iterable[tuple[str, str]], source: str, *, add: bool = False
) -> str:
    """Apply `with_setting` for each pair. Thousands of new sections take linear time."""
    present = {found.key[:2] for found in parse_statements(text, source)}
    new_sections: dict[tuple[str, str | None], str] = {}
    for key, value in settings:
        if (section := parse_key(key)[:2]) in present:
            text = with_setting(text, key, value, source, add=add)
        else:
            new_sections[section] = with_setting(
                new_sections.get(section, ""), key, value, source, add=add
            )
    return _with_final_newline(text) + "".join(new_sections.values())


def without_section(text: str, section: str, subsection: str, source: str) -> str:
    """Remove a section's headers and settings from the text."""
    statements = [
        found for found in parse_statements(text, source) if found.key[:2] == (section, subsection)
    ]
    for found in reversed(statements):
        after = text[found.end :] if found.key.name else text[found.end :].removeprefix("\n")
        text = text[: found.start].rstrip(" \t") + after
    return text


def _with_final_newline(text: str) -> str:
    if text and not text.endswith("\n"):
        text += "\n"
    if text.endswith(("\\\n", "\\\r\n")):
        text += "\n"  # Or the last value would continue into what is added.
    return text
