"""Servers with and without TLS, and retries that hardly wait."""

import pytest

from tests.support.network import Authority, TlsServer


@pytest.fixture(autouse=True)
def _short_backoff(short_backoff):
    """For every test here."""


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("ca"))


@pytest.fixture
def secure(server, authority):
    with TlsServer(server.root, authority) as running:
        yield running


@pytest.fixture
def trusted(monkeypatch, authority):
    monkeypatch.setenv("GIT_SSL_CAINFO", authority.file)


@pytest.fixture(params=["http", "https"])
def either(request, trusted):
    return request.getfixturevalue("server" if request.param == "http" else "secure")
