"""Attributes give the same bytes as in git, and a converted file is not taken for an edit."""

import os
from pathlib import Path

import pytest

from tests.support.cli import assert_failed, gitnet
from tests.support.compare import working_files
from tests.support.git import git
from tests.support.pair import assert_clones_like_git

CONTENTS = {
    "lf": b"one\ntwo \xc3\xa9\n",
    "crlf": b"one\r\ntwo\r\n",
    "mixed": b"one\r\ntwo\n",
    "cr": b"one\rtwo\n",
    "nul": b"one\0\ntwo\n",
    "controls": b"\1\2\n",
    "dos": b"one\n\x1a",
    "ident": b"$Id$\n$Id: old $\n",
    "empty": b"",
}


@pytest.mark.parametrize(
    ("attributes", "setting"),
    [
        ("* text=auto eol=crlf", ""),
        ("* eol=crlf\nnul binary\nsub/** -text", ""),
        ("* text", "core.eol=crlf"),
        ("* text=auto\nlf eol=lf", "core.autocrlf=true"),
        ("lf -crlf\nmixed crlf=input", "core.autocrlf=true"),
        ("* text", "core.autocrlf=input"),
        ('[attr]dos text eol=crlf\n"/l\\146" dos\ncontrols dos -dos\nsub/ dos', ""),
        (
            "* -text\nlf text eol=crlf\n/mixed text\nsub/lf -text\nm* -text\n/dos eol=crlf",
            "",
        ),
        ("ident ident eol=crlf", ""),
        ("lf working-tree-encoding=UTF-16\nsub/lf working-tree-encoding=latin1", ""),
        ("lf working-tree-encoding=UTF-16LE-BOM eol=crlf\ncrlf working-tree-encoding=UTF-32BE", ""),
    ],
)
def test_files_have_the_bytes_that_git_writes(server, upstream, attributes, setting):
    files = CONTENTS | {f"sub/{name}": data for name, data in CONTENTS.items()}
    upstream.commit(files | {".gitattributes": attributes, "sub/.gitattributes": "dos !eol !text"})
    if setting:
        git("config", "--global", *setting.split("="))
    assert_clones_like_git(server.url_of(upstream), ignore=["stat data"])


@pytest.mark.parametrize(
    "attributes", ["text=auto eol=crlf", "ident", "working-tree-encoding=UTF-16"]
)
def test_a_converted_file_is_no_edit_but_an_edit_of_it_is(server, upstream, attributes):
    upstream.commit({".gitattributes": f"*.txt {attributes}", "a.txt": "$Id$\none\n"})
    assert_clones_like_git(server.url_of(upstream))
    upstream.commit({"a.txt": "$Id$\ntwo\n"})
    os.utime("ours/a.txt", (1, 1))
    assert gitnet("-C", "ours", "pull").code == 0
    git("-C", "gits", "pull")
    assert working_files(Path("ours")) == working_files(Path("gits"))
    upstream.commit({"a.txt": "three\n"})
    Path("ours/a.txt").write_bytes(Path("ours/a.txt").read_bytes().replace(b"w", b"x"))
    assert_failed(gitnet("-C", "ours", "pull"), 1, "a.txt")


def test_a_filter_is_named_once_and_not_run(server, upstream):
    upstream.commit({".gitattributes": "*.txt filter=shout", "a.txt": "a", "b.txt": "b"})
    git("config", "--global", "filter.shout.smudge", "tr a-z A-Z")
    outcome = gitnet("clone", server.url_of(upstream), "ours")
    assert outcome.stderr.count("'shout'") == 1
    assert Path("ours/a.txt").read_text() == "a"
