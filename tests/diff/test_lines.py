"""The line diffs, against git's."""

import random
import re
import time
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gitnet.diff import comparison
from gitnet.diff.lines import ALGORITHMS, TooCostly, diff_lines, split_lines
from tests.support.git import run_git

CODE = [
    b"\n",
    b"\n",
    b"}\n",
    b"\t}\n",
    b"if x {\n",
    b"\tif y {\n",
    b"\t\tf()\n",
    b"  g()\n",
    b" \r\n",
]
FILES = st.lists(st.sampled_from(CODE) | st.integers(0, 40).map(lambda n: b"%d\n" % n), max_size=60)
each_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)


def script_of(old, hunks):
    """A sign for each line: blank, minus or plus."""
    script, end = "", 0
    for hunk in hunks:
        script += " " * (hunk.old_start - end) + "-" * (hunk.old_end - hunk.old_start)
        script += "+" * (hunk.new_end - hunk.new_start)
        end = hunk.old_end
    return script + " " * (len(old) - end) if hunks else ""


def assert_like_git(old, new, algorithm, indent_heuristic=False):
    Path("old").write_bytes(b"".join(old))
    Path("new").write_bytes(b"".join(new))
    flags = (
        f"--diff-algorithm={algorithm}",
        f"--{'' if indent_heuristic else 'no-'}indent-heuristic",
    )
    patch = run_git("diff", "--no-index", "-U999999", *flags, "old", "new").stdout
    expected = b"".join(re.findall(rb"(?m)^[-+ ]", patch.partition(b"\n@@")[2].partition(b"\n")[2]))
    hunks = diff_lines(old, new, algorithm, indent_heuristic=indent_heuristic, exact=True)
    assert script_of(old, hunks) == expected.decode()


def applied(old, new, hunks):
    result = list(old)
    for hunk in reversed(hunks):
        result[hunk.old_start : hunk.old_end] = new[hunk.new_start : hunk.new_end]
    return result


def numbered(numbers):
    return [b"%d\n" % number for number in numbers]


def test_lines_end_only_at_lf():
    assert split_lines(b"a\r\nb\rc\x0c\n\nd") == [b"a\r\n", b"b\rc\x0c\n", b"\n", b"d"]
    assert split_lines(b"") == []


@each_algorithm
@settings(max_examples=60)
@given(FILES, FILES, FILES, st.booleans())
def test_the_hunks_are_gits(algorithm, shared, old, new, indent_heuristic):
    assert_like_git(old + shared, shared[:9] + new + shared[4:], algorithm, indent_heuristic)


@pytest.mark.parametrize("algorithm", ["myers", "patience", "histogram"])
def test_files_of_few_different_lines_get_gits_hunks(algorithm):
    """Myers stops its search early here, and the others fall back on it."""
    chance = random.Random(1)
    old, new = (numbered(chance.choices(range(6), k=900)) for _ in range(2))
    assert_like_git(old, new, algorithm)


def test_a_long_search_is_cut_at_a_long_run_as_in_git():
    old, chance = numbered(range(34_000)), random.Random(2)
    new = old.copy()
    for start in range(1000, 33_000, 4000):
        new[start : start + 100] = chance.sample(new[start : start + 100], 100)
    assert_like_git(old, new, "myers")


def test_frequent_lines_among_new_ones_are_discarded_as_in_git():
    old = [b"\n" if n % 9 == 0 else b"old %d\n" % n for n in range(400)]
    new = [b"\n" if n % 5 == 0 else b"new %d\n" % n for n in range(300)]
    assert_like_git(old, new, "myers")


@each_algorithm
@given(FILES, FILES, st.integers(0, 300))
def test_a_diff_is_correct_wherever_its_budget_ends(algorithm, old, new, steps):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(comparison, "_FREE_STEPS", steps)
        patch.setattr(comparison, "_STEPS_PER_LINE", 0)
        assert applied(old, new, diff_lines(old, new, algorithm)) == new


@each_algorithm
def test_a_costly_diff_is_quick_or_refused(algorithm, monkeypatch):
    monkeypatch.setattr(comparison, "_FREE_STEPS", 0)
    chance = random.Random(3)
    old, new = (numbered(chance.choices(range(4), k=20_000)) for _ in range(2))
    started = time.process_time()
    assert applied(old, new, diff_lines(old, new, algorithm)) == new
    with pytest.raises(TooCostly):
        diff_lines(old, new, algorithm, exact=True)
    assert time.process_time() - started < 10
