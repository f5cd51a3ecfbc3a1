"""The `store` credential helper, built in. See git-credential-store(1).

Its file has one URL on each line, with each part percent-encoded:

    https://user:password@example.com/optional/path
"""

import os
import re
import shlex
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import quote

from gitnet.config.files import read_text, rewrite_text
from gitnet.config.user_setup import UserSetup
from gitnet.errors import ConfigError
from gitnet.lazy_regex import lazy_regex
from gitnet.transport.url import unescape

_STORED = lazy_regex(r"(\w+)://([^:@/]*):([^/]*)@([^/@]*)/*(.*?)/*")


def run_store(
    setup: UserSetup, arguments: str, action: str, fields: Mapping[str, str]
) -> dict[str, str]:
    """Carry out the `action` get, store or erase, and return the fields of the answer."""
    paths = _store_paths(setup, arguments)
    if action == "get":
        lines = (line for path in paths for line in read_text(path).splitlines())
        return next(filter(None, (_match(line, fields) for line in lines)), {})
    existing = [path for path in paths if os.path.exists(path)]
    same_account = {name: value for name, value in fields.items() if name != "password"}
    replaced = fields if action == "erase" else same_account

    def edit(text: str) -> str:
        kept = [line for line in text.splitlines() if not _match(line, replaced)]
        if action == "store":
            kept.insert(0, _line(fields))
        return "".join(f"{line}\n" for line in kept)

    targets = existing if action == "erase" else (existing or paths)[:1]
    for path in targets:
        if edit(text := read_text(path)).splitlines() != text.splitlines():
            with suppress(FileExistsError):  # Whoever has the lock is storing credentials too.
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
    user_info = f"{escaped('username')}:{escaped('password')}"
    return f"{fields['protocol']}://{user_info}@{escaped('host')}{path}"
