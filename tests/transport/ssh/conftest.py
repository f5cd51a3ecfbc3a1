import pytest

import gitnet
from tests.support.sshd import SshServer


@pytest.fixture
def sshd(tmp_path, monkeypatch):
    with SshServer(tmp_path / "sshd") as running:
        monkeypatch.setenv("GIT_SSH_COMMAND", running.command)
        yield running


@pytest.fixture(params=["program", "asyncssh"])
def new_client(request, sshd):
    """Makes a `Client`. The test runs twice: once with each SSH client."""

    def make(**keywords):
        ssh = sshd.options if request.param == "asyncssh" else None
        return gitnet.Client(protocols=["ssh"], ssh=ssh, **keywords)

    return make
