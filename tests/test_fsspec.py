"""The fsspec file system, against git's own server."""

import errno
import gc
import os
import pickle
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fsspec
import pytest

from gitnet import NotFound, UsageError
from tests.support import quirks
from tests.support.checkouts import allow_filters
from tests.support.git import Upstream
from tests.support.leaks import connections_to
from tests.support.lfs import LfsServer
from tests.support.sample import noise
from tests.support.sshd import SshServer

LARGE = noise(100_000)
TABLES = {"data/a.csv": b"a\n1\n", "data/b.csv": b"b\n2\n"}


@pytest.fixture
def upstream(server):
    upstream = Upstream.create(server.root / "data.git")
    allow_filters(upstream)
    server.use(lfs := LfsServer(server.url))
    files = {".gitattributes": "*.bin filter=lfs -text\n", "data/deep/x.bin": lfs.add(LARGE)}
    upstream.commit(files | {path: content.decode() for path, content in TABLES.items()})
    return upstream


@pytest.fixture
def url(server, upstream):
    return server.url_of(upstream)


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (directory := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(directory))
    return directory


@pytest.fixture
def fs(url):
    with fsspec.filesystem("gitnet+http", url=url) as fs:
        yield fs


def packs(server):
    return sum(request.wants_objects for request in server.requests)


def test_names_cost_no_blob(fs, server):
    assert fs.ls("data", detail=False) == [*TABLES, "data/deep"]
    assert fs.find("data") == [*TABLES, "data/deep/x.bin"]
    assert fs.find("data", maxdepth=1) == fs.glob("**/*.csv") == [*TABLES]
    assert [top for top, _, _ in fs.walk("")] == ["", "data", "data/deep"]
    assert fs.isdir("data") and fs.isfile("/data/a.csv") and not fs.exists("data/a.csv/x")
    assert packs(server) == 1


def test_sizes_are_those_of_the_content(fs):
    assert [info["size"] for info in fs.ls("data")] == [4, 4, 0]
    assert fs.glob("**/*.bin", detail=True)["data/deep/x.bin"]["size"] == len(LARGE)
    assert fs.du("data") == len(LARGE) + 8


@pytest.mark.parametrize("paths", ["data/*", [*TABLES]])
def test_many_files_come_in_one_request(fs, server, paths):
    assert fs.cat(paths) == TABLES
    assert packs(server) == 2


def test_errors_are_raised_returned_or_left_out(fs):
    paths = [*TABLES, "absent"]
    assert fs.cat(paths, on_error="omit") == TABLES
    assert isinstance(fs.cat(paths, on_error="return")["absent"], FileNotFoundError)
    with pytest.raises(FileNotFoundError, match="absent") as raised:
        fs.cat(paths)
    assert isinstance(raised.value.__cause__, NotFound)
    with pytest.raises(IsADirectoryError):
        fs.open("data")


@pytest.mark.parametrize("path", ["data/a.csv", "data/deep/x.bin"])
def test_ranges_and_seeks(fs, path):
    content = TABLES.get(path, LARGE)
    for start, end in [(None, None), (1, 3), (-3, None), (3, 1), (2, 10**9)]:
        assert fs.cat_file(path, start, end) == content[start:end]
    with fs.open(path) as file:
        file.seek(-2, os.SEEK_END)
        assert file.read() == content[-2:]


def test_a_directory_is_copied(fs):
    fs.get("data", "copy", recursive=True)
    assert Path("copy/deep/x.bin").read_bytes() == LARGE
    assert sorted(os.listdir("copy")) == ["a.csv", "b.csv", "deep"]


def test_writes_are_refused(fs):
    for write in (fs.rm, fs.mkdir, fs.touch, lambda p: fs.open(p, "wb"), lambda p: fs.pipe(p, b"")):
        with pytest.raises(OSError, match="read-only") as raised:
            write("data/a.csv")
        assert raised.value.errno == errno.EROFS


def test_a_new_instance_sees_a_new_commit_and_a_pickled_one_does_not(fs, url, upstream):
    assert fs.cat("data/a.csv") == TABLES["data/a.csv"]
    upstream.commit({"data/a.csv": "new"})
    with fsspec.filesystem("gitnet+http", url=url) as new, pickle.loads(pickle.dumps(fs)) as copy:
        assert (new.cat("data/a.csv"), copy.cat("data/a.csv")) == (b"new", TABLES["data/a.csv"])


@pytest.mark.parametrize("client", ["program", "asyncssh"])
def test_files_are_read_over_ssh(upstream, tmp_path, monkeypatch, client):
    with SshServer(tmp_path / "sshd") as sshd:
        monkeypatch.setenv("GIT_SSH_COMMAND", sshd.command)
        ssh = sshd.options if client == "asyncssh" else None
        fs, path = fsspec.url_to_fs(f"gitnet+{sshd.url_of(upstream.path)}//data/*.csv", ssh=ssh)
        with fs:
            assert fs.cat(path) == TABLES


def test_threads_share_an_instance(fs):
    with ThreadPoolExecutor(4) as threads:
        assert [*threads.map(fs.cat, [*TABLES] * 4)] == [*TABLES.values()] * 4


async def test_it_runs_on_the_callers_loop(url, temporary):
    fs = fsspec.filesystem("gitnet+http", url=url, asynchronous=True)
    assert await fs._cat("data/*.csv") == TABLES
    await fs.aclose()
    assert (os.listdir(temporary), connections_to(url)) == ([], 0)


def test_a_glob_is_opened_and_garbage_collection_releases_all(url, temporary):
    with fsspec.open_files(f"gitnet+{url}//data/*.csv") as files:
        assert [file.read() for file in files] == [*TABLES.values()]
    assert os.listdir(temporary)
    del files
    deadline = time.monotonic() + 20
    while os.listdir(temporary) and time.monotonic() < deadline:
        gc.collect()
        time.sleep(0.02)
    assert (os.listdir(temporary), connections_to(url)) == ([], 0)


def test_fsspec_is_not_imported_unasked_and_an_exit_leaves_nothing(url, temporary):
    program = (
        "import gitnet, sys; gitnet.Client; assert 'fsspec' not in sys.modules; import fsspec;"
        f"file = fsspec.open('gitnet+{url}//data/a.csv').open(); print(file.read())"
    )
    variables = os.environ | {"TMPDIR": str(temporary)}
    done = subprocess.run([sys.executable, "-c", program], env=variables, capture_output=True)
    assert (done.stdout, done.stderr, os.listdir(temporary)) == (b"b'a\\n1\\n'\n", b"", [])


def test_a_refused_login_is_no_empty_listing_and_shows_no_password(url, server):
    server.use(quirks.require_login("user", "right"))
    file = fsspec.open(f"gitnet+{url}//data/a.csv".replace("://", "://user:hunter22@"))
    for call in (file.fs.exists, file.fs.find, file.fs.walk, file.fs.cat):
        with pytest.raises(PermissionError) as raised:
            call("data")
        assert "hunter22" not in f"{raised.value} {file} {file.fs} {file.full_name}"


def test_only_the_named_repository_is_read(fs, url, upstream):
    for other in (str(upstream.path), upstream.path.as_uri(), "ssh://127.0.0.1/data.git"):
        with pytest.raises(UsageError, match="needs the http://"):
            fsspec.filesystem("gitnet+http", url=other)
    with pytest.raises(UsageError, match="not a path inside"):
        fs.cat("../data.git/HEAD")
    files = fsspec.open_files([f"gitnet+{url}//data/a.csv", f"gitnet+{url}2//data/a.csv"])
    with pytest.raises(UsageError, match="this file system reads"):
        files[1].open()
