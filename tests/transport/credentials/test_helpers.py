"""Credential helpers, askpass and the prompt."""

import asyncio
import os
import pty
import select
import signal
import subprocess
import termios
from contextlib import contextmanager
from pathlib import Path

import pytest

import gitnet
from tests.support import cli, quirks
from tests.support.git import git
from tests.support.logins import (
    ANSWER,
    LOGIN,
    PASSWORD,
    USER,
    home_file,
    logins_seen,
    script,
    with_login,
)

ASKPASS = f'echo "$1" >>asked; case "$1" in User*) echo {USER};; *) echo {PASSWORD};; esac'


@pytest.fixture(autouse=True)
def _private(server):
    server.use(quirks.require_login(USER, PASSWORD))


def ls_remote(url, *settings):
    return cli.gitnet(*(word for one in settings for word in ("-c", one)), "ls-remote", url)


def helper(body):
    return f"credential.helper=!f() {{ {body}; }}; f"


def take(name):
    text = Path(name).read_text()
    Path(name).unlink()
    return text


@pytest.mark.parametrize("extra", ["a.b=c", "credential.useHttpPath=1", "credential.username=ann"])
def test_a_helper_is_told_what_git_tells_it(url, extra):
    recording = helper(f"echo $1 >>told; grep -v '\\[]=' >>told; {ANSWER}")
    git("-c", recording, "-c", extra, "ls-remote", url)
    told_by_git = take("told")
    assert ls_remote(url, recording, extra).code == 0
    assert take("told") == told_by_git


def test_refused_credentials_are_erased_from_every_helper(url):
    wrong = helper("echo first $1 >>told; echo username=a; echo password=b")
    cli.assert_failed(ls_remote(url, wrong, helper("echo second $1 >>told")), 3, "refused")
    assert take("told").splitlines() == ["first get", "first erase", "second erase"]


@pytest.mark.parametrize(
    "settings",
    [
        [helper("exit 1"), helper(ANSWER)],
        [helper(f"{ANSWER}; false")],
        [helper(f"{ANSWER}; echo; echo password=late")],
        [helper(f"printf 'username={USER}\\r\\npassword={PASSWORD}\\r\\n'")],
        [helper(f"echo username={USER}"), helper(f"echo password={PASSWORD}")],
        [helper("echo quit=1"), "credential.helper=", helper(ANSWER)],
        ["credential.https://other.test.helper=!echo quit=1; :", helper(ANSWER)],
    ],
)
def test_helpers_combine_as_in_git(url, settings):
    git(*(word for one in settings for word in ("-c", one)), "ls-remote", url)
    assert ls_remote(url, *settings).code == 0


def test_an_expired_password_is_passed_over(server, url):
    expired = helper("echo username=a; echo password=b; echo password_expiry_utc=1")
    assert ls_remote(url, expired, helper(ANSWER)).code == 0
    assert logins_seen(server) == [None, LOGIN, LOGIN]


def test_a_helper_can_end_the_search(url):
    cli.assert_failed(ls_remote(url, helper("echo quit=1"), helper(ANSWER)), 3, "helper")


@pytest.mark.parametrize("variable", ["PATH", "GIT_EXEC_PATH"])
def test_a_named_helper_is_run_without_git(url, variable):
    program = script("my bin/git-credential-mine", f'[ "$1" = "--a b" ] && {{ {ANSWER}; }}')
    os.environ |= {"PATH": "/nowhere", variable: str(program.parent)}
    assert ls_remote(url, "credential.helper=mine '--a b'").code == 0


def test_a_missing_helper_gets_a_warning_and_the_next_is_asked(url):
    outcome = ls_remote(url, "credential.helper=absent", helper(ANSWER))
    assert outcome.code == 0
    assert outcome.stderr.count("git-credential-absent was not found") == 1


@pytest.mark.parametrize("name", [".git-credentials", ".config/git/credentials"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_store_is_built_in(server, url, name, encoding):
    home_file(name, f"{with_login(server.url)}\r\nhttps://a:b@other.test\r\n".encode(encoding))
    os.environ["PATH"] = "/nowhere"
    assert ls_remote(url, "credential.helper=store").code == 0


@pytest.mark.parametrize("extra", ["a.b=c", "credential.useHttpPath=1"])
def test_store_writes_the_file_that_git_writes(url, extra):
    settings = ["credential.helper=store --file=logins", helper(ANSWER), extra]
    Path("logins").write_text("https://a:b@other.test\n")
    git(*(word for one in settings for word in ("-c", one)), "ls-remote", url)
    written_by_git = take("logins")
    Path("logins").write_text("https://a:b@other.test\n")
    assert ls_remote(url, *settings).code == 0
    assert Path("logins").stat().st_mode & 0o777 == 0o600
    assert take("logins") == written_by_git


def test_store_forgets_only_the_refused_credentials(server, url):
    path = home_file(".git-credentials", f"{with_login(server.url, 'a:b')}\nhttp://a:b@c.test\n")
    assert ls_remote(url, "credential.helper=store").code == 3
    assert path.read_text() == "http://a:b@c.test\n"


@pytest.fixture
def gate():
    """A pipe on which `cat gate` waits until the test is over."""
    os.mkfifo("gate")
    descriptor = os.open("gate", os.O_RDWR)
    yield
    os.close(descriptor)


async def test_a_helper_may_leave_a_daemon_behind(url, gate):
    command = f"!{ANSWER}; exec 3<gate; cat <&3 & :"
    async with asyncio.timeout(cli.PATIENCE):
        async with gitnet.Client(config={"credential.helper": command}) as client:
            assert await client.ls_remote(url)


async def test_a_call_can_be_cancelled_while_a_helper_waits(url, gate):
    command = "!exec 3<gate; (touch started; cat <&3); :"
    async with gitnet.Client(config={"credential.helper": command}) as client:
        call = asyncio.create_task(client.ls_remote(url))
        while not Path("started").exists() and not call.done():
            await asyncio.sleep(0.01)
        call.cancel()
        await asyncio.wait([call], timeout=cli.PATIENCE)
        assert call.cancelled()


@pytest.mark.parametrize("place", ["GIT_ASKPASS", "core.askPass", "SSH_ASKPASS"])
def test_askpass_gets_the_same_prompts_as_from_git(url, place):
    program = script("askpass", ASKPASS)
    if place.isupper():
        os.environ[place] = str(program)
    else:
        git("config", "--global", place, program)
    git("ls-remote", url)
    asked_by_git = take("asked")
    assert ls_remote(url).code == 0
    assert take("asked") == asked_by_git


def test_a_token_in_place_of_the_user_is_tried_before_anybody_is_asked(server, url):
    server.middleware[:] = [quirks.require_login("a-token", "")]
    os.environ["GIT_ASKPASS"] = str(script("askpass", ASKPASS))
    assert ls_remote(with_login(url, "a-token")).code == 0
    assert not Path("asked").exists()


def test_only_the_password_is_asked_for_if_the_url_has_a_user(url):
    os.environ["GIT_ASKPASS"] = str(script("askpass", ASKPASS))
    assert ls_remote(with_login(url, USER), helper("echo $1 >>told")).code == 0
    assert take("asked").startswith(f"Password for 'http://{USER}@")
    assert take("told").split() == ["get", "store"]


async def test_the_library_never_runs_askpass(url):
    os.environ["GIT_ASKPASS"] = str(script("askpass", ASKPASS))
    with pytest.raises(gitnet.AuthenticationError):
        await gitnet.ls_remote(url)
    assert not Path("asked").exists()


def test_without_a_terminal_nobody_is_asked(url):
    del os.environ["GIT_TERMINAL_PROMPT"]
    outcome = cli.gitnet_process("ls-remote", url)
    cli.assert_failed(outcome, 3, "authentication failed")
    assert "Username" not in outcome.stderr


@contextmanager
def at_the_password_prompt(url):
    del os.environ["GIT_TERMINAL_PROMPT"]
    screen, terminal = pty.openpty()
    command = [*cli.COMMAND, "ls-remote", url]
    with subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal) as process:
        try:
            read_until(screen, "Username for")
            os.write(screen, f"{USER}\n".encode())
            read_until(screen, "Password for")
            yield process, screen
            assert termios.tcgetattr(terminal)[3] & termios.ECHO
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)


def read_until(screen, words):
    shown = ""
    while words not in shown:
        assert select.select([screen], [], [], cli.PATIENCE)[0], shown
        shown += os.read(screen, 65536).decode()
    return shown


def test_a_typed_password_is_not_shown(url):
    with at_the_password_prompt(url) as (process, screen):
        os.write(screen, f"{PASSWORD}\n".encode())
        assert PASSWORD not in read_until(screen, "refs/heads/")
        assert process.wait(cli.PATIENCE) == 0


def test_ctrl_c_at_the_prompt_leaves_the_terminal_as_it_was(url):
    with at_the_password_prompt(url) as (process, _):
        process.send_signal(signal.SIGINT)
        assert process.wait(cli.PATIENCE) == 130
