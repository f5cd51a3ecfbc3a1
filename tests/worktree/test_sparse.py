"""Sparse-checkout patterns, against `git sparse-checkout`."""

from pathlib import Path

import pytest

from gitnet.errors import UsageError
from gitnet.worktree.sparse import cone_directory, write_cone
from tests.support.git import git
from tests.worktree.files import write_files

PATHS = ["top", "a/x.c", "a/b/x", "a/b/c/x.c", "a/bb/x", "d/x", "d/a/x", "s*r/x", "star/x"]
PATTERN_FILE = Path(".git/info/sparse-checkout")


def paths_by_git():
    listed = git("sparse-checkout", "check-rules", stdin="\n".join(PATHS).encode())
    return listed.splitlines()


def paths_in(sparse):
    return [path for path in PATHS if path.encode() in sparse]


@pytest.mark.parametrize("cone", [[], ["a"], ["a/b"], ["d", "a/b/c"], ["a", "a/b/"], ["s*r"]])
def test_a_cone_is_written_and_matched_as_git_does(open_files, cone):
    write_cone(open_files().git_dir, cone)
    written = PATTERN_FILE.read_bytes()
    assert paths_in(open_files().sparse) == paths_by_git()
    PATTERN_FILE.unlink()
    git("sparse-checkout", "set", "--cone", "--skip-checks", *cone)
    assert written == PATTERN_FILE.read_bytes()


@pytest.mark.parametrize("patterns", [["*.c"], ["a/"], ["/a/", "!b/"], ["/*", "!/a/", "/a/b/x"]])
def test_patterns_without_a_cone_match_as_in_git(open_files, patterns):
    git("sparse-checkout", "set", "--no-cone", *patterns)
    assert paths_in(open_files().sparse) == paths_by_git()


def test_the_patterns_have_no_effect_without_the_setting(open_files):
    write_files({PATTERN_FILE: "/top\n"})
    assert paths_in(open_files().sparse) == PATHS


def test_a_directory_is_normalized():
    assert cone_directory("./a//b/") == b"a/b"


@pytest.mark.parametrize("directory", ["..", "a/../b", "a\n/*"])
def test_a_directory_that_is_not_in_the_repository_is_refused(directory):
    with pytest.raises(UsageError, match="not a directory inside the repository"):
        cone_directory(directory)
