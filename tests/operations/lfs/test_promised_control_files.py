"""A control file outside the sparse patterns of a partial clone is fetched, not taken as absent."""

import os

import pytest

from tests.support.checkouts import GITS, OURS, allow_filters, objects_in, succeed
from tests.support.cli import assert_failed, gitnet
from tests.support.compare import working_files
from tests.support.git import git
from tests.support.lfs import ATTRIBUTES, configure_git_lfs, is_batch
from tests.support.lfs_project import CONTENT, FILE


@pytest.fixture
def clones(server, upstream, url):
    configure_git_lfs()
    allow_filters(upstream)
    upstream.commit(
        {
            ".gitattributes": ATTRIBUTES + "*.bat eol=crlf\n",
            ".lfsconfig": f"[lfs]\nurl = {server.url}/named\n",
            "art/run.bat": "a\n",
            "deep/.gitattributes": "*.txt eol=crlf\n",
            "deep/in/a.txt": "b\n",
            "far/.gitattributes": "*.far text\n",
        }
    )
    for clone in (OURS, GITS):
        git("clone", "--filter=blob:none", "--no-checkout", url, clone)
        git("config", "core.sparseCheckout", "true", cwd=clone)
        (clone / ".git/info/sparse-checkout").write_text("/art/\n/deep/in/\n")


@pytest.mark.usefixtures("clones")
def test_a_checkout_fetches_those_that_apply(server, upstream):
    succeed("-C", OURS, "checkout", "main")
    assert [one.path for one in server.requests if is_batch(one)] == ["/named/objects/batch"]
    assert upstream.resolve("main:far/.gitattributes") not in objects_in(OURS)
    git("checkout", "main", cwd=GITS)
    assert working_files(OURS) == working_files(GITS)
    assert (FILE.read_bytes(), (OURS / "deep/in/a.txt").read_bytes()) == (CONTENT, b"b\r\n")
    for name in ("art/big.bin", "art/run.bat", "deep/in/a.txt"):
        os.utime(OURS / name, (1, 1))
    assert succeed("-C", OURS, "status", "--porcelain").stdout == ""
    upstream.commit({"deep/.gitattributes": "*.new eol=crlf\n", "deep/in/b.new": "c\n"})
    succeed("-C", OURS, "pull")
    assert (OURS / "deep/in/b.new").read_bytes() == b"c\r\n"


@pytest.mark.usefixtures("clones")
def test_a_local_command_names_the_one_that_it_lacks_and_the_way_out():
    succeed("-C", OURS, "checkout", "main")
    (OURS / "far").mkdir()
    (OURS / "far/a.far").write_bytes(b"a\r\n")
    outcome = gitnet("-C", OURS, "update-index", "--add", "far/a.far")
    assert_failed(outcome, 128)
    assert "'far/.gitattributes'" in outcome.stderr
    assert "gitnet checkout HEAD" in outcome.stderr
    succeed("-C", OURS, "checkout", "HEAD")
    succeed("-C", OURS, "update-index", "--add", "far/a.far")
    assert git("cat-file", "-s", ":far/a.far", cwd=OURS).strip() == "2"
