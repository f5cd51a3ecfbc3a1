"""The sample of tests that `--quick` runs."""

from collections import defaultdict

import pytest

_STRIDE = 6


def quick_sample(items: list[pytest.Item]) -> set[pytest.Item]:
    """Every sixth test that is not marked slow, from each file and each command in it."""
    groups = defaultdict(list)
    for item in items:
        if not item.get_closest_marker("slow"):
            groups[item.path, _command(item)].append(item)
    return {item for group in groups.values() for item in group[::_STRIDE]}


def _command(item: pytest.Item) -> str:
    """The plumbing commands share their tests, and each case starts with the command's name."""
    if item.path.parent.name != "plumbing" or not hasattr(item, "callspec"):
        return ""
    return item.callspec.params.get("line", "").partition(" ")[0]
