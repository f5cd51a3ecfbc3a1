"""Upstreams that are small enough to be mirrored many times."""

import pytest

from tests.support.git import Upstream
from tests.support.server import GitServer


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    upstream = Upstream.create(tmp_path_factory.mktemp("mirror") / "small.git")
    upstream.commit({"a": "1"})
    upstream.commit({"a": "2"})
    upstream.commit({"b": "1"}, "topic", parent="main~1")
    upstream.tag("v1", message="A release")
    return upstream


@pytest.fixture
def fleet(server, small):
    """Puts so many repositories on a server, and gives them by URL."""

    def make(count, on=server):
        upstreams = [small.copy(on.root / "team" / f"r{number}.git") for number in range(count)]
        return {on.url_of(upstream): upstream for upstream in upstreams}

    return make


@pytest.fixture
def app(server, small):
    return small.copy(server.root / "app.git")


@pytest.fixture
def url(server, app):
    return server.url_of(app)


@pytest.fixture
def other_server(tmp_path):
    with GitServer(tmp_path) as running:
        yield running
