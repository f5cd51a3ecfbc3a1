import pytest

import gitnet
from tests.support.checkouts import allow_filters
from tests.support.lfs import ATTRIBUTES, LfsServer
from tests.support.pushes import accept_pushes


@pytest.fixture
def sample(sample):
    allow_filters(sample)
    return accept_pushes(sample)


@pytest.fixture
async def client(short_backoff):
    async with gitnet.Client() as opened:
        yield opened


@pytest.fixture
def lfs(server, sample):
    server.use(found := LfsServer(server.url))
    pointer = found.add(b"large content")
    sample.commit({"art/.gitattributes": ATTRIBUTES, "art/a.bin": pointer, "quoted.bin": pointer})
    return found
