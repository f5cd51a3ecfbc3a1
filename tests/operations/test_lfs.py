"""LFS files get their content, as with git-lfs, or the command fails and names the file."""

import os
import random

import pytest

from gitnet.transport import retries
from tests.support import quirks
from tests.support.checkouts import GITS, OURS, succeed
from tests.support.cli import assert_failed, gitnet
from tests.support.compare import assert_same_repository, working_files
from tests.support.git import Upstream, executable, git, gitlink, symlink
from tests.support.lfs import (
    ATTRIBUTES,
    LfsServer,
    configure_git_lfs,
    is_batch,
    is_download,
    oid_of,
    pointer_to,
)
from tests.support.logins import LOGIN, PASSWORD, USER, basic, home_file, logins_seen, with_login
from tests.support.server import GitServer

CONTENT = random.Random(0).randbytes(300_000)
FILE = OURS / "art/big.bin"


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(retries, "_FIRST_DELAY", 0.001)


@pytest.fixture
def lfs(server):
    server.use(lfs := LfsServer(server.url))
    return lfs


@pytest.fixture
def url(server, upstream, lfs):
    upstream.commit({".gitattributes": ATTRIBUTES, "art/big.bin": lfs.add(CONTENT)})
    return server.url_of(upstream)


@pytest.fixture
def lfs_host(tmp_path, lfs):
    with GitServer(tmp_path) as host:
        host.use(lfs)
        yield host


@pytest.fixture
def storage_host(tmp_path, lfs):
    with GitServer(tmp_path) as host:
        host.use(lfs)
        lfs.storage_url = host.url
        yield host


def fail(*args, code=1):
    outcome = gitnet(*args)
    assert_failed(outcome, code)
    assert "art/big.bin" in outcome.stderr.splitlines()[-1]
    return outcome


def stored(repository):
    found = working_files(repository / ".git/lfs/objects")
    return {path: content for path, (_, content) in found.items() if content is not None}


def downloads(server):
    return list(filter(is_download, server.requests))


def test_a_clone_equals_that_of_git_lfs(server, upstream, lfs, url):
    configure_git_lfs()
    upstream.commit(
        {
            "same.bin": lfs.add(CONTENT),
            "tool.bin": executable(lfs.add(b"#!/bin/sh\n")),
            "é and space.bin": lfs.add(b"one\r\ntwo\n"),
            "empty.bin": "",
            "link.bin": symlink("same.bin"),
        }
    )
    assert "filter" not in succeed("clone", url, OURS).stderr
    assert (sum(map(is_batch, server.requests)), len(downloads(server))) == (1, 3)
    git("clone", "--template=", url, GITS)
    assert FILE.read_bytes() == CONTENT
    assert stored(OURS) == stored(GITS)
    # git-lfs notes its own format in the config whenever it runs.
    assert "OK" in git("lfs", "fsck", cwd=OURS)
    assert_same_repository(OURS, GITS)
    os.utime(FILE, (1, 1))
    assert git("status", "--porcelain", cwd=OURS) == ""


def test_a_pull_in_a_clone_of_git_lfs_uses_its_objects(server, upstream, lfs, url):
    configure_git_lfs()
    git("clone", url, OURS)
    upstream.commit({"art/big.bin": lfs.add(b"new"), "moved.bin": pointer_to(CONTENT)})
    server.exchanges.clear()
    succeed("-C", OURS, "pull")
    assert (FILE.read_bytes(), (OURS / "moved.bin").read_bytes()) == (b"new", CONTENT)
    assert len(downloads(server)) == 1
    assert git("status", "--porcelain", cwd=OURS) == ""


@pytest.mark.parametrize("flags", [["--no-lfs"], []], ids=["flag", "variable"])
def test_pointers_can_be_left(server, upstream, lfs, url, monkeypatch, flags):
    if not flags:
        monkeypatch.setenv("GIT_LFS_SKIP_SMUDGE", "1")
    succeed("clone", *flags, url, OURS)
    assert FILE.read_text() == pointer_to(CONTENT)
    upstream.commit({"art/big.bin": lfs.add(b"new")})
    succeed("-C", OURS, "pull", *flags)
    assert FILE.read_text() == pointer_to(b"new")
    assert not any(map(is_batch, server.requests))


@pytest.mark.parametrize(
    ("text", "is_pointer"),
    [
        ("no pointer\n", False),
        (pointer_to(b"x").replace("sha256:", "sha256:../"), False),
        (pointer_to(CONTENT).replace("\n", "\r\n"), True),
    ],
    ids=["plain text", "a path for an id", "a pointer with CRLF"],
)
def test_only_a_pointer_is_replaced_and_the_file_is_no_edit(upstream, url, text, is_pointer):
    upstream.commit({"art/big.bin": text})
    succeed("clone", url, OURS)
    assert FILE.read_bytes() == (CONTENT if is_pointer else text.encode())
    os.utime(FILE, (1, 1))
    upstream.commit({"art/big.bin": None})
    succeed("-C", OURS, "pull")
    assert not FILE.exists()


def test_a_pointer_without_the_attribute_stays_a_pointer(upstream, url):
    upstream.commit({"pointer.txt": pointer_to(CONTENT)})
    succeed("clone", url, OURS)
    assert (OURS / "pointer.txt").read_text() == pointer_to(CONTENT)


def test_many_objects_are_asked_for_in_batches(server, upstream, lfs, url):
    contents = {f"{number}.bin": b"%d" % number for number in range(120)}
    upstream.commit({name: lfs.add(content) for name, content in contents.items()})
    succeed("clone", url, OURS)
    assert {name: (OURS / name).read_bytes() for name in contents} == contents
    assert sum(map(is_batch, server.requests)) == 2


def test_a_sparse_partial_clone_downloads_only_its_cone(server, upstream, lfs, url):
    upstream.git("config", "uploadpack.allowFilter", "true")
    upstream.commit({"other/far.bin": lfs.add(b"far")})
    succeed("clone", "--filter=blob:none", "--depth=1", "--sparse-path=art", url, OURS)
    assert FILE.read_bytes() == CONTENT
    assert len(downloads(server)) == 1


def test_a_touched_file_is_no_edit_but_an_edit_is(server, upstream, lfs, url):
    first = upstream.resolve("main")
    succeed("clone", url, OURS)
    upstream.commit({"art/big.bin": lfs.add(b"new")})
    os.utime(FILE, (1, 1))
    succeed("-C", OURS, "pull")
    assert FILE.read_bytes() == b"new"
    os.utime(FILE, (1, 1))
    succeed("-C", OURS, "checkout", first)
    assert FILE.read_bytes() == CONTENT
    assert len(downloads(server)) == 2
    FILE.write_bytes(CONTENT[::-1])
    fail("-C", OURS, "checkout", "main")
    assert FILE.read_bytes() == CONTENT[::-1]
    succeed("-C", OURS, "checkout", "-f", first)
    assert FILE.read_bytes() == CONTENT


def test_no_entry_is_racy_so_git_without_git_lfs_sees_no_edit(upstream, lfs, url):
    upstream.commit({"art/big.bin": lfs.add(b"new")})
    for command in (["clone", url, OURS], ["-C", OURS, "checkout", "HEAD~"]):
        succeed(*command)
        # Most builds of git compare whole seconds.
        assert int(FILE.stat().st_mtime) < int((OURS / ".git/index").stat().st_mtime)
        assert git("status", "--porcelain", cwd=OURS) == ""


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
def test_a_cut_download_goes_on(server, lfs, url, honours_range, offset):
    lfs.honours_range = honours_range
    server.middleware.insert(0, quirks.when(is_download, quirks.cut_at(offset), times=1))
    succeed("clone", url, OURS)
    assert FILE.read_bytes() == CONTENT
    assert [r.headers.get("range") for r in downloads(server)] == [None, f"bytes={offset}-"]


def test_a_download_cut_after_its_last_byte_is_complete(server, url):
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


@pytest.mark.parametrize("section", ["[lfs]\nurl", '[remote "origin"]\nlfsurl'])
def test_lfsconfig_names_the_endpoint_unless_the_user_does(upstream, url, lfs_host, section):
    upstream.commit({".lfsconfig": f"{section} = {lfs_host.url}/project\n"})
    succeed("clone", url, OURS)
    git("config", "--global", "lfs.url", f"{lfs_host.url}/user")
    succeed("clone", url, "second")
    assert [r.path for r in lfs_host.requests] == ["/project/objects/batch", "/user/objects/batch"]


def test_lfsconfig_sets_nothing_else(server, upstream, url):
    upstream.commit({".lfsconfig": "[http]\nextraHeader = X-Set: 1\n[lfs]\nstorage = ../../out\n"})
    succeed("clone", url, OURS)
    assert list(stored(OURS).values()) == [CONTENT]
    assert not any("x-set" in request.headers for request in server.requests)


def test_the_login_of_the_repository_serves_its_own_lfs(server, url):
    server.middleware.insert(0, quirks.require_login(USER, PASSWORD))
    succeed("clone", with_login(url), OURS)
    assert FILE.read_bytes() == CONTENT


@pytest.mark.parametrize("source", ["url", "token", "header"])
def test_each_host_gets_only_its_own_credentials(
    server, upstream, lfs, url, lfs_host, storage_host, monkeypatch, source
):
    upstream.commit({".lfsconfig": f"[lfs]\nurl = {lfs_host.url}/lfs\n"})
    server.middleware.insert(0, quirks.require_login(USER, PASSWORD))
    lfs_host.middleware.insert(0, quirks.require_login("lfs", "lfs-secret"))
    lfs.download_headers = {"Authorization": "Bearer for-storage"}
    home_file(".git-credentials", with_login(lfs_host.url, "lfs:lfs-secret") + "\n")
    git("config", "--global", "credential.helper", "store")
    if source == "token":
        monkeypatch.setenv("GITNET_USERNAME", USER)
        monkeypatch.setenv("GITNET_TOKEN", PASSWORD)
    elif source == "header":
        git("config", "--global", "http.extraHeader", f"Authorization: {basic(LOGIN)}")
    succeed("clone", with_login(url) if source == "url" else url, OURS)
    assert FILE.read_bytes() == CONTENT
    assert set(logins_seen(server)) - {None} == {LOGIN}
    assert logins_seen(lfs_host) == [None, "lfs:lfs-secret"]
    assert [r.headers["authorization"] for r in storage_host.requests] == ["Bearer for-storage"]


def test_the_headers_of_a_download_do_not_follow_it_to_another_host(server, lfs, url, lfs_host):
    lfs.download_headers = {"Authorization": "Bearer for-storage", "X-Key": "for-storage"}
    server.middleware.insert(0, quirks.redirect("/lfs-storage", f"{lfs_host.url}/lfs-storage"))
    succeed("clone", with_login(url), OURS)
    (request,) = lfs_host.requests
    assert request.headers.keys().isdisjoint({"authorization", "x-key"})


def test_the_lfs_of_a_submodule_elsewhere_gets_no_token(upstream, lfs, url, lfs_host, monkeypatch):
    monkeypatch.setenv("GITNET_TOKEN", PASSWORD)
    inner = Upstream.create(lfs_host.root / "inner.git")
    commit = inner.commit({".gitattributes": ATTRIBUTES, "a.bin": lfs.add(b"inner")})
    modules = f'[submodule "inner"]\npath = inner\nurl = {lfs_host.url_of(inner)}\n'
    upstream.commit({".gitmodules": modules, "inner": gitlink(commit)})
    succeed("clone", "--recurse-submodules", url, OURS)
    assert (OURS / "inner/a.bin").read_bytes() == b"inner"
    upstream.commit({"inner": gitlink(inner.commit({"a.bin": lfs.add(b"newer")}))})
    succeed("-C", OURS, "pull")
    assert (OURS / "inner/a.bin").read_bytes() == b"newer"
    assert set(logins_seen(lfs_host)) == {None}
