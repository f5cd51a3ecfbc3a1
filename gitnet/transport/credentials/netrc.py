"""Reads `.netrc` as curl does.

    machine example.com login ann password s3cret
    default login anonymous password guest

The standard library's reader refuses files that curl takes, such as one that others can read.
"""

import os
import re

from gitnet.config.files import read_text
from gitnet.config.user_setup import UserSetup
from gitnet.lazy_regex import lazy_regex

_MACRO = lazy_regex(r"^[ \t]*macdef\s.*?(?:\n\r?\n|\Z)", re.MULTILINE | re.DOTALL)
_WORD = r'"(?:[^"\\]|\\.)*"(?!\S)|\S+'
# A `#` starts a comment only where a keyword could stand: a password may start with one.
_ITEM = lazy_regex(
    rf"#[^\r\n]*|(machine|login|password|account)\s+({_WORD})|(default)(?!\S)|\S+",
    re.IGNORECASE,
)


def netrc_credentials(
    setup: UserSetup, host: str, username: str | None, *, use_default: bool
) -> tuple[str, str] | None:
    """Return the first matching user and password. `use_default` allows the `default` entry."""
    path = setup.environ.get("NETRC") or setup.home_file(".netrc")
    if not path or os.path.isdir(path) or not os.access(path, os.R_OK):
        return None
    for entry in _entries(read_text(path)):
        applies = entry["machine"].lower() == host if "machine" in entry else use_default
        if applies and "password" in entry and username in (None, entry.get("login", username)):
            return entry.get("login", username or ""), entry["password"]
    return None


def _entries(text: str) -> list[dict[str, str]]:
    entries: list[dict[str, str]] = []
    for keyword, value, default in _ITEM.findall(_MACRO.sub("", text)):
        if default or keyword.lower() == "machine":
            entries.append({})
        if keyword and entries:
            is_quoted = len(value) > 1 and value[0] == value[-1] == '"'
            unquoted = re.sub(r"\\(.)", r"\1", value[1:-1]) if is_quoted else value
            entries[-1][keyword.lower()] = unquoted
    return entries
