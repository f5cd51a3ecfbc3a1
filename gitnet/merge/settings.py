"""The settings and attributes that decide how trees are merged."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from gitnet.config.values import Config, parse_bool
from gitnet.errors import ConfigError
from gitnet.merge.lines import STYLES
from gitnet.records import record

AttributeLookup: TypeAlias = Callable[[bytes], Mapping[str, bool | str | None]]

ALGORITHMS = ("myers", "minimal", "patience", "histogram")
CONVERTING_ATTRIBUTES = ("ident", "filter", "working-tree-encoding")
ATTRIBUTES = ("merge", "conflict-marker-size", *CONVERTING_ATTRIBUTES)

_RENAME_LIMIT = 7000


@record(frozen=True, kw_only=True)
class MergeSettings:
    """The `merge.*` settings, and a way to look up the `ATTRIBUTES` of a path."""

    attributes_of: AttributeLookup
    algorithm: str
    conflict_style: str
    finds_renames: bool
    finds_directory_renames: bool
    rename_limit: int
    renormalizes: bool
    default_driver: str
    # The names of the merge drivers that the config defines.
    drivers: frozenset[str]

    @classmethod
    def from_config(
        cls, config: Config, attributes_of: AttributeLookup, *, plumbing: bool
    ) -> "MergeSettings":
        """As in git, plumbing does not follow `diff.algorithm`."""
        algorithm = "histogram" if plumbing else config.get("diff.algorithm") or "histogram"
        limit = config.get_int("merge.renameLimit", config.get_int("diff.renameLimit", 0))
        renames = "merge.renames" if "merge.renames" in config else "diff.renames"
        return cls(
            attributes_of=attributes_of,
            algorithm=checked_algorithm(algorithm),
            conflict_style=conflict_style(config),
            finds_renames=not _is_off(config, renames),
            finds_directory_renames=not _is_off(config, "merge.directoryRenames"),
            rename_limit=limit if limit > 0 else _RENAME_LIMIT,
            renormalizes=config.get_bool("merge.renormalize"),
            default_driver=config.get("merge.default") or "text",
            drivers=frozenset(config.subsections("merge")),
        )


def conflict_style(config: Config) -> str:
    style = config.get("merge.conflictStyle") or "merge"
    if style not in STYLES:
        raise ConfigError(f"merge.conflictStyle must be merge, diff3 or zdiff3, not '{style}'")
    return style


def checked_algorithm(name: str) -> str:
    algorithm = "myers" if name.lower() == "default" else name.lower()
    if algorithm not in ALGORITHMS:
        raise ConfigError(f"diff.algorithm must be one of {', '.join(ALGORITHMS)}, not '{name}'")
    return algorithm


def _is_off(config: Config, key: str) -> bool:
    """For a setting that takes other words besides true and false."""
    value = config.get(key)
    return value is not None and parse_bool(value) is False
