"""Reads the settings that say how objects are compressed into a pack."""

import zlib
from typing import NamedTuple

from gitnet.config.values import Config
from gitnet.errors import ConfigError
from gitnet.limits import MIB, Limits

# Both versions are in memory while a delta is made.
_LARGEST_DELTA_OBJECT = 64 * MIB


class PackSettings(NamedTuple):
    """The zlib level, and how large an object and how deep a chain a new delta may have."""

    level: int
    max_size: int
    max_depth: int

    @classmethod
    def from_config(cls, config: Config, limits: Limits) -> "PackSettings":
        key = "pack.compression" if "pack.compression" in config else "core.compression"
        level = config.get_int(key, zlib.Z_DEFAULT_COMPRESSION)
        if not zlib.Z_DEFAULT_COMPRESSION <= level <= zlib.Z_BEST_COMPRESSION:
            raise ConfigError(f"{key} must be a number from -1 to 9, not {level}")
        threshold = config.get_int("core.bigFileThreshold", _LARGEST_DELTA_OBJECT)
        max_size = min(threshold, _LARGEST_DELTA_OBJECT, limits.max_delta_bytes // 3)
        max_depth = config.get_int("pack.depth", 50) if config.get_int("pack.window", 1) > 0 else 0
        return cls(level, max_size, max_depth)
