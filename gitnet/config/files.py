"""Reads and rewrites config files."""

import os
from collections.abc import Callable

from gitnet.config.edit import with_setting
from gitnet.config.syntax import parse_statements
from gitnet.config.values import Setting
from gitnet.encoding import as_utf8
from gitnet.errors import ConfigError


def read_text(path: str) -> str:
    """Return a file's text, or the empty string if there is no such file."""
    try:
        with open(path, "rb", buffering=0) as file:
            return os.fsdecode(as_utf8(file.read()))
    except (FileNotFoundError, NotADirectoryError):
        return ""


def parse_settings(text: str, source: str) -> list[Setting]:
    if "\r" in text.rstrip() and "\n" not in text:
        raise ConfigError(f"the lines of {source} end in CR alone; save it with LF or CRLF")
    statements = parse_statements(text, source)
    return [Setting(found.key, found.value, source) for found in statements if found.key.name]


def read_settings(path: str) -> list[Setting]:
    return parse_settings(read_text(path), path)


def set_in_file(path: str, key: str, value: str, *, add: bool) -> None:
    """Set a key in a config file outside any repository. The file keeps its mode."""
    mode = os.stat(path).st_mode & 0o777 if os.path.exists(path) else None
    rewrite_text(path, lambda text: with_setting(text, key, value, path, add=add), mode)


def rewrite_text(path: str, edit: Callable[[str], str], mode: int | None) -> None:
    """Replace a file's text by `edit(text)`, under its `.lock` file. A symlink is followed.

    `FileExistsError` means that another process has the lock.
    """
    path = os.path.realpath(path)
    descriptor = os.open(path + ".lock", os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode or 0o666)
    try:
        with open(descriptor, "wb") as file:
            if mode is not None:  # The umask may have taken bits away.
                os.chmod(path + ".lock", mode)
            file.write(os.fsencode(edit(read_text(path))))
        os.replace(path + ".lock", path)
    except BaseException:
        os.unlink(path + ".lock")
        raise
