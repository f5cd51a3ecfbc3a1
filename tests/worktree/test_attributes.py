"""Attribute lookup, against `git check-attr`."""

from pathlib import Path

import pytest

from gitnet.worktree.attributes import Attributes, parse_attributes
from tests.support.git import git
from tests.worktree.files import write_files

NAMES = ["text", "eol", "ident", "filter"]
PATHS = ["a.txt", "A.TXT", "b.c", "a b", "d/a.txt", "d/b.c", "d/e/a.txt", "other/d/a.txt"]
WORDS = {True: "set", False: "unset", None: "unspecified"}
TOP = ".gitattributes"
CASES = {
    "last line wins": {TOP: "* text\n*.txt -text\na.txt eol=crlf\n*.c !text"},
    "last word wins": {TOP: "*.txt text -text eol=lf eol=crlf"},
    "slash anchors": {TOP: "/a.txt text\nd/a.txt ident\nd/*.c eol=lf"},
    "double star": {TOP: "**/d/*.txt text\nd/** ident"},
    "directories do not match": {TOP: "d/ text\nd ident\nb.c text"},
    "deeper file wins": {TOP: "* text ident", "d/.gitattributes": "*.txt -text\n/b.c !ident"},
    "info wins": {"d/.gitattributes": "* text", ".git/info/attributes": "*.txt -text"},
    "binary macro": {TOP: "* text\n*.c binary"},
    "nested macros": {TOP: "[attr]x text y\n[attr]y ident\n*.txt x\n*.c -x"},
    "macro below the top": {"d/.gitattributes": "[attr]x ident\n* x text"},
    "quoted pattern": {TOP: '"a b" text\n"\\142.c" filter=lfs'},
    "comment and negation": {TOP: "# * text\n!*.txt text\n  b.c\tident"},
    "BOM and CRLF": {TOP: "\ufeff*.txt eol=crlf\r\n*.c text\r\n"},
}


def read(path):
    file = Path(path.decode())
    return file.read_bytes() if file.exists() else None


@pytest.mark.parametrize("ignore_case", ["false", "true"])
@pytest.mark.parametrize("case", CASES)
def test_attributes_match_git(open_files, case, ignore_case):
    git("config", "core.ignoreCase", ignore_case)
    write_files(CASES[case])
    attributes = Attributes(open_files().git_dir, read)
    lines = []
    for path in PATHS:
        for name in NAMES:
            value = attributes.of(path.encode()).get(name)
            lines.append(f"{path}: {name}: {WORDS.get(value, value)}")
    assert lines == git("check-attr", *NAMES, "--", *PATHS).splitlines()


def test_the_four_states_of_an_attribute_are_parsed():
    assert list(parse_attributes(b"*.c a -b !c d=e\n")) == [
        (b"*.c", [("a", True), ("b", False), ("c", None), ("d", "e")])
    ]


def test_a_line_with_an_invalid_name_is_skipped_whole():
    assert list(parse_attributes(b"a text b@d\nb text\n")) == [(b"b", [("text", True)])]
