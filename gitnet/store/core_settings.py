"""Reads the `core.*` settings that say how a git directory is written."""

import math

from gitnet.config.values import Config, parse_bool, parse_int
from gitnet.errors import ConfigError
from gitnet.records import record
from gitnet.store.sharing import UNSHARED, Sharing

_SHORTEST_ABBREVIATION = 4
# Packs and their indexes are always synced, so only these parts of core.fsync matter.
_FSYNC_COMPONENTS = {
    "loose-object": {"loose-object"},
    "objects": {"loose-object"},
    "reference": {"reference"},
    "index": {"index"},
    "committed": {"loose-object", "reference"},
    "added": {"loose-object", "reference", "index"},
    "all": {"loose-object", "reference", "index"},
}


@record(frozen=True)
class WriteSettings:
    """The modes of new files, and which of them are synced before they are renamed."""

    sharing: Sharing = UNSHARED
    sync_loose_objects: bool = False
    # Refs and the index, and with them all else that is written under a lock.
    sync_locked_files: bool = False

    @classmethod
    def from_config(cls, config: Config) -> "WriteSettings":
        synced: set[str] = set()
        for name in (config.get("core.fsync") or "").split(","):
            synced |= _FSYNC_COMPONENTS.get(name.strip(), set())
        return cls(
            Sharing.from_config(config),
            "loose-object" in synced or config.get_bool("core.fsyncObjectFiles"),
            not synced.isdisjoint({"reference", "index"}),
        )


def lock_timeout(config: Config, key: str, default_milliseconds: int) -> float:
    """How many seconds to wait for a lock. A negative setting means for ever."""
    milliseconds = config.get_int(key, default_milliseconds)
    return math.inf if milliseconds < 0 else milliseconds / 1000


def abbreviation_length(config: Config, hex_size: int) -> int | None:
    """`core.abbrev`, or None if the length is to follow the number of objects."""
    value = config.get("core.abbrev")
    if value is None or value.lower() == "auto":
        return None
    length = parse_int(value)
    if length is None and parse_bool(value) is False:
        return hex_size
    if length is None or length < _SHORTEST_ABBREVIATION:
        raise ConfigError(f"core.abbrev must be auto, no, or a number from 4 up, not '{value}'")
    return min(length, hex_size)
