"""The client follows git-lfs's batch API and its specification of pointers."""

import json
from pathlib import Path

import pytest

from gitnet.objects.lfs_pointer import Pointer
from tests.support import quirks
from tests.support.checkouts import GITS, OURS, succeed
from tests.support.cli import assert_failed, gitnet
from tests.support.git import git, run_git
from tests.support.lfs import configure_git_lfs, is_batch, is_download, oid_of, pointer_to
from tests.support.lfs_project import CONTENT, FILE, downloads, fail, stored

POINTER = pointer_to(b"x")


def test_a_request_has_the_fields_of_that_of_git_lfs(server, url):
    configure_git_lfs()
    succeed("clone", url, OURS)
    git("clone", url, GITS)
    ours, theirs = (json.loads(one.body) for one in server.requests if is_batch(one))
    assert ours == theirs | {"transfers": ["basic"]}


@pytest.mark.parametrize("most", [0, 1, 3])
def test_a_batch_that_is_too_large_is_split(server, upstream, lfs, url, most):
    def is_too_large(request):
        return is_batch(request) and len(json.loads(request.body)["objects"]) > most

    upstream.commit({f"{n}.bin": lfs.add(b"%d" % n) for n in range(10)})
    server.middleware.insert(0, quirks.when(is_too_large, quirks.reply(413)))
    if most:
        succeed("clone", url, OURS)
        assert len(stored(OURS)) == len(downloads(server)) == 11
    else:
        assert "413" in fail("clone", url, OURS).stderr


@pytest.mark.parametrize("field", [{"transfer": "tus"}, {"hash_algo": "sha512"}], ids=str)
def test_a_choice_that_was_not_offered_is_refused(server, url, field):
    change = quirks.rewrite_body(lambda body: json.dumps(json.loads(body) | field).encode())
    server.middleware.insert(0, quirks.when(is_batch, change))
    assert next(iter(field.values())) in fail("clone", url, OURS).stderr
    assert not downloads(server)


@pytest.mark.parametrize(
    ("expiry", "signature"),
    [
        ({"expires_in": -1}, 2),
        ({"expires_at": "2016-11-10T15:29:07Z"}, 2),
        ({"expires_at": "2016-11-10T15:29:07Z", "expires_in": 3600}, 1),
        ({"expires_at": "0001-01-01T00:00:00Z"}, 1),
        ({"expires_at": "soon"}, 1),
    ],
    ids=str,
)
def test_a_url_that_has_expired_is_not_used(server, lfs, url, expiry, signature):
    def expiring(answer):
        href = answer["actions"]["download"]["href"]
        return answer | {"actions": {"download": {"href": href, **expiry}}}

    lfs.rewrite_answer = expiring
    succeed("clone", url, OURS)
    assert [one.query for one in downloads(server)] == [f"signature={signature}"]


@pytest.mark.parametrize("step", [is_batch, is_download])
def test_a_rate_limit_is_waited_out(server, url, step):
    limit = quirks.reply(429, "", {"Retry-After": "1"})
    server.middleware.insert(0, quirks.when(step, limit, times=1))
    assert "retrying in 1.0 s" in succeed("clone", url, OURS).stderr
    assert FILE.read_bytes() == CONTENT


def test_a_refused_range_starts_the_download_again(server, url):
    server.middleware.insert(0, quirks.when(is_download, quirks.cut_at(1000), times=1))
    server.middleware.insert(0, quirks.when(lambda one: "range" in one.headers, quirks.reply(416)))
    succeed("clone", url, OURS)
    assert FILE.read_bytes() == CONTENT


def test_the_size_in_the_pointer_counts_and_not_that_in_the_answer(lfs, url):
    lfs.rewrite_answer = lambda answer: answer | {"size": 1}
    succeed("clone", url, OURS)
    assert FILE.read_bytes() == CONTENT


def test_each_bad_object_is_named_and_the_others_are_kept(server, upstream, lfs, url):
    succeed("clone", url, OURS)
    bad = ["lost", "damaged", "malformed", "failing"]
    good = [f"good{n}" for n in range(12)]
    upstream.commit({f"{name}.bin": lfs.add(name.encode()) for name in bad + good})
    del lfs.objects[oid_of(b"lost")]
    lfs.objects[oid_of(b"damaged")] = b"DAMAGED"
    lfs.rewrite_answer = lambda answer: (
        answer | {"actions": 1} if answer["oid"] == oid_of(b"malformed") else answer
    )
    is_failing = lambda one: one.path.endswith(oid_of(b"failing"))  # noqa: E731
    server.middleware.insert(0, quirks.when(is_failing, quirks.reply(500)))
    outcome = gitnet("-C", OURS, "-c", "lfs.transfer.batchSize=3", "pull")
    assert_failed(outcome, 1)
    assert all(f"'{name}.bin'" in outcome.stderr.splitlines()[-1] for name in bad)
    assert set(stored(OURS).values()) == {CONTENT, *map(str.encode, good)}


def test_storage_that_is_down_is_not_tried_for_every_object(server, upstream, lfs, url):
    upstream.commit({f"z{n}.bin": lfs.add(b"%d" % n) for n in range(60)})
    server.middleware.insert(0, quirks.when(is_download, quirks.cut_at(0)))
    fail("clone", "--retries=0", url, OURS, code=4)
    assert len(downloads(server)) < 30


@pytest.mark.parametrize(
    "text",
    [
        POINTER,
        POINTER.rstrip(),
        f"\n {POINTER}\n\n",
        POINTER.replace("\n", "\n\n"),
        POINTER.replace("size 1", "size +01"),
        POINTER.replace("size 1", "size -1"),
        POINTER.replace("size 1", "size " + "9" * 19),
        POINTER.replace("https", "http"),
        POINTER.replace("git-lfs.", "hawser."),
        POINTER.replace("https://git-lfs.github.com/spec/v1", "http://git-media.io/v/2"),
        POINTER.replace(oid_of(b"x"), oid_of(b"x").upper()),
        POINTER.replace("oid", f"ext-0-foo sha256:{'0' * 64}\noid"),
        POINTER + "unknown key\n",
    ],
    ids=lambda text: oid_of(text.encode())[:6],
)
def test_a_pointer_is_what_git_lfs_takes_for_one(text):
    configure_git_lfs()
    Path("candidate").write_text(text)
    verdict = run_git("lfs", "pointer", "--check", "--file=candidate")
    assert verdict.returncode in (0, 1)
    expected = None if verdict.returncode else Pointer(oid_of(b"x"), 1)
    assert Pointer.stored_by(text.encode()) == expected
