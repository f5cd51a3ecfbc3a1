import random
import re

import pytest

from gitnet.config.wildmatch import compile_glob
from tests.support.git import git

PARTS = ["a", "b", "ab", "ba", "aab", "A", "-", "]", "[", "*", "a]", ":", "\\"]
PATHS = [*PARTS, *(f"{x}/{y}" for x in PARTS[:4] for y in PARTS[:5])]
PATHS += ["a/a/b", "a/b/a", "b/a/b", "a/b/a/b", "a/ab/b/ab", "a/a/a/b/b"]
GLOBS = r"""
    ** **/a a/** a/**/b **/**/b a/**/** **/a/**/b */**/b **/a*/**/b a/***/b **a a/**b **\/b
    a/**\/b []] []a] [!]] [^a] [a-] [-a] [a-b-] [b-a] []-a] [\]] [\a-\b] [a [] [! a[/]b a[!x]b
    [[:alpha:]] [[:upper:]b] [![:punct:]] [[:alpha:] [[:alpha] [[:nope:]a] [[:A:]] [[::]] [[:]
    [[:]] [a[:A:]] [[:alpha:]-]] [[:digit:]-a] [A-[:alpha:]] [A-\] \* \a a\ \\ a?b
""".split()  # noqa: SIM905 (a table)
TOKENS = ["a", "b", "*", "*", "?", "/", "/", "**/", "/**", "[ab]", "[!a]", "[", "]", "-", "\\"]


def test_globs_match_the_paths_that_they_match_in_git():
    rng = random.Random(0)
    made = ("".join(rng.choices(TOKENS, k=rng.randint(1, 6))) for _ in range(1200))
    # Before it matches, git strips a trailing slash and a literal prefix, even one before `**`.
    globs = GLOBS + [g for g in made if not re.search(r"/$|^[^*?[\\]*[^*?[\\/]\*\*", g)]
    git("init", "--template=")
    with open(".gitattributes", "w") as file:
        file.writelines(f"/{glob} g{number}\n" for number, glob in enumerate(globs))
    paths = "".join(f"./{path}\0" for path in PATHS).encode()
    fields = git("-c", "core.ignoreCase=false", "check-attr", "-az", "--stdin", stdin=paths)
    fields = fields.split("\0")
    rows = zip(fields[0::3], fields[1::3], strict=False)
    by_git = {(globs[int(name[1:])], path[2:]) for path, name in rows}
    patterns = {glob: compile_glob(glob.encode()) for glob in globs}
    assert {(g, p) for g in globs for p in PATHS if patterns[g].fullmatch(p.encode())} == by_git


def test_without_pathname_a_star_crosses_slashes():
    assert compile_glob(b"a*?c", pathname=False).fullmatch(b"a/b/c")


def test_case_can_be_ignored():
    assert compile_glob(b"a[b-c]", ignore_case=True).fullmatch(b"AC")


@pytest.mark.parametrize(
    ("glob", "path"),
    [
        (b"*a" * 50 + b"b", b"a" * 500),
        (b"**/a/" * 50 + b"b", b"a/" * 500),
        (b"**/*a*a*/" * 30 + b"b", b"aaaaaaaa/" * 200),
        (b"[" + b"[:alpha:]a-" * 100, b"a"),
    ],
    ids=["stars", "double stars", "both", "open set"],
)
def test_a_glob_that_would_take_exponential_backtracking_gets_its_answer(glob, path):
    assert compile_glob(glob).fullmatch(path) is None
