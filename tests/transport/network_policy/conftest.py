import socket

import pytest

from tests.support.server import GitServer


@pytest.fixture(autouse=True)
def names(monkeypatch):
    """The only names that resolve. Each lookup takes a name's next answer, and the last stays."""
    answers = {}
    real = socket.getaddrinfo

    def getaddrinfo(host, port, *args, **keywords):
        host = host.decode() if isinstance(host, bytes) else host
        if left := answers.get(host):
            host = left.pop(0) if len(left) > 1 else left[0]
        if not all(each.startswith("127.0.0.") for each in host.split()):
            raise socket.gaierror(socket.EAI_NONAME, "no such name")
        return [found for each in host.split() for found in real(each, port, *args, **keywords)]

    monkeypatch.setattr(socket, "getaddrinfo", getaddrinfo)
    return answers


@pytest.fixture
def forbidden(server):
    """A second server with the same repositories, to which nothing may connect."""
    with GitServer(server.root) as other:
        yield other
        assert other.connection_count == 0
