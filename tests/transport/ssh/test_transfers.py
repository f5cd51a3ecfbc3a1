"""Clone, fetch and push through a real sshd, with each client, and compared with git."""

import logging
from pathlib import Path

import pytest

from tests.support.compare import assert_same_repository
from tests.support.git import fsck, git
from tests.support.sample import noise

OURS, GITS = Path("ours"), Path("gits")


@pytest.fixture(params=[2, 0], ids=["AcceptEnv", "stock"])
def version(request, sshd):
    sshd.accept_env = request.param == 2
    return request.param


def assert_same_refs(ours, gits):
    assert git("show-ref", cwd=ours) == git("show-ref", cwd=gits)
    assert git("rev-list", "--all", cwd=ours) == git("rev-list", "--all", cwd=gits)
    assert fsck(ours) == fsck(gits)


async def test_a_clone_and_a_fetch_with_300_unknown_commits(
    sshd, sample, version, new_client, caplog
):
    url = sshd.url_of(sample.path)
    with caplog.at_level(logging.DEBUG, "gitnet"):
        async with new_client() as client:
            (await client.clone(url, OURS)).close()
    assert len(sshd.processes) == 1
    assert ("< packet: version 2" in caplog.messages) == (version == 2)
    assert any(message.startswith("> packet: want ") for message in caplog.messages)
    git("clone", "--template=", url, GITS)
    assert_same_repository(OURS, GITS)

    stream = "".join(
        f"commit refs/heads/own\ncommitter A <a@b.test> {1_800_000_000 + n} +0000\ndata 0\n"
        for n in range(300)
    )
    for side in (OURS, GITS):
        git("fast-import", "--quiet", cwd=side, stdin=stream.encode())
    sample.tag("on-old", message="On a commit that the clone has")
    sample.commit({"new.txt": "new\n"})
    sample.tag("on-inner", message="On a commit that is no tip")
    sample.tag("light")
    sample.commit({"new.txt": "newer\n"})
    async with new_client() as client:
        result = await client.fetch(OURS)
    assert len(sshd.processes) == 3
    git("fetch", cwd=GITS)
    assert_same_refs(OURS, GITS)
    assert result.objects == 8


async def test_a_shallow_clone_and_fetch(sshd, sample, version, new_client):
    url = sshd.url_of(sample.path)
    async with new_client() as client:
        (await client.clone(url, OURS, depth=1)).close()
        git("clone", "--template=", "--depth=1", url, GITS)
        assert_same_repository(OURS, GITS)
        sample.commit({"new.txt": "new\n"})
        await client.fetch(OURS, depth=3)
    git("fetch", "--depth=3", cwd=GITS)
    assert_same_refs(OURS, GITS)
    assert (OURS / ".git/shallow").read_text() == (GITS / ".git/shallow").read_text()


async def test_a_push(sshd, sample, version, new_client):
    twin = sample.copy(Path("twin.git").absolute())
    git("clone", sample.path, OURS)
    (OURS / "large").write_bytes(noise(3_000_000))
    git("add", "large", cwd=OURS)
    git("commit", "-m", "Add a large file", cwd=OURS)
    async with new_client() as client:
        for refspecs in (["main", "main:refs/heads/new"], ["main"], [":new"]):
            await client.push(OURS, sshd.url_of(sample.path), refspecs)
            git("push", sshd.url_of(twin.path), *refspecs, cwd=OURS)
            assert_same_refs(sample.path, twin.path)
    assert sample.resolve("main") == git("rev-parse", "HEAD", cwd=OURS).strip()
