"""Typed lookup over a list of settings, in which the last one wins."""

import os
import re
from collections.abc import Iterable
from typing import NamedTuple

from gitnet.config.syntax import Key, parse_key
from gitnet.errors import ConfigError
from gitnet.lazy_regex import lazy_regex

_NUMBER = lazy_regex(
    r"\s*([+-]?)(?:(0x[0-9a-f]{1,30}|[1-9][0-9]{0,30})|(0[0-7]{0,30}))([kmg]?)",
    re.IGNORECASE | re.ASCII,
)
_UNITS = {"": 1, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30}
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Setting(NamedTuple):
    """One value of a key, and where it was set. A bare key has the value None."""

    key: Key
    value: str | None
    source: str


class Config:
    """The settings of all scopes, in order. For a key with several values, the last one wins."""

    def __init__(self, settings: Iterable[Setting] = ()) -> None:
        self.settings = tuple(settings)
        # Where a remote's relative path starts, if this is the config of a repository.
        self.directory: str | None = None
        self._by_key: dict[Key, list[Setting]] = {}
        for setting in self.settings:
            self._by_key.setdefault(setting.key, []).append(setting)

    def __contains__(self, key: str) -> bool:
        return parse_key(key) in self._by_key

    def get_all(self, key: str) -> list[str]:
        return [setting.value or "" for setting in self._by_key.get(parse_key(key), ())]

    def get_list(self, key: str) -> list[str]:
        """The values of a key for which an empty one clears those before it."""
        kept: list[str] = []
        for value in self.get_all(key):
            kept = [*kept, value] if value else []
        return kept

    def get(self, key: str) -> str | None:
        setting = self._last(key)
        return None if setting is None else setting.value or ""

    def get_bool(self, key: str, default: bool = False) -> bool:
        setting = self._last(key)
        if setting is None:
            return default
        truth = parse_bool(setting.value)
        if truth is None:
            raise _bad_value(setting, "true or false")
        return truth

    def get_int(self, key: str, default: int) -> int:
        setting = self._last(key)
        if setting is None:
            return default
        number = parse_int(setting.value or "")
        if number is None:
            raise _bad_value(setting, "a number")
        return number

    def get_path(self, key: str) -> str | None:
        value = self.get(key)
        return os.path.expanduser(value) if value else None

    def subsections(self, section: str) -> list[str]:
        keys = (key for key in self._by_key if key.section == section)
        return list(dict.fromkeys(key.subsection for key in keys if key.subsection is not None))

    def _last(self, key: str) -> Setting | None:
        found = self._by_key.get(parse_key(key))
        return found[-1] if found else None


def parse_bool(value: str | None) -> bool | None:
    """Parse a boolean as git does, or return None if it is not one. A bare key is true."""
    if value is None:
        return True
    number = parse_int(value or "0")
    return _TRUTH.get(value.lower()) if number is None else number != 0


def parse_int(value: str) -> int | None:
    """Parse an integer with an optional k, m or g, or return None. 0x means hex and 0 octal."""
    match = _NUMBER.fullmatch(value)
    if match is None:
        return None
    sign, digits, octal, unit = match.groups()
    return int(sign + (digits or f"0o{octal}"), 0) * _UNITS[unit.lower()]


def _bad_value(setting: Setting, expected: str) -> ConfigError:
    return ConfigError(
        f"{setting.key} in {setting.source} must be {expected}, not '{setting.value or ''}'"
    )
