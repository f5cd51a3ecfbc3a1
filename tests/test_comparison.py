"""The comparison that the other tests lean on notices what it claims to notice."""

import os
from pathlib import Path

import pytest

from tests.support.compare import assert_same_repository
from tests.support.git import git

CHANGES = {
    "refs": lambda: git("-C", "ours", "tag", "extra"),
    "loose refs": lambda: git("-C", "ours", "pack-refs", "--all"),
    "config": lambda: git("-C", "ours", "config", "remote.origin.tagOpt", "--no-tags"),
    "reflogs": lambda: os.remove("ours/.git/logs/HEAD"),
    "locks": lambda: Path("ours/.git/index.lock").touch(),
    "index": lambda: git("-C", "ours", "rm", "--cached", "empty"),
    "stat data": lambda: os.utime("ours/empty", (1, 1)),
    "files": lambda: os.mkdir("ours/extra"),
}


@pytest.mark.parametrize("aspect", CHANGES)
def test_a_difference_is_noticed_in(url, aspect):
    for name in ("ours", "gits"):
        git("clone", "--template=", url, name)
    CHANGES[aspect]()
    with pytest.raises(AssertionError, match=f"differ in: {aspect}"):
        assert_same_repository(Path("ours"), Path("gits"))
