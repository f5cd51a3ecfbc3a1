"""LFS files get their content, as with git-lfs."""

import os

import pytest

from tests.support.checkouts import GITS, OURS, succeed
from tests.support.compare import assert_same_repository
from tests.support.git import executable, git, symlink
from tests.support.lfs import configure_git_lfs, is_batch, pointer_to
from tests.support.lfs_project import CONTENT, FILE, downloads, fail, stored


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
