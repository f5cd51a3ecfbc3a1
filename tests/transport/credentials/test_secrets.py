"""A secret goes only where it is meant to, and is never shown or saved."""

import logging
import os
import traceback
from pathlib import Path

import httpx
import pytest

import gitnet
from tests.support import cli, quirks
from tests.support.git import git
from tests.support.logins import (
    ANSWER,
    LOGIN,
    PASSWORD,
    USER,
    basic,
    home_file,
    logins_seen,
    with_login,
)
from tests.support.server import GitServer


@pytest.fixture
def other(server):
    """Another origin with the same repositories."""
    with GitServer(server.root) as running:
        yield running


def assert_no_secret(*things):
    for text in map(str, things):
        assert PASSWORD not in text
        assert basic(LOGIN).split()[1] not in text


async def callback(url):
    return USER, PASSWORD


@pytest.fixture(
    params=[
        *("url", "pair", "callback", "token", "netrc default", "header", "scoped header"),
        *("scoped helper", "insteadOf", "borrowed auth", "borrowed header"),
    ]
)
async def logged_in(request, server, url):
    """A client and a URL that have a login for `server`, in each way that one can be given."""
    way, header = request.param, f"Authorization: {basic(LOGIN)}"
    if way == "token":
        os.environ |= {"GITNET_USERNAME": USER, "GITNET_TOKEN": PASSWORD}
    elif way == "netrc default":
        home_file(".netrc", f"default login {USER} password {PASSWORD}\n")
    config = {
        "header": {"http.extraHeader": header},
        "scoped header": {f"http.{server.url}.extraHeader": header},
        "scoped helper": {f"credential.{server.url}.helper": f"!{ANSWER}; :"},
        "insteadOf": {f"url.{with_login(server.url)}.insteadOf": server.url},
    }.get(way)
    own = {
        "borrowed auth": {"auth": (USER, PASSWORD)},
        "borrowed header": {"headers": {"Authorization": basic(LOGIN), "X-Key": PASSWORD}},
    }.get(way)
    auth = {"pair": (USER, PASSWORD), "callback": callback}.get(way)
    http = own and httpx.AsyncClient(follow_redirects=True, verify=False, **own)
    server.use(quirks.require_login(USER, PASSWORD))
    async with gitnet.Client(auth=auth, config=config, http=http) as client:
        yield client, with_login(url) if way == "url" else url
    if http:
        await http.aclose()


async def test_no_credentials_follow_a_redirect_to_another_origin(server, other, logged_in):
    client, url = logged_in
    server.use(quirks.redirect("/", f"{other.url}/"))
    other.use(quirks.when(lambda request: request.method == "POST", quirks.reply(401)))
    with pytest.raises(gitnet.AuthenticationError, match=other.url):
        await client.ls_remote(url)
    assert logins_seen(server)[-1] == LOGIN
    assert logins_seen(other) == [None, None]
    assert_no_secret(*other.requests)


async def test_credentials_that_the_server_repeats_are_in_no_error_or_log(
    server, logged_in, caplog
):
    client, url = logged_in
    caplog.set_level(logging.DEBUG)
    server.use(quirks.reply(403, f"you sent {basic(LOGIN)}"))
    with pytest.raises(gitnet.AuthenticationError, match="you sent") as caught:
        await client.ls_remote(url)
    assert "> GET" in caplog.text
    assert_no_secret(repr(caught.value), *traceback.format_exception(caught.value), caplog.text)


async def test_credentials_follow_a_redirect_within_their_origin(server, url):
    server.use(quirks.require_login(USER, PASSWORD), quirks.redirect("/old/", f"{server.url}/"))
    assert await gitnet.ls_remote(with_login(f"{server.url}/old/sample.git"))


async def test_the_target_of_a_redirect_gets_the_credentials_that_are_set_for_it(
    server, other, url
):
    server.use(quirks.redirect("/", f"{other.url}/"))
    other.use(quirks.require_login(USER, PASSWORD))
    config = {f"credential.{other.url}.helper": f"!{ANSWER}; :"}
    async with gitnet.Client(auth=("first", "origin"), config=config) as client:
        await client.ls_remote(url)
    assert logins_seen(other) == [None, LOGIN, LOGIN]


async def test_the_named_origin_is_the_one_after_rewriting(server, other, url):
    config = {f"url.{other.url}.insteadOf": server.url}
    async with gitnet.Client(auth=(USER, PASSWORD), config=config) as client:
        await client.ls_remote(url)
    assert (logins_seen(server), logins_seen(other)) == ([], [LOGIN, LOGIN])


@pytest.mark.parametrize(
    ("origin", "proxy", "is_sent"),
    [
        ("https://git.test", "", True),
        ("https://git.test", "http://proxy.test", True),
        ("http://localhost", "", True),
        ("http://[::1]:8080", "", True),
        ("http://localhost", "http://proxy.test", False),
        ("http://git.test", "", False),
        ("http://127.0.0.1.git.test", "", False),
    ],
)
async def test_the_token_variable_never_crosses_a_network_in_the_clear(origin, proxy, is_sent):
    os.environ["GITNET_TOKEN"] = PASSWORD
    seen = []
    transport = httpx.MockTransport(lambda request: seen.append(request) or httpx.Response(401))
    async with httpx.AsyncClient(transport=transport) as http:
        client = gitnet.Client(http=http, config={"http.proxy": proxy})
        with pytest.raises(gitnet.AuthenticationError, match="credentials"):
            await client.ls_remote(f"{origin}/a.git")
    assert ["authorization" in request.headers for request in seen] == [is_sent]


def test_redirects_can_be_turned_off(server, other, url):
    server.use(quirks.redirect("/", f"{other.url}/"))
    outcome = cli.gitnet("-c", "http.followRedirects=no", "ls-remote", url)
    cli.assert_failed(outcome, 1, "followRedirects")
    assert other.requests == []


def test_verbose_traces_requests_and_packets_without_secrets(server, url):
    server.use(quirks.require_login("ann", "hunter2"))
    outcome = cli.gitnet("ls-remote", "-v", url.replace("//", "//ann:hunter2@"))
    for line in (f"> GET {url}/info/refs", "< HTTP 200", "command=ls-refs", "<redacted>"):
        assert line in outcome.stderr
    assert "hunter2" not in outcome.stderr
    assert server.requests[-1].headers["authorization"].split()[1] not in outcome.stderr


def test_a_password_in_the_url_is_neither_shown_nor_saved(server, sample, url):
    server.use(quirks.require_login(USER, PASSWORD), quirks.say(2, f"hi {PASSWORD}\n".encode()))
    cloned = cli.gitnet("clone", "-v", "--progress", with_login(url), "clone")
    assert cloned.stderr.count("--persist-credentials") == 1
    assert git("-C", "clone", "config", "remote.origin.url") == url
    sample.commit({"new": "file"})
    outcomes = [
        cloned,
        cli.gitnet("-C", "clone", "fetch", "-v", with_login(url), "main:copy"),
        cli.gitnet("-C", "clone", "pull", "-v", with_login(url), "main"),
        cli.gitnet("ls-remote", "-v", with_login(url)),
    ]
    assert [outcome.code for outcome in outcomes] == [0] * 4
    files = (path.read_bytes() for path in Path("clone/.git").rglob("*") if path.is_file())
    assert_no_secret(*outcomes, *files)


@pytest.mark.parametrize(
    ("user", "is_saved"),
    [
        ("tok_" + "a1" * 18, False),
        ("firstname.lastname-contractor", True),
        ("somebody%40example.com", True),
    ],
    ids=["a token", "a name", "an address"],
)
def test_a_token_in_place_of_the_user_is_not_saved(url, user, is_saved):
    given = url.replace("://", f"://{user}@")
    assert cli.gitnet("clone", given, "clone").code == 0
    assert git("-C", "clone", "config", "remote.origin.url") == (given if is_saved else url)


async def test_a_password_is_saved_on_request_and_stays_out_of_results(server, sample, url):
    server.use(quirks.require_login(USER, PASSWORD))
    events = []
    async with gitnet.Client() as client:
        repository = await client.clone(with_login(url), "clone", persist_credentials=True)
        sample.commit({"new": "file"})
        result = await client.fetch(repository, progress=events.append)
    assert git("-C", "clone", "config", "remote.origin.url") == with_login(url)
    assert_no_secret(
        [client, repository, result, events], Path("clone/.git/FETCH_HEAD").read_text()
    )


@pytest.mark.parametrize(
    "words",
    [
        f"clone http://{LOGIN}@127.0.0.1:port/a.git",
        f"clone http://{USER}:x/{PASSWORD}@127.0.0.1/a.git",
        f"clone http://{USER}:{PASSWORD}/x@127.0.0.1/a\n.git",
        f"clone ftp://{LOGIN}@127.0.0.1/a.git",
        f"clone ftp://{LOGIN}/x@127.0.0.1/a.git",
        f"clone {LOGIN}@127.0.0.1/a.git",
        f"clone http:/{LOGIN}@127.0.0.1/a.git",
        f"clone a b http://{LOGIN}@127.0.0.1/a.git",
        f"-c url.http://{LOGIN}@127.0.0.1/.instead_of=a ls-remote a:b",
    ],
)
def test_a_mistyped_command_does_not_show_the_password(words):
    outcome = cli.gitnet(*words.split(" "))
    cli.assert_failed(outcome, 2)
    assert_no_secret(outcome)
