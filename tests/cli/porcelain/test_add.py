"""add, beside git's."""

import os
from pathlib import Path

import pytest

from tests.support.edits import EDITS
from tests.support.git import git


@pytest.mark.parametrize(
    ("at", "args"),
    [
        ("", ["."]),
        ("", ["-u"]),
        ("", ["gone", "kind", "new"]),
        ("", ["*.txt"]),
        ("", ["sub/file/below"]),
        ("", []),
        ("sub", ["."]),
        ("sub", ["../top", "deep/"]),
        ("sub", ["-u", "."]),
        ("sub", ["*.txt"]),
    ],
)
def test_add_stages_what_git_stages(pair, at, args):
    pair.write(EDITS)
    pair.run("add", *args, at=at)
    pair.run("status", "--porcelain")


@pytest.mark.parametrize(("at", "args"), [("", ["top", "absent"]), ("sub", ["../.."])])
def test_add_refuses_the_paths_that_git_refuses(pair, at, args):
    pair.write(EDITS)
    pair.run("add", *args, at=at, fails=True)


def test_ignore_rules_from_every_source_rank_as_in_git(pair):
    Path("excludes").write_text("*.user\n*.both\n")
    pair.run("config", "core.excludesFile", os.path.abspath("excludes"))
    rules = (
        "# note\n*.log\n!keep.log\n/anchored\nbuild/\n!build/back\ndoc/**/*.tmp\n\\#hash\npad  \n"
    )
    names = "a.log keep.log sub/b.log sub/keep.log anchored sub/anchored build/back sub/build #hash"
    names += " doc/x/y/z.tmp doc/z.tmp z.tmp pad a.user a.both a.info sub/c.info only/a.log top"
    pair.write(dict.fromkeys(names.split(), "text\n"))
    pair.write({".gitignore": rules + "top\n", "sub/.gitignore": "!b.log\r\nkeep.log\r\n!*.info"})
    pair.write({".git/info/exclude": "*.info\n!*.both\n"})
    pair.assert_same_status()
    for path in ("a.log", "build", "build/back"):
        assert pair.run("add", path, "z.tmp", fails=True).code == 1
    for args in (["only"], ["top"], ["."], ["-f", "build/back"]):
        pair.run("add", *args)
    pair.write({"build/back": "edited\n", "build/other": "other\n"})
    pair.run("add", "build", fails=True)  # It is ignored, though its tracked file is staged.
    pair.assert_same_status(at="build")


@pytest.mark.parametrize("autocrlf", ["false", "true"])
def test_add_applies_attributes(pair, autocrlf):
    pair.run("config", "core.autocrlf", autocrlf)
    rules = "*.txt text\n*.bat eol=crlf\n*.bin -text\n*.auto text=auto\n*.c ident\n"
    names = ("a.txt", "a.bat", "a.bin", "a.auto", "a.c", "plain", "sub/a.txt")
    pair.write(dict.fromkeys(names, "$Id: 123 $\r\ntwo\r\n") | {"nul.auto": "\0\r\n"})
    pair.write({".gitattributes": rules, "sub/.gitattributes": "*.txt -text\n"})
    pair.commit_all()
    assert git("show", "HEAD:a.txt", cwd=pair.ours) == "$Id: 123 $\ntwo"
    assert pair.run("status", "--porcelain").stdout == ""


def test_another_repository_is_one_path_and_is_added_as_a_gitlink(pair):
    pair.git("init", "--template=", "inner")
    pair.write({"inner/file": "inner\n"})
    for _ in range(2):
        pair.git("-C", "inner", "add", ".")
        pair.git("-C", "inner", "commit", "--allow-empty", "-m", "Inner")
        pair.run("status", "--porcelain", "-uall")
        pair.commit_all()


@pytest.mark.parametrize("version", [2, 3, 4])
def test_the_index_keeps_its_version_and_flags(pair, version):
    pair.write({"announced": "soon\n"})
    pair.git("update-index", "--assume-unchanged", "top")
    if version > 2:
        pair.git("update-index", "--skip-worktree", "gone")
        pair.git("add", "-N", "announced")
    pair.git("update-index", f"--index-version={version}")
    pair.write(EDITS)
    pair.assert_same_status()
    pair.run("add", "sub")
    pair.run("commit", "-q", "-m", "Some")
    pair.commit_all()
    assert (pair.ours / ".git/index").read_bytes()[:8] == b"DIRC" + version.to_bytes(4)
