"""A push gets its LFS objects to the server before any ref moves."""

import json
import os
from pathlib import Path

import pytest

from gitnet.operations.lfs import upload
from tests.support.cli import assert_failed, gitnet
from tests.support.git import git
from tests.support.lfs import (
    LfsServer,
    configure_git_lfs,
    is_batch,
    is_upload,
    is_verify,
    oid_of,
    pointer_to,
)
from tests.support.lfs_project import CONTENT
from tests.support.logins import PASSWORD, USER, with_login
from tests.support.messages import Hangup
from tests.support.quirks import reply, require_login, when
from tests.support.server import GitServer

WORK = Path("work")
NEW = CONTENT[::-1]
OID = oid_of(NEW)
STORED = WORK / ".git/lfs/objects" / OID[:2] / OID[2:4] / OID


def commit(files):
    for name, content in files.items():
        (WORK / name).write_bytes(content)
    for args in (("add", "-A"), ("commit", "-qm", "Add files")):
        assert gitnet("-C", WORK, *args).code == 0


def config(key, value):
    git("config", key, value, cwd=WORK)


def hang_up(request, forward):
    raise Hangup


@pytest.fixture(autouse=True)
def _work(server, upstream, url):
    """A clone with one LFS file to push."""
    upstream.git("config", "http.receivePack", "true")
    assert gitnet("clone", url, WORK).code == 0
    commit({"new.bin": NEW})
    server.exchanges.clear()


@pytest.fixture
def push(upstream):
    """Push, and require the ref to move, or with `failing` to fail with these words and stay."""

    def push(*flags, failing=(), code=1):
        before = upstream.resolve("main")
        outcome = gitnet("-C", WORK, "push", *flags)
        if failing:
            assert_failed(outcome, code, *failing)
        else:
            assert outcome.code == 0, outcome.stderr
        expected = before if failing else git("rev-parse", "HEAD", cwd=WORK)
        assert upstream.resolve("main") == expected
        return outcome

    return push


@pytest.fixture
def other(tmp_path):
    """A second server, and its LFS."""
    with GitServer(tmp_path) as server:
        server.use(lfs := LfsServer(server.url))
        yield server, lfs


def steps(server):
    return [request.path.split("/")[-1] for request in server.requests if request.method != "GET"]


def test_an_object_is_uploaded_and_verified_before_the_pack_goes(server, lfs, push):
    push()
    assert steps(server) == ["batch", OID, "lfs-verify", "git-receive-pack"]
    assert lfs.objects[OID] == NEW
    (batch,), (put,) = filter(is_batch, server.requests), filter(is_upload, server.requests)
    assert json.loads(batch.body)["ref"] == {"name": "refs/heads/main"}
    assert put.headers["content-length"] == str(len(NEW))


def test_the_uploads_are_those_of_git_lfs(server, upstream, lfs, push):
    def uploads():
        puts = filter(is_upload, server.requests)
        return sorted((put.path, put.headers["content-type"], put.body) for put in puts)

    commit({"new.bin": b"\x89PNG\r\n\x1a\n" + NEW, "doc.bin": b"%PDF-1.7", "empty.bin": b""})
    commit({"same.bin": NEW, "known.bin": CONTENT, "looks-like.txt": pointer_to(NEW).encode()})
    before, objects = upstream.resolve("main"), dict(lfs.objects)
    push()
    ours = uploads()
    upstream.set_ref("refs/heads/main", before)
    git("update-ref", "refs/remotes/origin/main", before, cwd=WORK)
    lfs.objects = objects
    server.exchanges.clear()
    configure_git_lfs()
    git("lfs", "push", "origin", "main", cwd=WORK)
    assert ours == uploads()
    assert len(ours) == 3


def test_many_objects_go_in_batches(server, lfs, push):
    contents = [b"%d" % number for number in range(120)]
    commit({f"{content.decode()}.bin": content for content in contents})
    push()
    assert steps(server).count("batch") == 2
    assert set(lfs.objects.values()) == {*contents, NEW, CONTENT}


def test_a_push_without_pointers_asks_nothing_and_warns_of_nothing(server, push):
    config("lfs.customTransfer.fast.path", "agent")
    assert "lfs.customTransfer.fast.path is not honoured" in push().stderr
    commit({"notes.txt": b"words " * 30})
    server.exchanges.clear()
    assert "warning" not in push().stderr
    assert steps(server) == ["git-receive-pack"]


@pytest.mark.parametrize("how", ["--no-lfs", "GIT_LFS_SKIP_PUSH"])
def test_uploads_can_be_skipped(server, push, how):
    if how == "GIT_LFS_SKIP_PUSH":
        os.environ[how] = "1"
    push(*[how] * how.startswith("-"))
    assert steps(server) == ["git-receive-pack"]


def test_a_dry_run_uploads_nothing(server):
    assert gitnet("-C", WORK, "push", "-n").code == 0
    assert steps(server) == []


@pytest.mark.parametrize("step", [is_batch, is_upload, is_verify])
@pytest.mark.parametrize("fault", [reply(503), reply(429), hang_up], ids=["503", "429", "cut"])
def test_a_passing_fault_is_retried(server, lfs, push, step, fault):
    server.middleware.insert(0, when(step, fault, times=1))
    push()
    assert lfs.objects[OID] == NEW
    assert len(list(filter(step, server.requests))) == 2


@pytest.mark.parametrize("step", [is_batch, is_upload, is_verify])
@pytest.mark.parametrize(
    ("fault", "code"),
    [(reply(401), 3), (reply(500), 4), (hang_up, 4), (reply(404), 1), (reply(413), 1)],
    ids=["401", "500", "cut", "404", "413"],
)
def test_a_lasting_fault_moves_no_ref_and_a_rerun_finishes(server, lfs, push, step, fault, code):
    broken = [step]
    server.middleware.insert(0, when(lambda request: broken and step(request), fault))
    push(failing=[OID], code=code)
    broken.clear()
    push()
    assert lfs.objects[OID] == NEW


def test_an_upload_that_the_storage_drops_fails_its_verification(server, push):
    server.middleware.insert(0, when(is_upload, reply(200)))
    push(failing=[OID, "does not confirm"])


@pytest.mark.parametrize("answer", [{"error": {"code": 422, "message": "No"}}, {"oid": "0" * 64}])
def test_an_object_that_the_server_refuses_or_leaves_out_stops_the_push(lfs, push, answer):
    lfs.rewrite_answer = lambda usual: usual | answer
    push(failing=[OID])


@pytest.mark.parametrize("action", ["upload", "verify"])
def test_an_expired_action_is_asked_for_again(server, lfs, push, action):
    def expire_once(answer):
        answer["actions"][action]["expires_in"] = -1
        lfs.rewrite_answer = lambda answer: answer
        return answer

    lfs.rewrite_answer = expire_once
    push()
    assert (steps(server).count("batch"), steps(server).count(OID)) == (2, 1)


def test_a_refused_url_is_asked_for_again(server, lfs, push):
    server.middleware.insert(0, when(lambda request: request.query == "signature=2", reply(403)))
    push()
    assert steps(server)[:4] == ["batch", OID, "batch", OID]


def test_the_headers_of_an_action_are_sent_but_the_body_keeps_its_length(server, lfs, push):
    lfs.upload_headers = {"Content-Type": "x/y", "X-Key": "1", "Transfer-Encoding": "chunked"}
    push()
    (put,) = filter(is_upload, server.requests)
    assert (put.headers["content-type"], put.headers["x-key"]) == ("x/y", "1")
    assert "transfer-encoding" not in put.headers


def test_an_absent_object_is_fine_only_if_the_server_has_it(lfs, push):
    STORED.unlink()
    push(failing=[OID, "neither here nor on the server"])
    lfs.add(NEW)
    push()


def test_an_incomplete_push_can_be_allowed(lfs, push):
    commit({"other.bin": b"other"})
    STORED.unlink()
    config("lfs.allowIncompletePush", "true")
    assert OID in push().stderr
    assert set(lfs.objects.values()) == {CONTENT, b"other"}


def test_an_object_is_taken_from_a_reference_repository(lfs, push):
    git("init", "--bare", "reference.git")
    (WORK / ".git/lfs").rename("reference.git/lfs")
    (WORK / ".git/objects/info").mkdir(exist_ok=True)
    (WORK / ".git/objects/info/alternates").write_text(os.path.abspath("reference.git/objects"))
    push()
    assert lfs.objects[OID] == NEW


@pytest.mark.parametrize("damaged", [NEW[:-1], CONTENT], ids=["short", "changed"])
def test_a_damaged_object_is_never_sent(server, push, damaged):
    STORED.unlink()
    STORED.write_bytes(damaged)
    config("lfs.allowIncompletePush", "true")
    push(failing=[OID, "SHA-256"])
    assert steps(server) == ["batch"]


def test_the_endpoint_is_the_one_that_git_lfs_chooses(other, push):
    server, lfs = other
    configure_git_lfs()
    rules = {f"url.{server.url}/alias.pushInsteadOf": f"{server.url}/4"}
    keys = ["remote.origin.lfsurl", "remote.origin.lfspushurl", "lfs.url", "lfs.pushurl", *rules]
    for number, key in enumerate(keys, 1):
        config(key, rules.get(key, f"{server.url}/{number}"))
        commit({"new.bin": key.encode()})
        server.exchanges.clear()
        git("lfs", "push", "--object-id", "origin", oid_of(key.encode()), cwd=WORK)
        lfs.objects.clear()
        push()
        gits, ours = filter(is_batch, server.requests)
        assert ours.path == gits.path


def test_own_endpoint_overrules_every_configured_server(monkeypatch, lfs, other, push):
    elsewhere, _ = other
    commit({".lfsconfig": f"[lfs]\npushurl = {elsewhere.url}/a\n".encode()})
    config("remote.origin.lfsurl", f"{elsewhere.url}/b")
    real, own = upload.upload_pointers, {"own_endpoint": True}
    monkeypatch.setattr(upload, "upload_pointers", lambda *args, **kw: real(*args, **kw | own))
    push()
    assert (lfs.objects[OID], elsewhere.requests) == (NEW, [])


@pytest.mark.parametrize("way", ["storage", "lfsconfig"])
def test_the_callers_password_stays_with_its_origin(server, url, lfs, other, push, way):
    elsewhere, its_lfs = other
    if way == "storage":
        lfs.storage_url = elsewhere.url
        lfs.rewrite_answer = lambda answer: answer | {"authenticated": False}
    else:
        commit({".lfsconfig": f"[lfs]\npushurl = {elsewhere.url}/lfs\n".encode()})
    server.middleware.insert(0, require_login(USER, PASSWORD))
    push(with_login(url), "main")
    assert its_lfs.objects[OID] == NEW
    assert not any("authorization" in request.headers for request in elsewhere.requests)


def test_with_locksverify_a_file_that_another_user_has_locked_is_not_pushed(url, lfs, push):
    config(f"lfs.{url}/info/lfs.locksverify", "true")
    lfs.locked = ["art/big.bin", "gone.bin", "new.bin"]
    push(failing=["locked by 'Kim': 'new.bin';"])
    assert OID not in lfs.objects
    lfs.locked.remove("new.bin")
    push()


def test_locks_that_cannot_be_checked_stop_the_push_unless_the_server_has_none(server, push):
    config("lfs.locksverify", "true")
    for status, times in ((501, None), (403, 1)):
        server.middleware.insert(
            0, when(lambda r: r.path.endswith("/locks/verify"), reply(status), times=times)
        )
    push(failing=["locks cannot be checked"], code=3)
    push()
