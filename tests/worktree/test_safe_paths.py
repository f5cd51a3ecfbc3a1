"""The paths that may be written, against git with its HFS+ and NTFS protection on."""

import pytest

from gitnet.errors import UnsafeContent
from gitnet.objects.tree import FILE, SYMLINK
from gitnet.worktree.safe_paths import check_path, is_safe_name
from tests.support.git import git, run_git

SAFE = ["a/b", ".gitignore", ".github/x", "a.git", "git~2", "...", "..a", ".gitmodules", "\u00e9"]
UNSAFE = [
    ".git",
    "a/.GIT/config",
    "../a",
    "a/./b",
    "a//b",
    "/a",
    ".git. ",
    "GIT~1/config",
    ".git::$INDEX_ALLOCATION/config",
    "a\\.git\\config",
    ".g\u200cit/config",
]
UNSAFE_LINKS = [".gitmodules", "d/.GITMODULES", ".gitmodules .", "gitmod~1", "gi7eba~9"]


def git_accepts(path, mode):
    git("init", "--template=")
    protection = ["-c", "core.protectHFS=true", "-c", "core.protectNTFS=true"]
    entry = f"{mode:o},{'1' * 40},{path}"
    return run_git(*protection, "update-index", "--add", "--cacheinfo", entry).returncode == 0


@pytest.mark.parametrize("path", SAFE)
def test_an_ordinary_path_is_accepted(path):
    check_path(path.encode(), FILE)
    assert git_accepts(path, FILE)


@pytest.mark.parametrize(
    ("path", "mode"), [(path, FILE) for path in UNSAFE] + [(path, SYMLINK) for path in UNSAFE_LINKS]
)
def test_a_path_that_git_rejects_is_rejected(path, mode):
    with pytest.raises(UnsafeContent, match="is not safe to write"):
        check_path(path.encode(), mode)
    assert not git_accepts(path, mode)


def test_the_name_of_a_tree_entry_cannot_contain_a_slash():
    assert not is_safe_name(b"a/b", FILE)


def test_a_very_long_path_is_shortened_in_the_error():
    with pytest.raises(UnsafeContent) as caught:
        check_path(b"a/" * 5000 + b".git")
    assert len(str(caught.value)) < 200
    assert "/.git'" in str(caught.value)
