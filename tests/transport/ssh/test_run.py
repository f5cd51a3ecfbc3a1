"""Running a command other than git's on the host."""

from contextlib import aclosing

import pytest

from gitnet import ProtocolError
from gitnet.config.user_setup import UserSetup
from gitnet.operations.sessions import CallSettings, SessionFactory
from gitnet.transport.remote_url import parse_remote_url
from gitnet.transport.ssh.run import run_on_host


@pytest.mark.parametrize("in_memory", [False, True])
async def test_arguments_arrive_whole_and_the_output_is_bounded(sshd, in_memory):
    sshd.install("show", 'printf "[%s]" "$@"; echo sorry >&2; exit 3')
    ssh, url = sshd.options if in_memory else None, parse_remote_url(sshd.url_of("any"))
    sessions = SessionFactory(
        UserSetup.current, timeout=30, retries=0, defaults=CallSettings(), ssh=ssh
    )
    async with aclosing(sessions), sessions.open(None) as session:
        place = (session.context, session.setup.config(), url)
        outcome = await run_on_host(*place, ["show", "it's $HOME; a", "*"], 30)
        assert outcome == (3, b"[it's $HOME; a][*]", "sorry")
        with pytest.raises(ProtocolError, match="over 1 MiB"):
            await run_on_host(*place, ["yes"], 30)
