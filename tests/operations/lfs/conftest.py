"""A project with one LFS file, on a server that has its content."""

import pytest

from tests.support.lfs import ATTRIBUTES, LfsServer
from tests.support.lfs_project import CONTENT


@pytest.fixture(autouse=True)
def _short_backoff(short_backoff):
    """For every test here."""


@pytest.fixture
def lfs(server):
    server.use(lfs := LfsServer(server.url))
    return lfs


@pytest.fixture
def url(server, upstream, lfs):
    upstream.commit({".gitattributes": ATTRIBUTES, "art/big.bin": lfs.add(CONTENT)})
    return server.url_of(upstream)
