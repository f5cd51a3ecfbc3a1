"""Where a login comes from, and when it is sent."""

import os
from pathlib import Path

import httpx
import pytest

import gitnet
from tests.support import cli, quirks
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

NETRC = f"machine 127.0.0.1 login {USER} password {PASSWORD}\n"


@pytest.fixture
def private(server, url):
    server.use(quirks.require_login(USER, PASSWORD))
    return url


async def list_refs(url, **settings):
    async with gitnet.Client(**settings) as client:
        return await client.ls_remote(url)


def handing_out(*logins):
    remaining = iter(logins)

    async def callback(url):
        callback.asked.append(url)
        return next(remaining)

    callback.asked = []
    return callback


async def test_credentials_in_the_url_wait_for_a_401_and_are_then_kept(server, private):
    assert await list_refs(with_login(private))
    assert logins_seen(server) == [None, LOGIN, LOGIN]


@pytest.mark.parametrize(
    ("written", "sent"),
    [
        ("a%40b:p%2F%3A%25", "a@b:p/:%"),
        ("a@b:p@ss", "a@b:p@ss"),
        ("zo%C3%AB:%E9", "zoë:\udce9"),
        ("a-token", "a-token:"),
        (":a-token", ":a-token"),
    ],
)
async def test_credentials_in_the_url_are_decoded(server, url, written, sent):
    server.use(quirks.when(lambda r: "authorization" not in r.headers, quirks.reply(401)))
    await list_refs(with_login(url, written))
    assert logins_seen(server)[-1] == sent


@pytest.mark.parametrize("auth", [(USER, PASSWORD), httpx.BasicAuth(USER, PASSWORD)])
async def test_the_callers_credentials_go_out_at_once(server, private, auth):
    assert await list_refs(private, auth=auth)
    assert logins_seen(server) == [LOGIN, LOGIN]


async def test_an_httpx_auth_may_answer_a_challenge_itself(server, url):
    class Bearer(httpx.Auth):
        def auth_flow(self, request):
            if (yield request).status_code == 401:
                request.headers["Authorization"] = "Bearer abc"
                yield request

    server.use(
        quirks.when(lambda r: r.headers.get("authorization") != "Bearer abc", quirks.reply(401))
    )
    assert await list_refs(url, auth=Bearer())


async def test_a_token_that_expires_before_the_pack_is_renewed(server, url, protocol):
    server.use(quirks.on_pack(quirks.require_login("app", "second")))
    callback = handing_out(("app", "first"), ("app", "second"))
    async with gitnet.Client(auth=callback) as client:
        await client.clone(url, "clone", bare=True)
    assert callback.asked == [url, url]
    assert logins_seen(server)[-2:] == ["app:first", "app:second"]


async def test_a_callback_whose_credentials_are_all_refused_is_asked_twice(private):
    callback = handing_out(*[("app", "wrong")] * 9)
    with pytest.raises(gitnet.AuthenticationError, match="refused"):
        await list_refs(private, auth=callback)
    assert len(callback.asked) == 2


@pytest.mark.parametrize("auth", ["token", ("a",), ("a", None), handing_out("token")])
async def test_credentials_of_the_wrong_shape_are_a_usage_error(url, auth):
    with pytest.raises(gitnet.UsageError, match="tuple"):
        await list_refs(url, auth=auth)


async def test_a_refused_auth_is_not_replaced_by_the_users_own_credentials(server, private):
    home_file(".netrc", NETRC)
    with pytest.raises(gitnet.AuthenticationError):
        await list_refs(private, auth=("tenant", "wrong"))
    assert logins_seen(server) == ["tenant:wrong"]


async def test_a_401_may_first_come_on_a_post(server, url):
    server.use(quirks.on_pack(quirks.require_login(USER, PASSWORD)))
    await gitnet.clone(with_login(url), "clone", bare=True)
    assert logins_seen(server) == [None, None, None, LOGIN]


async def test_a_403_asks_for_no_credentials(server, url):
    server.use(quirks.reply(403))
    with pytest.raises(gitnet.AuthenticationError, match="denied"):
        await list_refs(with_login(url))
    assert logins_seen(server) == [None]


@pytest.mark.parametrize(
    ("variable", "in_url", "user"),
    [(None, None, "x-access-token"), (None, "bob", "bob"), ("oauth2", "bob", "oauth2")],
)
async def test_the_token_variable_goes_out_at_once(server, url, variable, in_url, user):
    os.environ["GITNET_TOKEN"] = "a-token\r\n"
    if variable:
        os.environ["GITNET_USERNAME"] = variable
    await list_refs(with_login(url, in_url) if in_url else url)
    assert set(logins_seen(server)) == {f"{user}:a-token"}


async def test_token_netrc_and_helper_are_tried_in_that_order(server, private):
    os.environ["GITNET_TOKEN"] = "old"
    home_file(".netrc", "machine 127.0.0.1 login net password rc\n")
    await list_refs(private, config={"credential.helper": f"!{ANSWER}; :"})
    assert logins_seen(server) == ["x-access-token:old", "net:rc", LOGIN, LOGIN]


@pytest.mark.parametrize(
    "content",
    [
        NETRC,
        NETRC.replace(" ", "\r\n\t"),
        NETRC.encode("utf-8-sig"),
        NETRC.encode("utf-16"),
        b"# caf\xe9: machine 127.0.0.1 login no password no\n" + NETRC.encode(),
        NETRC.replace("\n", " # the password for work\n"),
        NETRC.replace(PASSWORD, f'"{PASSWORD}"'),
        "machine other.test login no password #default\n" + NETRC,
        "macdef init\nmachine 127.0.0.1 login no password no\n\n" + NETRC,
        NETRC.replace("machine 127.0.0.1", "default"),
    ],
)
async def test_netrc_is_read_as_people_write_it(server, private, content):
    home_file(".netrc", content)
    await list_refs(private)
    assert logins_seen(server) == [None, LOGIN, LOGIN]


async def test_the_user_in_the_url_chooses_among_netrc_entries(server, private):
    os.environ["NETRC"] = str(home_file("other", "machine 127.0.0.1 login b password c\n" + NETRC))
    await list_refs(with_login(private, USER))
    assert logins_seen(server) == [None, LOGIN, LOGIN]


async def test_a_folder_in_place_of_netrc_holds_no_credentials(private):
    Path.home().joinpath(".netrc").mkdir()  # Docker makes one when the file to mount is missing.
    with pytest.raises(gitnet.AuthenticationError):
        await list_refs(private)


async def test_without_git_config_none_of_the_users_credentials_is_used(server, private):
    os.environ["GITNET_TOKEN"] = PASSWORD
    os.environ["NETRC"] = str(home_file(".netrc", NETRC))
    home_file(".git-credentials", with_login(server.url))
    home_file(".gitconfig", f"[http]\nextraHeader = Authorization: {basic(LOGIN)}\n")
    with pytest.raises(gitnet.AuthenticationError):
        await list_refs(private, use_git_config=False, config={"credential.helper": "store"})
    assert logins_seen(server) == [None]


def test_the_command_tells_missing_credentials_from_wrong_ones(private):
    cli.assert_failed(cli.gitnet("ls-remote", private), 3, "authentication failed", "GITNET_TOKEN")
    cli.assert_failed(cli.gitnet("ls-remote", with_login(private, "a:b")), 3, "were refused")
