"""The project that the plumbing commands work in."""

import os
from itertools import product
from pathlib import Path

import pytest

from tests.support.git import Upstream, executable, git, gitlink, symlink
from tests.support.plumbing import ABSENT, LONG_TEXT


def _add_history(upstream: Upstream) -> None:
    """`main` merges `side`; `left` and `right` merge each other; `lone` shares nothing."""
    first = {
        ".gitattributes": "*.txt text\n",
        "a": "a\n",
        "gone": "gone\n",
        "kind": "a file\n",
        "link": symlink("a"),
        "long": LONG_TEXT,
        "module": gitlink(ABSENT),
        "run": executable("#!/bin/sh\n"),
        "sub.c": "sorts before sub/\n",
        "sub/b": "b\n",
        "sub/deep/c": "c\n",
        'sub/é "q"\t': "needs quotes\n",
    }
    upstream.branch("base", upstream.commit(first))
    upstream.commit({"a": "theirs\n", "sub/b": "theirs\n", "new": "new\n"}, "side", parent="base")
    ours = {"a": "ours\n", "sub/b": "ours\n", "gone": None, "kind": None, "kind/file": "below\n"}
    upstream.commit(ours)
    upstream.commit({"link": "no link\n", "long": LONG_TEXT + "more\n"}, merge="side")
    upstream.commit({"run": "#!/bin/sh\n", "sub/deep/c": "changed\n"})
    upstream.commit({}, "left", parent="main~2", merge="side")
    upstream.commit({}, "right", parent="side", merge="main~2")
    upstream.commit({"lone": "lone\n"}, "lone")
    upstream.tag("light", "main~1")
    upstream.tag("v1", "main~1", message="One")
    upstream.tag("nested", "v1", message="A tag of a tag")


def _add_every_three_way_case(upstream: Upstream) -> None:
    """One path for each way in which three trees can differ, and a branch for each tree."""
    shapes = {"-": {}, "1": {"": "1"}, "2": {"": "2"}, "x": {"": executable("1")}, "d": {"/f": "1"}}
    for side in range(3):
        files = {
            "case" + "".join(case) + below: content
            for case in product(shapes, repeat=3)
            for below, content in shapes[case[side]].items()
        }
        upstream.commit(files, f"stage{side + 1}")


@pytest.fixture(scope="session")
def project(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A clean checkout of `main`, which no test changes."""
    root = tmp_path_factory.mktemp("project")
    upstream = Upstream.create(root / ".git")
    _add_history(upstream)
    _add_every_three_way_case(upstream)
    upstream.git("gc", "--quiet")
    upstream.git("config", "core.bare", "false")
    git("reset", "--hard", cwd=root)
    git("branch", "loose", "side", cwd=root)
    return root


@pytest.fixture(autouse=True)
def _fixed_dates(_isolated_test: None) -> None:
    os.environ["GIT_AUTHOR_DATE"] = "1700000000 +0530"
    os.environ["GIT_COMMITTER_DATE"] = "1700000100 -0800"
