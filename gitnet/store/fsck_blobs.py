"""git's checks of `.gitmodules` and `.gitattributes`. Each yields message ids."""

import os
import re
from collections.abc import Iterator
from urllib.parse import unquote

from gitnet.config.syntax import parse_statements
from gitnet.errors import ConfigError
from gitnet.lazy_regex import lazy_regex

_LONGEST_ATTRIBUTES_LINE = 2047
_RELATIVE = lazy_regex(r"(?:\.\.?[/\\])+")
_FOR_CURL = lazy_regex(r"(?:https?|ftps?)(?:::|(?=://))")
_WITH_HOST = lazy_regex(
    r"[A-Za-z][A-Za-z0-9+.-]*://(?:[^@/?#]*@)?(?:[A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(?::[0-9]*)?(?:[/?#]|\Z)"
)


def check_gitattributes(data: bytes) -> Iterator[str]:
    if any(len(line) > _LONGEST_ATTRIBUTES_LINE for line in data.partition(b"\0")[0].split(b"\n")):
        yield "gitattributesLineLength"


def check_gitmodules(data: bytes) -> Iterator[str]:
    text = os.fsdecode(data.removeprefix(b"\xef\xbb\xbf"))
    try:
        for (section, name, key), value, _, _ in parse_statements(text, ".gitmodules"):
            if section != "submodule" or name is None or not key:
                continue
            if not name or ".." in re.split(r"[/\\]", name):
                yield "gitmodulesName"
            if key == "url" and value and not _is_safe_url(value):
                yield "gitmodulesUrl"
            if key == "path" and value and value.startswith("-"):
                yield "gitmodulesPath"
            if key == "update" and value and value.startswith("!"):
                yield "gitmodulesUpdate"
    except ConfigError:
        yield "gitmodulesParse"


def _is_safe_url(url: str) -> bool:
    has_line_break = "\n" in unquote(url)
    if relative := _RELATIVE.match(url):
        # Climbing out of the superproject's URL could change its host or scheme.
        climbs_out = ".." in relative[0] and url.startswith((":", "/"), relative.end())
        return not (has_line_break or climbs_out)
    if scheme := _FOR_CURL.match(url):
        address = url[scheme.end() :] if scheme[0].endswith("::") else url
        return not has_line_break and _WITH_HOST.match(address) is not None
    return not url.startswith("-") and not (url.startswith("git://") and has_line_break)
