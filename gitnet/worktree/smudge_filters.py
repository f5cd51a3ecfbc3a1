"""Refuses a checkout that needs a required filter, and warns of the other filters."""

import os
from collections.abc import Iterable

from gitnet.config.values import Config
from gitnet.errors import Unsupported
from gitnet.formatting import some_of
from gitnet.progress import Warn
from gitnet.worktree.conversion import Conversion

_MOST_WARNINGS = 10


def check_smudge_filters(
    config: Config, conversions: Iterable[tuple[bytes, Conversion]], warn: Warn
) -> None:
    """Check the filters of the files to be written, given as pairs of path and conversion."""
    paths: dict[str, list[str]] = {}
    for path, conversion in conversions:
        if conversion.filter and not conversion.is_lfs:
            paths.setdefault(conversion.filter, []).append(os.fsdecode(path))
    for name in config.subsections("filter"):
        if name in paths and config.get_bool(f"filter.{name}.required"):
            raise Unsupported(
                f"the filter '{name}' is required for {some_of(sorted(paths[name]))}, and "
                "gitnet runs no filters; use git, or have the files written as they are "
                f"stored with -c filter.{name}.required=false"
            )
    for name in sorted(paths)[:_MOST_WARNINGS]:
        warn(f"the filter '{name}' is not run; its files are written as they are stored")
