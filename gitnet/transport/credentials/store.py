"""The files that hold logins: `.netrc`, and those of the `store` helper."""

import os
import re
import shlex
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import quote

from gitnet.config.files import read_text, rewrite_text
from gitnet.config.user_setup import UserSetup
from gitnet.errors import ConfigError
from gitnet.transport.url import unescape

_NETRC_MACRO = re.compile(r"^[ \t]*macdef\s.*?(?:\n\r?\n|\Z)", re.MULTILINE | re.DOTALL)
_NETRC_WORD = r'"(?:[^"\\]|\\.)*"(?!\S)|\S+'
# A `#` starts a comment only where a keyword could stand: a password may start with one.
_NETRC_ITEM = re.compile(
    rf"#[^\r\n]*|(machine|login|password|account)\s+({_NETRC_WORD})|(default)(?!\S)|\S+",
    re.IGNORECASE,
)
_STORED = re.compile(r"(\w+)://([^:@/]*):([^/]*)@([^/@]*)/*(.*?)/*")


def netrc_credentials(
    setup: UserSetup, host: str, username: str | None, *, use_default: bool
) -> tuple[str, str] | None:
    """The standard library's reader refuses files that curl takes, such as a readable one."""
    path = setup.environ.get("NETRC") or setup.home_file(".netrc")
    if not path or os.path.isdir(path) or not os.access(path, os.R_OK):
        return None
    for entry in _netrc_entries(read_text(path)):
        applies = entry["machine"].lower() == host if "machine" in entry else use_default
        if applies and "password" in entry and username in (None, entry.get("login", username)):
            return entry.get("login", username or ""), entry["password"]
    return None


def _netrc_entries(text: str) -> list[dict[str, str]]:
    entries: list[dict[str, str]] = []
    for keyword, value, default in _NETRC_ITEM.findall(_NETRC_MACRO.sub("", text)):
        if default or keyword.lower() == "machine":
            entries.append({})
        if keyword and entries:
            is_quoted = len(value) > 1 and value[0] == value[-1] == '"'
            unquoted = re.sub(r"\\(.)", r"\1", value[1:-1]) if is_quoted else value
            entries[-1][keyword.lower()] = unquoted
    return entries


def run_store(
    setup: UserSetup, arguments: str, action: str, fields: Mapping[str, str]
) -> dict[str, str]:
    """Do what `git credential-store` does."""
    paths = _store_paths(setup, arguments)
    if action == "get":
        lines = (line for path in paths for line in read_text(path).splitlines())
        return next(filter(None, (_match(line, fields) for line in lines)), {})
    existing = [path for path in paths if os.path.exists(path)]
    same_account = {name: value for name, value in fields.items() if name != "password"}
    replaced = fields if action == "erase" else same_account

    def edit(text: str) -> str:
        kept = [line for line in text.splitlines() if not _match(line, replaced)]
        return "".join(
            f"{line}\n" for line in ([_line(fields), *kept] if action == "store" else kept)
        )

    for path in existing if action == "erase" else (existing + paths)[:1]:
        if edit(text := read_text(path)).splitlines() != text.splitlines():
            with suppress(FileExistsError):  # Whoever holds the lock is storing a login too.
                rewrite_text(path, edit, 0o600)
    return {}


def _store_paths(setup: UserSetup, arguments: str) -> list[str]:
    try:
        words = shlex.split(re.sub(r"--file=", "--file ", arguments))
    except ValueError as error:
        raise ConfigError(f"the arguments of the credential helper 'store': {error}") from None
    if "--file" in words[:-1]:
        return [os.path.expanduser(os.path.expandvars(words[words.index("--file") + 1]))]
    return list(filter(None, (setup.home_file(".git-credentials"), setup.xdg_file("credentials"))))


def _match(line: str, wanted: Mapping[str, str]) -> dict[str, str] | None:
    match = _STORED.fullmatch(line.strip())
    if match is None:
        return None
    names = ("protocol", "username", "password", "host", "path")
    stored = dict(zip(names, map(unescape, match.groups()), strict=True))
    if "path" in wanted:  # That of a certificate starts with a slash.
        wanted = {**wanted, "path": wanted["path"].strip("/")}
    return stored if all(wanted.get(name, stored[name]) == stored[name] for name in names) else None


def _line(fields: Mapping[str, str]) -> str:
    def escaped(name: str, safe: str = "") -> str:
        text = quote(fields[name], safe, errors="surrogateescape")
        return re.sub("%..", lambda escape: escape[0].lower(), text)

    path = "/" + escaped("path", "/") if fields.get("path") else ""
    login = f"{escaped('username')}:{escaped('password')}"
    return f"{fields['protocol']}://{login}@{escaped('host')}{path}"
