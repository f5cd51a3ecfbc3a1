"""The settings of git-lfs-config(5) have the effect that they have on git-lfs."""

import json
import threading

import pytest

from tests.support import quirks
from tests.support.checkouts import GITS, OURS, succeed
from tests.support.cli import assert_failed, gitnet
from tests.support.compare import working_files
from tests.support.git import Upstream, git, run_git
from tests.support.lfs import configure_git_lfs, is_batch, is_download, pointer_to
from tests.support.lfs_project import CONTENT, FILE, downloads, fail


def assert_clones_agree(url):
    outcome = succeed("clone", url, OURS)
    git("clone", url, GITS)
    assert working_files(OURS) == working_files(GITS)
    return outcome


def batches(server):
    return [request for request in server.requests if is_batch(request)]


@pytest.mark.parametrize(
    ("include", "exclude"),
    [
        ("art", ""),
        ("", "art/"),
        ("/art, top.bin", "deep"),
        ("art/*.bin", ""),
        ("*.bin", "big*,sub/**/x.bin"),
        ("art/deep", "/top.bin"),
    ],
)
def test_include_and_exclude_choose_the_files_that_git_lfs_does(
    upstream, lfs, url, include, exclude
):
    configure_git_lfs()
    names = ["top.bin", "art/deep/x.bin", "sub/art/x.bin", "sub/top.bin"]
    files = {name: lfs.add(name.encode()) for name in names}
    upstream.commit(files | {".lfsconfig": f"[lfs]\nfetchinclude={include}\nfetchexclude=*\n"})
    git("config", "--global", "lfs.fetchexclude", exclude)
    assert_clones_agree(url)
    is_pointer = {path.read_bytes().startswith(b"version") for path in OURS.rglob("*.bin")}
    assert is_pointer == {True, False}


@pytest.mark.parametrize("source", ["config", "variable", "lfsconfig"])
def test_download_errors_can_be_skipped(upstream, url, monkeypatch, source):
    configure_git_lfs()
    upstream.commit({"lost.bin": pointer_to(b"lost")})
    if source == "config":
        git("config", "--global", "lfs.skipdownloaderrors", "true")
    elif source == "variable":
        monkeypatch.setenv("GIT_LFS_SKIP_DOWNLOAD_ERRORS", "1")
    else:
        upstream.commit({".lfsconfig": "[lfs]\nskipdownloaderrors = true\n"})
    assert "'lost.bin'" in assert_clones_agree(url).stderr
    assert (FILE.read_bytes(), (OURS / "lost.bin").read_text()) == (CONTENT, pointer_to(b"lost"))


def test_skip_smudge_leaves_pointers_unless_the_flag_asks_for_content(url):
    configure_git_lfs()
    git("lfs", "install", "--skip-repo", "--skip-smudge")
    assert_clones_agree(url)
    assert FILE.read_text() == pointer_to(CONTENT)
    succeed("clone", "--lfs", url, "second")
    assert (OURS.parent / "second/art/big.bin").read_bytes() == CONTENT


@pytest.mark.parametrize(("value", "sizes"), [("2", [2, 2, 1]), ("0", [5]), ("many", [5])])
def test_the_batch_size(server, upstream, lfs, url, value, sizes):
    upstream.commit({f"{n}.bin": lfs.add(b"%d" % n) for n in range(4)})
    succeed("-c", f"lfs.transfer.batchSize={value}", "clone", url, OURS)
    assert [len(json.loads(one.body)["objects"]) for one in batches(server)] == sizes


def test_more_transfers_than_the_default_run_at_once(server, upstream, lfs, url):
    upstream.commit({f"{n}.bin": lfs.add(b"%d" % n) for n in range(9)})
    all_ten = threading.Barrier(10)

    def meet(request, forward):
        all_ten.wait(20)
        return forward(request)

    server.middleware.insert(0, quirks.when(is_download, meet))
    succeed("-c", "lfs.concurrenttransfers=10", "clone", "--retries=0", url, OURS)
    assert not all_ten.broken


@pytest.mark.parametrize(
    ("setting", "headers", "tries"),
    [("maxretries=1", {}, 2), ("maxretries=7", {}, 8), ("maxRetryTime=1", {"Retry-After": "2"}, 1)],
)
def test_the_number_of_tries(server, url, setting, headers, tries):
    server.middleware.insert(0, quirks.when(is_download, quirks.reply(503, "", headers)))
    fail("-c", f"lfs.transfer.{setting}", "clone", url, OURS, code=4)
    assert len(downloads(server)) == tries


def test_hrefs_are_rewritten_only_on_request(server, lfs, url):
    configure_git_lfs()
    lfs.storage_url = f"{server.url}/old"
    git("config", "--global", f"url.{server.url}/.insteadOf", f"{server.url}/old/")
    fail("clone", url, OURS)
    git("config", "--global", "lfs.transfer.enablehrefrewrite", "true")
    assert_clones_agree(url)
    assert FILE.read_bytes() == CONTENT


def test_a_key_that_lfsconfig_may_not_set_is_named_and_ignored(server, upstream, lfs, url):
    upstream.commit({".lfsconfig": '[lfs "transfer"]\nbatchSize = 1\n', "b.bin": lfs.add(b"b")})
    assert "lfs.transfer.batchsize" in succeed("clone", url, OURS).stderr.lower()
    assert len(batches(server)) == 1


def test_lfsconfig_is_read_from_the_file_and_then_the_index(server, upstream, lfs, url):
    upstream.commit({".lfsconfig": f"[lfs]\nurl = {server.url}/head\n"})
    succeed("clone", url, OURS)
    (OURS / ".lfsconfig").write_text(f"[lfs]\nurl = {server.url}/index\n")
    git("add", ".lfsconfig", cwd=OURS)
    (OURS / ".lfsconfig").write_text(f"[lfs]\nurl = {server.url}/file\n")
    for content in (b"one", b"two"):
        upstream.commit({"art/big.bin": lfs.add(content)})
        succeed("-C", OURS, "pull")
        (OURS / ".lfsconfig").unlink(missing_ok=True)
    assert [one.path.split("/")[1] for one in batches(server)] == ["head", "file", "index"]


@pytest.mark.parametrize(
    "setting",
    ["remote.lfsdefault=other", "lfs.remote.searchall=true", "lfs.remote.autodetect=true"],
)
def test_another_remote_can_have_the_objects(server, url, setting):
    empty = Upstream.create(server.root / "empty.git")
    at_origin = quirks.when(
        lambda one: one.path.startswith("/empty.git/info/lfs"), quirks.reply(404)
    )
    server.middleware.insert(0, at_origin)
    git("init", OURS)
    git("remote", "add", "origin", server.url_of(empty), cwd=OURS)
    git("remote", "add", "-f", "other", url, cwd=OURS)
    fail("-C", OURS, "checkout", "other/main")
    succeed("-C", OURS, "-c", setting, "checkout", "other/main")
    assert FILE.read_bytes() == CONTENT


def test_a_required_filter_stops_a_checkout_before_any_change(upstream, url):
    succeed("clone", url, OURS)
    before = working_files(OURS)
    upstream.commit({"a": "a", "d/.gitattributes": "secret filter=crypt\n", "d/secret": "cipher"})
    git("config", "--global", "filter.crypt.smudge", "false")
    git("config", "--global", "filter.crypt.required", "true")
    assert run_git("clone", url, GITS).returncode
    outcome = gitnet("-C", OURS, "pull")
    assert_failed(outcome, 1)
    assert "'crypt' is required for 'd/secret'" in outcome.stderr
    assert working_files(OURS) == before
    outcome = succeed("-C", OURS, "-c", "filter.crypt.required=false", "pull")
    assert "the filter 'crypt' is not run" in outcome.stderr
    assert (OURS / "d/secret").read_text() == "cipher"


def test_the_group_can_add_lfs_objects_to_a_shared_repository(url):
    succeed("clone", "--no-lfs", url, OURS)
    git("config", "core.sharedRepository", "group", cwd=OURS)
    succeed("-C", OURS, "checkout", "--lfs", "main")
    paths = list((OURS / ".git/lfs").rglob("*"))
    assert [path.stat().st_mode & 0o070 for path in paths if path.is_dir()] == [0o070] * 3
