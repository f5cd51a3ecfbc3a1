"""A conversation that ends early, with a clean end of the HTTP body, never passes for a whole one.

Each answer of a recorded conversation is cut at every byte outside the pack data.
"""

import asyncio
import shutil
from pathlib import Path

import pytest

import gitnet
from tests.support import quirks, wire
from tests.support.cli import assert_failed
from tests.support.cli import gitnet as run_gitnet
from tests.support.git import fsck, git
from tests.support.messages import Response

pytestmark = pytest.mark.slow

REPO = Path("repo")


class Cutter:
    """Middleware that replays recorded answers, and cuts one of them short."""

    def __init__(self):
        self.answers = {}
        self.cut = None, 0

    def __call__(self, request, forward):
        if request.body not in self.answers:
            assert self.cut[0] is None, "a cut answer was taken as a basis for another request"
            response = forward(request)
            self.answers[request.body] = Response(200, response.headers, response.read())
        whole = self.answers[request.body]
        end = self.cut[1] if request.body == self.cut[0] else None
        return Response(200, whole.headers, whole.body[:end])

    def each_cut(self):
        for request, answer in list(self.answers.items()):
            start = 0
            for packet in wire.decode(answer.body):
                size = len(wire.encode([packet]))
                # Of a packet of pack data: its length and its band.
                for offset in range(start, start + (6 if wire.is_pack_packet(packet) else size)):
                    self.cut = request, offset
                    yield self.cut
                start += size


def refs_of(path):
    with gitnet.Repository(path) as repository:
        return dict(repository.refs)


@pytest.fixture
def origin(server, protocol, upstream):
    upstream.commit({"file": "one\n"})
    upstream.branch("gone")
    upstream.tag("v1", message="One")
    return server.url_of(upstream)


@pytest.fixture
def cutter(server):
    cutter = Cutter()
    server.use(quirks.when(lambda request: "gitnet" in request.headers["user-agent"], cutter))
    return cutter


async def assert_every_cut_fails(cutter, operation, is_unchanged):
    cuts = 0
    for cut in cutter.each_cut():
        with pytest.raises(gitnet.NetworkError):
            print(cut, await operation())
        assert is_unchanged(), cut
        cuts += 1
    assert cuts > 300


async def test_ls_remote_fails_wherever_a_response_is_truncated(origin, cutter):
    async with gitnet.Client(retries=0) as client:
        assert len(await client.ls_remote(origin)) == 4
        await assert_every_cut_fails(cutter, lambda: client.ls_remote(origin), lambda: True)


@pytest.mark.parametrize("depth", [None, 1])
async def test_a_clone_fails_wherever_a_response_is_truncated(origin, cutter, depth):
    async with gitnet.Client(retries=0) as client:
        (await client.clone(origin, "whole", depth=depth)).close()
        await assert_every_cut_fails(
            cutter, lambda: client.clone(origin, REPO, depth=depth), lambda: not REPO.exists()
        )


async def test_a_fetch_that_prunes_fails_wherever_a_response_is_truncated(origin, upstream, cutter):
    await asyncio.to_thread(git, "clone", "--template=", "--mirror", origin, REPO)
    shutil.copytree(REPO, "whole")
    before = refs_of(REPO)
    upstream.delete("refs/heads/gone")
    upstream.commit({"file": "two\n"})
    async with gitnet.Client(retries=0) as client:
        await client.fetch("whole", prune=True)
        assert refs_of("whole") == refs_of(upstream.path) != before
        await assert_every_cut_fails(
            cutter, lambda: client.fetch(REPO, prune=True), lambda: refs_of(REPO) == before
        )
    fsck(REPO)


def test_nothing_is_pruned_when_upload_pack_dies(origin, upstream):
    git("clone", "--mirror", origin, REPO)
    before = refs_of(REPO)
    (upstream.path / "packed-refs").write_text("damaged\n")
    assert_failed(run_gitnet("-C", REPO, "fetch", "--prune", "--retries=0"), 4, "ended early")
    assert refs_of(REPO) == before


def test_a_flush_alone_is_no_advertisement(origin, server):
    server.use(quirks.rewrite_body(lambda body: b"0000"))
    assert_failed(run_gitnet("ls-remote", origin), 1, "service banner")
