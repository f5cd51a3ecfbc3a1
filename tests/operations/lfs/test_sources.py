"""Where LFS content comes from and goes to, and how pointers left earlier get theirs."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from gitnet.config.remotes import RemoteConfig
from gitnet.config.values import Config
from gitnet.operations.lfs.endpoints import endpoint_of
from tests.support import quirks
from tests.support.checkouts import GITS, OURS, succeed
from tests.support.compare import working_files
from tests.support.git import executable, git
from tests.support.lfs import configure_git_lfs, is_download, oid_of, pointer_to
from tests.support.lfs_project import CONTENT, FILE, downloads, fail, stored


@pytest.mark.parametrize("command", [["checkout", "--lfs", "main"], ["pull", "--lfs"]], ids=str)
def test_pointers_are_filled_in_as_by_git_lfs_pull(upstream, lfs, url, monkeypatch, command):
    configure_git_lfs()
    names = ["edited.bin", "other pointer.bin", "excluded.bin"]
    upstream.commit({name: lfs.add(name.encode()) for name in names})
    upstream.commit({"tool.bin": executable(lfs.add(b"tool"))})
    git("config", "--global", "lfs.fetchexclude", "excluded.bin")
    succeed("clone", "--no-lfs", url, OURS)
    with monkeypatch.context() as patch:
        patch.setenv("GIT_LFS_SKIP_SMUDGE", "1")
        git("clone", url, GITS)
    for clone in (OURS, GITS):
        (clone / "edited.bin").write_text("mine")
        (clone / "other pointer.bin").write_text(pointer_to(CONTENT))
    succeed("-C", OURS, *command)
    git("lfs", "pull", cwd=GITS)
    assert FILE.read_bytes() == CONTENT
    assert working_files(OURS) == working_files(GITS)
    assert git("status", "--porcelain", cwd=OURS) == git("status", "--porcelain", cwd=GITS)


def test_a_move_with_the_flag_fills_in_the_files_that_it_does_not_change(upstream, lfs, url):
    succeed("clone", "--no-lfs", url, OURS)
    upstream.commit({"new.bin": lfs.add(b"new")})
    succeed("-C", OURS, "pull", "--lfs")
    assert (FILE.read_bytes(), (OURS / "new.bin").read_bytes()) == (CONTENT, b"new")


def test_an_edit_made_during_the_download_is_kept(server, url):
    succeed("clone", "--no-lfs", url, OURS)
    file = FILE.resolve()

    def edit(request, forward):
        file.write_text("mine")
        return forward(request)

    server.middleware.insert(0, quirks.when(is_download, edit))
    succeed("-C", OURS, "checkout", "--lfs", "main")
    assert FILE.read_text() == "mine"


def test_a_lost_object_does_not_keep_other_pointers_from_being_filled_in(upstream, lfs, url):
    upstream.commit({"good.bin": lfs.add(b"good")})
    succeed("clone", "--no-lfs", url, OURS)
    del lfs.objects[oid_of(CONTENT)]
    fail("-C", OURS, "checkout", "--lfs", "main")
    assert (FILE.read_text(), (OURS / "good.bin").read_text()) == (pointer_to(CONTENT), "good")


@pytest.mark.parametrize("way", ["pull", "fetch"])
def test_a_url_serves_where_there_is_no_remote(url, way):
    succeed("init", OURS)
    succeed("-C", OURS, way, url, "main")
    if way == "fetch":
        succeed("-C", OURS, "checkout", "FETCH_HEAD")
    assert FILE.read_bytes() == CONTENT


@pytest.mark.parametrize("flags", [[], ["--dissociate"]], ids=str)
def test_a_reference_gives_its_sound_objects(server, upstream, lfs, url, flags):
    configure_git_lfs()
    upstream.commit({"b.bin": lfs.add(b"sound")})
    git("clone", "--mirror", url, "cache.git")
    git("lfs", "fetch", "--all", cwd=Path("cache.git"))
    (damaged,) = Path("cache.git/lfs").rglob(oid_of(b"sound"))
    damaged.write_bytes(b"wrong")
    server.exchanges.clear()
    succeed("clone", "--reference", "cache.git", *flags, url, OURS)
    assert [Path(one.path).name for one in downloads(server)] == [oid_of(b"sound")]
    shutil.rmtree("cache.git/lfs")
    assert FILE.read_bytes() == CONTENT
    assert set(stored(OURS).values()) == {CONTENT, b"sound"}


def test_the_storage_may_be_on_another_file_system(url, tmp_path):
    writable = (path for path in ("/dev/shm", "/tmp", "/var/tmp") if os.access(path, os.W_OK))
    others = [path for path in writable if os.stat(path).st_dev != tmp_path.stat().st_dev]
    if not others:
        pytest.skip("needs a second file system")
    with tempfile.TemporaryDirectory(dir=others[0]) as elsewhere:
        git("config", "--global", "lfs.storage", f"{elsewhere}/lfs")
        succeed("clone", url, OURS)
        (OURS / "new.bin").write_bytes(b"new")
        succeed("-C", OURS, "add", "new.bin")
        files = {path.name for path in Path(elsewhere).rglob("*") if path.is_file()}
    assert FILE.read_bytes() == CONTENT
    assert files == {oid_of(CONTENT), oid_of(b"new")}


@pytest.mark.parametrize(
    "remote",
    [
        "https://host.test/a/b",
        "https://host.test/a/b.git/",
        "git@host.test:a/b.git",
        "ssh://git@host.test:2222/a/b.git",
        "git://host.test/a/b",
    ],
)
def test_the_endpoint_is_the_one_that_git_lfs_derives(remote):
    configure_git_lfs()
    git("init", GITS)
    git("remote", "add", "origin", remote, cwd=GITS)
    endpoint = endpoint_of(Config(), RemoteConfig("origin", remote))
    assert f"\nEndpoint={endpoint.target} " in git("lfs", "env", cwd=GITS)
