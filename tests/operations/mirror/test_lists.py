"""Lists and flags are read as people write them, and checked before any work."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.support.cli import COMMAND, PATIENCE, assert_failed, gitnet
from tests.support.mirrors import INTO, place, refs, sync


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("{url} ../out.git", "not a path inside"),
        ("{url} {cwd}/out.git", "not a path inside"),
        ("{url} .", "not a path inside"),
        ("{host}/%2e%2e/%2e%2e/out", "not a path inside"),
        ("{host}/..%2f..%2fout", "not a path inside"),
        ("{host}/a%00b", "not a path inside"),
        ("{host}/", "no path"),
        ("{host}/app", "both be mirrored"),
        ("{url}/refs/inner", "inside the mirror"),
        ("{url} {url}", "second URL"),
        ("Our repositories", ""),
        ("git://example.com/team/app.git", "not 'git'"),
        ("{url} caf\udce9.git", "UTF-8"),
    ],
)
def test_a_bad_line_is_named_before_any_work(server, line, words):
    url = f"{server.url}/app.git"
    line = line.format(url=url, host=server.url, cwd=Path.cwd())
    Path("list").write_bytes(os.fsencode(f"{url}\r\n\r\n{line}\r\n"))
    assert_failed(gitnet("mirror", "--from", "list", "--into", INTO), 2, "line 3 of list", words)
    assert (server.requests, os.listdir()) == ([], ["list"])


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")],
)
def test_an_untidy_list_reads_like_a_clean_one(fleet, encoding, newline):
    one, two = fleet(2)
    lines = [f"{one} ", "# Équipe", " ", f"\t{two} \t my café.git  # ours", f"{one}/", one]
    Path("list").write_bytes(newline.join(lines).encode(encoding))
    rows = sync("--from", "list")
    assert {url: (row["status"], row["path"]) for url, row in rows.items()} == {
        one: ("cloned", str(place(one))),
        two: ("cloned", "mirrors/my café.git"),
    }


def test_a_list_without_a_url_is_refused():
    Path("list").write_text("# Nothing came of the export.\n")
    assert_failed(gitnet("mirror", "--from", "list", "--into", INTO), 2, "no URL")


def test_a_list_can_come_from_the_standard_input_in_an_ascii_locale(url, app):
    command = [*COMMAND, "mirror", "--from", "-", "--into", INTO]
    locale = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run(command, input=f"{url} café".encode(), env=locale, timeout=PATIENCE, check=True)
    assert refs(INTO / "café") == refs(app.path)


@pytest.mark.parametrize(
    "flag", ["--jobs=0", "--per-host=0", "--shard=0/2", "--shard=3/2", "--shard=1", "--exclude=x"]
)
def test_a_bad_flag_is_refused_before_any_work(server, flag):
    assert_failed(gitnet("mirror", flag, f"{server.url}/a", "--into", INTO), 2, flag[2:6])
    assert (server.requests, os.listdir()) == ([], [])
