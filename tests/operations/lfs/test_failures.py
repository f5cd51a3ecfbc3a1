"""A download goes on after a passing failure, and a lasting one names the file."""

import pytest

from tests.support import quirks
from tests.support.checkouts import OURS, succeed
from tests.support.compare import working_files
from tests.support.git import git
from tests.support.lfs import is_batch, is_download, oid_of, pointer_to
from tests.support.lfs_project import CONTENT, FILE, downloads, fail, stored


@pytest.mark.parametrize(
    "served", [None, b"NEW", b"ne", b"new" * 99_999], ids=["missing", "damaged", "short", "long"]
)
def test_a_bad_object_names_its_file_and_changes_nothing(upstream, lfs, url, served):
    succeed("clone", url, OURS)
    before = working_files(OURS), stored(OURS), git("rev-parse", "HEAD", cwd=OURS)
    upstream.commit({"art/big.bin": pointer_to(b"new"), "plain": "text"})
    if served:
        lfs.objects[oid_of(b"new")] = served
    fail("clone", url, "second")
    fail("-C", OURS, "pull")
    assert (working_files(OURS), stored(OURS), git("rev-parse", "HEAD", cwd=OURS)) == before
    lfs.add(b"new")
    succeed("-C", OURS, "pull")
    assert FILE.read_bytes() == b"new"


@pytest.mark.parametrize(
    "change",
    [
        {"oid": "other"},
        {"oid": []},
        {"actions": None},
        {"actions": {"download": {"href": 1}}},
        {"actions": {"download": {"href": "file:///nowhere"}}},
        {"actions": {"download": {"href": "/lfs-storage/", "header": {"a": "b\nc"}}}},
        {"actions": None, "error": "words"},
    ],
    ids=str,
)
def test_a_malformed_answer_names_the_file(lfs, url, change):
    lfs.rewrite_answer = lambda answer: answer | change
    fail("clone", url, OURS)


@pytest.mark.parametrize("step", [is_batch, is_download])
@pytest.mark.parametrize("quirk", [quirks.reply(503), quirks.cut_at(0)], ids=["503", "cut"])
def test_a_passing_failure_is_retried(server, url, step, quirk):
    server.middleware.insert(0, quirks.when(step, quirk, times=2))
    succeed("clone", url, OURS)
    assert FILE.read_bytes() == CONTENT


@pytest.mark.parametrize("step", [is_batch, is_download])
@pytest.mark.parametrize(("status", "code"), [(200, 1), (403, 3), (404, 1), (503, 4)])
def test_a_lasting_failure_names_the_file(server, url, step, status, code):
    server.middleware.insert(0, quirks.when(step, quirks.reply(status, "[" * 5000)))
    assert "signature" not in fail("clone", url, OURS, code=code).stderr


@pytest.mark.parametrize("honours_range", [True, False])
@pytest.mark.parametrize("offset", [100_000, len(CONTENT) - 1])
def test_an_interrupted_download_resumes(server, lfs, url, honours_range, offset):
    lfs.honours_range = honours_range
    server.middleware.insert(0, quirks.when(is_download, quirks.cut_at(offset), times=1))
    succeed("clone", url, OURS)
    assert FILE.read_bytes() == CONTENT
    assert [r.headers.get("range") for r in downloads(server)] == [None, f"bytes={offset}-"]


def test_a_download_interrupted_after_its_last_byte_is_complete(server, url):
    server.middleware.insert(0, quirks.when(is_download, quirks.cut_at(len(CONTENT)), times=1))
    succeed("clone", url, OURS)
    assert FILE.read_bytes() == CONTENT


@pytest.mark.parametrize("status", [400, 401, 403, 410])
def test_an_expired_url_is_asked_for_again(server, url, status):
    expiry = quirks.when(lambda request: request.query == "signature=1", quirks.reply(status))
    server.middleware.insert(0, expiry)
    succeed("clone", url, OURS)
    assert FILE.read_bytes() == CONTENT
    assert downloads(server)[-1].query == "signature=2"
