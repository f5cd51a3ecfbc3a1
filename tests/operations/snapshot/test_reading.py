"""Reading the files of a remote revision."""

import asyncio
import subprocess
import tempfile
from pathlib import Path

import pytest

import gitnet as library
from tests.support.cli import COMMAND, assert_failed, gitnet
from tests.support.git import fsck
from tests.support.lfs import pointer_to
from tests.support.quirks import require_login
from tests.support.sample import noise


async def test_one_file_costs_four_requests_and_no_other_blob(
    client, server, sample, url, monkeypatch, tmp_path
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    async with client.snapshot(url) as snapshot:
        assert snapshot.id == sample.resolve("main")
        assert await snapshot.read_file("README.md") == b"# Sample\n"
        assert len(server.requests) == 4
        assert sum(len(exchange.sent) for exchange in server.exchanges) < 3000
        contents = await snapshot.read_files(["./a/b", "assets/noise.bin", "empty", "docs/readme"])
        assert len(server.requests) == 5
    assert list(contents.values()) == [b"b\n", noise(20_000), b"", b"../README.md"]
    assert "./a/b" in contents
    assert not list(tmp_path.iterdir())
    with pytest.raises(library.UsageError, match="closed"):
        await snapshot.files()


@pytest.mark.parametrize("revision", ["HEAD", "release/1.x", "v1.0", "refs/pull/7/head", "id"])
@pytest.mark.parametrize("has_filters", [True, False])
async def test_a_revision_has_gits_files(client, sample, url, protocol, has_filters, revision):
    if not has_filters:
        sample.git("config", "--remove-section", "uploadpack")
    revision = sample.resolve("topic") if revision == "id" else revision
    listed = sample.git("ls-tree", "-r", "--name-only", revision).splitlines()
    async with client.snapshot(url, revision) as snapshot:
        assert snapshot.id == sample.resolve(f"{revision}^{{commit}}")
        assert await snapshot.files() == sorted(set(listed) - {"vendor/lib"})
        assert await snapshot.files("docs/") == ["docs/nowhere", "docs/readme"]
        content = await snapshot.read_file("src/app.py")
    assert content.decode() == sample.git("show", f"{revision}:src/app.py") + "\n"


async def test_a_snapshot_stays_on_its_commit_in_sha256(client, server, sha256_sample):
    async with client.snapshot(server.url_of(sha256_sample)) as snapshot:
        sha256_sample.commit({"README.md": "changed"})
        assert await snapshot.read_file("README.md") == b"# Sample\n"


async def test_a_warm_cache_costs_two_requests_and_still_needs_access(client, server, sample, url):
    async def read():
        async with client.snapshot(url, cache="cache") as snapshot:
            return await snapshot.read_file("README.md")

    assert set(await asyncio.gather(*(read() for _ in range(5)))) == {b"# Sample\n"}
    server.exchanges.clear()
    await read()
    assert len(server.requests) == 2
    for number in range(6):  # Enough packs for a repack.
        sample.commit({"README.md": str(number)})
        assert await read() == str(number).encode()
    (repository,) = Path("cache").iterdir()
    fsck(repository)
    server.use(require_login("ann", "hunter2"))
    with pytest.raises(library.AuthenticationError):
        await read()


def test_processes_share_a_cache_even_if_the_server_loses_its_filters(sample, url):
    command = [*COMMAND, "cat", url, "a/b", "--cache", "cache"]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(3)]
    assert [process.communicate()[0] for process in processes] == [b"b\n"] * 3
    sample.git("config", "--remove-section", "uploadpack")
    assert gitnet("cat", url, "a.b", "--cache", "cache").stdout == "a.b\n"


async def test_lfs_content_is_resolved_by_the_attributes(client, url, lfs):
    pointer = pointer_to(b"large content").encode()
    async with client.snapshot(url) as snapshot:
        contents = await snapshot.read_files(["art/a.bin", "quoted.bin"])
        assert list(contents.values()) == [b"large content", pointer]
    async with client.snapshot(url, lfs=False) as snapshot:
        assert await snapshot.read_file("art/a.bin") == pointer


def test_a_lost_lfs_object_is_an_error(url, lfs):
    assert gitnet("cat", url, "art/a.bin").stdout == "large content"
    lfs.objects.clear()
    assert_failed(gitnet("cat", url, "art/a.bin"), 1, "art/a.bin")


@pytest.mark.parametrize(
    ("args", "code", "words"),
    [
        (["absent"], 1, "'absent'"),
        (["src"], 1, "a directory"),
        (["vendor/lib"], 1, "a submodule"),
        (["src/../README.md"], 2, "src/../README.md"),
        (["README.md", "--revision", "absent"], 1, "'absent'"),
        (["README.md", "--revision", "1" * 40], 1, "1" * 40),
        (["README.md", "--revision", "main~1"], 2, "main~1"),
        (["assets/noise.bin", "--max-object-bytes", "10000"], 1, "limit"),
    ],
)
def test_bad_input_is_named(url, args, code, words):
    assert_failed(gitnet("cat", url, *args), code, words)
