"""The merge of lines, beside `git merge-file`."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.cli import gitnet
from tests.support.git import run_git

LINES = st.sampled_from(["a\n", "b\n", "c\n", "d\n", "e\n", "f\n", "\n", "}\n", "g\r\n", "h"])
EDITS = st.lists(
    st.tuples(st.integers(0, 30), st.integers(0, 3), st.lists(LINES, max_size=3)), max_size=4
)
FLAGS = st.sampled_from(
    ["", "", "--diff3", "--zdiff3", "--union", "--ours", "--theirs", "--diff-algorithm=histogram"]
)


def edited(lines, edits):
    lines = list(lines)
    for start, length, new in edits:
        lines[start : start + length] = new
    return lines


def write(**files):
    for name, lines in files.items():
        Path(name).write_bytes("".join(lines).encode())


def assert_merges_like_git(*flags):
    words = ("merge-file", "-p", *flags, "ours", "base", "theirs")
    found, expected = gitnet(*words), run_git(*words)
    assert (found.code, found.stdout) == (expected.returncode, expected.stdout.decode())


@given(st.lists(LINES, max_size=30), EDITS, EDITS, EDITS, FLAGS)
def test_any_merge_gives_the_text_and_the_exit_code_of_git(base, shared, ours, theirs, flag):
    both = edited(base, shared[:1])
    write(base=base, ours=edited(both, ours), theirs=edited(both, theirs))
    assert_merges_like_git(*flag.split())


@pytest.mark.parametrize("flags", [(), ("-L", "x", "-L", "y", "--diff3"), ("--marker-size=3",)])
def test_markers_follow_the_flags_and_the_line_endings(flags):
    write(base="a\r\nb\r\n", ours="a\r\nours", theirs="a\r\ntheirs\r\n")
    assert_merges_like_git(*flags)


def test_the_result_replaces_our_file():
    write(base="a\nb\nc\n", ours="A\nb\nc\n", theirs="a\nb\nC\n")
    assert gitnet("merge-file", "ours", "base", "theirs").code == 0
    assert Path("ours").read_text() == "A\nb\nC\n"


@pytest.mark.parametrize("other", ["binary", "absent"])
def test_a_file_that_cannot_be_merged_is_named_and_ours_is_kept(other):
    write(base="a\n", ours="b\n", binary="\0")
    outcome = gitnet("merge-file", "ours", "base", other)
    assert (outcome.code, Path("ours").read_text()) == (255, "b\n")
    assert other in outcome.stderr
