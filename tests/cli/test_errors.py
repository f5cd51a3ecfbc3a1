"""A failure gets a clear message and its own exit code."""

import os
import socket

import pytest

from tests.support import quirks
from tests.support.cli import assert_failed, gitnet

# Should a bad URL get through, the request fails in the mock and reaches no socket.
without_network = pytest.mark.usefixtures("respx_mock")


def assert_clone_fails(url, code, *words, flags=()):
    outcome = gitnet("clone", "-q", *flags, url, "app")
    assert_failed(outcome, code, *words)
    assert len(outcome.stderr.splitlines()) <= 2
    assert os.listdir() == []
    return outcome


def test_a_missing_repository_is_named(server):
    assert_clone_fails(f"{server.url}/nonesuch.git", 1, "nonesuch.git")


def test_a_missing_branch_is_named_before_any_download(protocol, server, url):
    assert_clone_fails(url, 1, "nonesuch", flags=["-b", "nonesuch"])
    assert not any(request.wants_objects for request in server.requests)


@without_network
def test_a_git_url_is_answered_with_its_https_form():
    assert_clone_fails("git://git.test/team/app.git", 2, "https://git.test/team/app.git")


@without_network
@pytest.mark.parametrize(
    "url",
    [
        "",
        "app",
        "http://",
        "http://[::1/app",
        "http://127.0.0.1:port/app",
        "file://host/app.git",
        "git://git.test/app.git",
    ],
)
def test_a_malformed_or_unknown_url_is_wrong_usage(url):
    assert_clone_fails(url, 2)


@pytest.mark.parametrize(
    "flags",
    [["--depth", "0"], ["--depth", "many"], ["-o", "a..b"], ["--no-such-flag"]],
    ids=" ".join,
)
def test_a_bad_flag_is_wrong_usage(server, url, flags):
    assert_failed(gitnet("clone", *flags, url, "app"), 2)
    assert server.requests == []
    assert os.listdir() == []


@pytest.mark.parametrize("status", [401, 403])
def test_refused_credentials_exit_with_3(server, url, status):
    server.use(quirks.reply(status, "Ask the owner.\n"))
    assert_clone_fails(url, 3, "Ask the owner.")


def test_a_password_in_the_url_stays_out_of_the_error(server):
    url = server.url.replace("//", "//ci:hunter2@") + "/nonesuch.git"
    assert "hunter2" not in assert_clone_fails(url, 1).stderr


def test_a_refused_connection_exits_with_4():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        assert_clone_fails(
            f"http://127.0.0.1:{reserved.getsockname()[1]}/app.git",
            4,
            "127.0.0.1",
            flags=["--retries=0"],
        )


def test_a_truncated_stream_exits_with_4(server, url):
    server.use(quirks.on_pack(quirks.cut_at(-100)))
    assert_clone_fails(url, 4, flags=["--retries=0"])


def test_depth_fails_on_a_server_without_shallow_clones(server, url):
    server.protocol = 0
    server.use(quirks.without_words(b"shallow", b"deepen"))
    assert_clone_fails(url, 1, "shallow", flags=["--depth", "1"])
