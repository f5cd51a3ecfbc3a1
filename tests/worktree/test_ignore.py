"""Ignore patterns, against `git check-ignore`."""

import pytest

from gitnet.worktree.ignore import Ignored
from tests.support.git import git
from tests.worktree.files import write_files

FILES = ["a.o", "B.O", "b.c", "#x", "!x", "x ", "x", "d/a.o", "d/x", "d/e/a.o", "f/d", "f/g/d/x"]
DIRECTORIES = ["d", "d/e", "f", "f/g/d"]
TOP = ".gitignore"
CASES = {
    "basename": {TOP: "*.o"},
    "anchored": {TOP: "/a.o\nd/x"},
    "directories only": {TOP: "d/"},
    "negation": {TOP: "*.o\n!d/a.o"},
    "no negation below an ignored directory": {TOP: "/d\n!d/a.o", "d/.gitignore": "!x"},
    "star stops at a slash": {TOP: "d/*.o"},
    "double star": {TOP: "**/d/x\nd/**/a.o"},
    "classes": {TOP: "[a-b].?\n[[:punct:]]x"},
    "escapes": {TOP: "\\#x\n\\!x\nx\\ "},
    "comment and trailing spaces": {TOP: "#x\n\nx  "},
    "deeper file wins": {TOP: "*.o", "d/.gitignore": "!/a.o"},
    "gitignore beats exclude": {TOP: "!a.o", ".git/info/exclude": "*.o\n*.c"},
    "BOM and CRLF": {TOP: "\ufeff*.o\r\nx\r\n"},
}


@pytest.mark.parametrize("ignore_case", ["false", "true"])
@pytest.mark.parametrize("case", CASES)
def test_ignored_paths_match_git(open_files, case, ignore_case):
    git("config", "core.ignoreCase", ignore_case)
    write_files(dict.fromkeys(FILES, "") | CASES[case])
    ignored, paths = Ignored(open_files()), FILES + DIRECTORIES
    found = [path for path in paths if ignored(path.encode(), is_directory=path in DIRECTORIES)]
    assert found == git("check-ignore", "--", *paths).split("\n")
