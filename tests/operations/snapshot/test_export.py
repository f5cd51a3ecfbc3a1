"""An export has the files of git's checkout."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.support.checkouts import succeed
from tests.support.cli import assert_failed, gitnet
from tests.support.compare import working_files
from tests.support.git import Upstream, git, gitlink
from tests.support.lfs import configure_git_lfs
from tests.support.quirks import reply, when


@pytest.fixture
def project(server, sample, lfs):
    library = Upstream.create(server.root / "lib.git")
    pinned = library.commit({"deep/lib.py": "pinned\n"})
    library.commit({"deep/lib.py": "later\n"})
    sample.commit(
        {
            ".gitmodules": '[submodule "lib"]\npath = vendor/lib\nurl = ../lib.git\n',
            "vendor/lib": gitlink(pinned),
            ".gitattributes": "*.py eol=crlf\nid.txt ident\n",
            "id.txt": "$Id$\n",
            "caf\udce9 " + "long" * 40: "odd\n",
        }
    )
    configure_git_lfs()
    return sample


def files_in(top):
    return {k: v for k, v in working_files(Path(top)).items() if not k.endswith("/.git")}


def unpacked(archive):
    os.mkdir(directory := f"{archive}.d")
    subprocess.run(["tar", "-xf", archive, "-C", directory], check=True)
    return directory


@pytest.mark.parametrize("flags", [[], ["--recurse-submodules"]], ids=["alone", "recursive"])
def test_an_export_equals_gits_checkout(project, url, flags):
    git("clone", "-q", *flags, url, "gits")
    expected = files_in("gits")
    assert Path("gits/art/a.bin").read_bytes() == b"large content"
    for name in ("out/side", "out.tar", "out.tar.gz"):
        succeed("export", url, name, *flags)
        assert files_in(unpacked(name) if ".tar" in name else name) == expected
    assert not Path("out/side/.git").exists()
    for directory in ("src", "vendor", "art"):
        succeed("export", url, directory, "--path", directory, *flags)
        assert files_in(directory) == files_in(f"gits/{directory}")


def test_an_empty_directory_keeps_its_mode_and_the_current_one_its_place(url):
    os.mkdir("private", 0o700)
    succeed("export", url, "private")
    assert Path("private").stat().st_mode & 0o777 == 0o700
    os.mkdir("here")
    before = Path("here").stat().st_ino
    succeed("-C", "here", "export", url, ".")
    assert Path("here").stat().st_ino == before and files_in("here") == files_in("private")


def test_a_tar_is_the_same_every_time(project, url):
    succeed("export", url, "one.tar.gz")
    project.git("repack", "-adq")
    before = os.umask(0o77)
    try:
        succeed("export", url, "two.tar.gz", "--cache", "cache")
    finally:
        os.umask(before)
    assert Path("one.tar.gz").read_bytes() == Path("two.tar.gz").read_bytes()


def test_export_ignore_is_as_in_git_archive(sample, url):
    rules = "docs/ export-ignore\n/a export-ignore\n*.bin export-ignore\nlib export-ignore\n"
    sample.commit({".gitattributes": rules, "src/.gitattributes": ".git* export-ignore\n"})
    sample.git("-c", "tar.umask=022", "archive", "-o", Path("gits.tar").absolute(), "main")
    succeed("export", url, "ours")
    ours, gits = files_in("ours"), files_in(unpacked("gits.tar"))
    assert "a.b" in ours and "a/b" not in ours
    assert ours == {path: file for path, file in gits.items() if path not in ("assets", "vendor")}


@pytest.mark.parametrize("name", ["new/out", "out.tar"])
def test_a_failed_export_leaves_nothing(server, project, url, name):
    server.use(when(lambda request: request.path.startswith("/lib.git"), reply(404)))
    assert_failed(gitnet("export", url, name, "--recurse-submodules"), 1, "vendor/lib")
    assert_failed(gitnet("export", url, name, "--max-checkout-bytes", "1000"), 1, "limit")
    assert_failed(gitnet("export", url, name, "--path", "README.md"), 1, "README.md")
    assert not os.listdir()


@pytest.mark.parametrize("name", ["full", "full/kept.tar"])
def test_nothing_is_overwritten(server, url, name):
    os.mkdir("full")
    Path("full/kept.tar").write_text("kept")
    assert_failed(gitnet("export", url, name), 1, "already exists")
    assert Path("full/kept.tar").read_text() == "kept" and not server.requests


@pytest.mark.parametrize("name", ["out", "out.tar"])
def test_the_checks_of_a_checkout_apply(sample, url, name):
    blob = sample.resolve("main:README.md")
    tree = sample.git("mktree", stdin=f"100644 blob {blob}\t.git\n".encode())
    sample.set_ref("refs/heads/bad", sample.git("commit-tree", "-m", "Bad", tree))
    assert_failed(gitnet("export", url, name, "--revision", "bad"), 1, "not safe")
    modules = f'[submodule "lib"]\npath = vendor/lib\nurl = {sample.path}\n'
    sample.commit({".gitmodules": modules})
    assert_failed(gitnet("export", url, name, "--recurse-submodules"), 1, "protocol.file.allow")
    assert not os.listdir()
