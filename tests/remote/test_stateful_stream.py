"""Clone and fetch over the pipes of a real `git upload-pack`, which stay open between messages."""

import os
from contextlib import aclosing, asynccontextmanager, suppress
from pathlib import Path

import anyio
import pytest

from gitnet.config.user_setup import UserSetup
from gitnet.operations.clone.command import clone
from gitnet.operations.clone.options import CloneOptions
from gitnet.operations.fetch.command import fetch
from gitnet.operations.fetch.options import FetchOptions
from gitnet.operations.fetch.report import FetchReport
from gitnet.operations.sessions import CallSettings, SessionFactory
from tests.support.compare import assert_same_repository
from tests.support.git import GIT, git


class PipeConnection:
    stateless = False

    def __init__(self, process, url, version, chunk_size):
        self.url, self.version = url, version
        self.process, self.requests = process, 0
        self._chunk_size, self._surplus = chunk_size, b""

    async def read(self):
        data, self._surplus = self._surplus, b""
        with suppress(anyio.EndOfStream):
            return data or await self.process.stdout.receive(self._chunk_size)
        return b""

    @asynccontextmanager
    async def advertisement(self):
        yield self

    @asynccontextmanager
    async def request(self, body):
        self.requests += 1
        await self.process.stdin.send(body)
        yield self

    def unread(self, surplus):
        self._surplus = surplus + self._surplus

    async def aclose(self):
        await self.process.aclose()


class Pipes:
    """A transport that starts upload-pack for `repository`, whatever the URL."""

    def __init__(self, repository, chunk_size):
        self.connections = []
        self._repository, self._chunk_size = repository, chunk_size

    def for_url(self, context, config, remote, url):
        self._url = url
        return self

    async def connect(self, service, *, version):
        command = [GIT, service.removeprefix("git-"), self._repository]
        environ = os.environ | {"GIT_PROTOCOL": f"version={version}"}
        process = await anyio.open_process(command, env=environ)
        self.connections.append(PipeConnection(process, self._url, version, self._chunk_size))
        return self.connections[-1]

    @asynccontextmanager
    async def session(self, version):
        sessions = SessionFactory(
            lambda: UserSetup.current([("protocol.version", str(version))]),
            timeout=60,
            retries=0,
            defaults=CallSettings(),
            make_transport=self.for_url,
        )
        with anyio.fail_after(60):  # A parser that waits for the end of the stream would hang.
            async with aclosing(sessions), sessions.open(None) as session:
                yield session


@pytest.mark.parametrize("chunk_size", [65536, 7])
@pytest.mark.parametrize("depth", [None, 2])
@pytest.mark.parametrize("version", [0, 2])
async def test_a_clone_and_a_fetch_equal_those_of_git(
    server, sample, url, version, depth, chunk_size
):
    pipes = Pipes(sample.path, chunk_size)
    async with pipes.session(version) as session:
        (await clone(session, url, "ours", CloneOptions(depth=depth))).close()
    assert not server.requests
    git("clone", "--template=", *([f"--depth={depth}"] if depth else []), url, "gits")
    assert_same_repository(Path("ours"), Path("gits"))

    # So many commits that the server lacks take several rounds of haves.
    for side in ("ours", "gits"):
        stream = "".join(
            f"commit refs/heads/own\ncommitter A <a@b.test> {1_800_000_000 + n} +0000\ndata 0\n"
            for n in range(60)
        )
        git("fast-import", "--quiet", cwd=Path(side), stdin=stream.encode())
    sample.commit({"new.txt": "new\n"})
    sample.tag("v3.0", message="Version 3.0")
    async with pipes.session(version) as session:
        result = await fetch(session, "ours", None, [], FetchOptions(), FetchReport())
    git("fetch", cwd=Path("gits"))

    assert git("show-ref", cwd=Path("ours")) == git("show-ref", cwd=Path("gits"))
    git("fsck", cwd=Path("ours"))
    assert result.objects == 4
    assert [connection.version for connection in pipes.connections] == [version, version]
    assert pipes.connections[-1].requests >= 3
    assert all(connection.process.returncode is not None for connection in pipes.connections)
