"""The LFS client's redirects and logins."""

import pytest

import gitnet
from tests.support import quirks
from tests.support.git import git
from tests.support.lfs import ATTRIBUTES, LfsServer, is_batch, is_download
from tests.support.logins import LOGIN, PASSWORD, USER, basic, home_file, with_login


@pytest.fixture
def url(server, upstream):
    server.use(lfs := LfsServer(server.url))
    upstream.commit({".gitattributes": ATTRIBUTES, "a.bin": lfs.add(b"content")})
    return server.url_of(upstream)


async def clone(url, **settings):
    async with gitnet.Client(**settings) as client:
        (await client.clone(url, "clone")).close()
    with open("clone/a.bin", "rb") as file:
        assert file.read() == b"content"


def guard_batch(server, status, headers=None):
    def is_stranger(request):
        return is_batch(request) and request.headers.get("authorization") != basic(LOGIN)

    server.middleware.insert(0, quirks.when(is_stranger, quirks.reply(status, "", headers)))


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
async def test_the_batch_follows_a_renamed_repository(server, url, status):
    server.middleware.insert(0, quirks.redirect("/old.git", url, status))
    await clone(f"{server.url}/old.git")


async def test_the_batch_is_not_redirected_if_redirects_are_off(server, url):
    server.middleware.insert(0, quirks.redirect("/upstream.git/info/lfs", f"{server.url}/new", 307))
    with pytest.raises(gitnet.ProtocolError, match="followRedirects") as caught:
        await clone(url, config={"http.followRedirects": "false"})
    assert caught.value.status == 307


@pytest.mark.parametrize("status", [401, 403, 404])
async def test_a_password_in_the_url_serves_when_only_lfs_asks(server, url, status):
    guard_batch(server, status)
    await clone(with_login(url))


async def test_use_http_path_asks_for_the_repositorys_path(server, url):
    guard_batch(server, 401, {"LFS-Authenticate": 'Basic realm="Git LFS"'})
    home_file(".git-credentials", with_login(url) + "\n")
    await clone(url, config={"credential.helper": "store", "credential.useHttpPath": "true"})


async def test_access_basic_sends_the_credentials_unasked(server, url):
    guard_batch(server, 403)
    home_file(".netrc", f"machine 127.0.0.1 login {USER} password {PASSWORD}\n")
    await clone(url, config={f"lfs.{url}/info/lfs.access": "basic"})


async def test_a_setting_for_the_repository_holds_for_its_endpoint(server, url):
    guard_batch(server, 403)
    short = url.removesuffix(".git")
    git("config", "--global", f"http.{short}.extraHeader", f"Authorization: {basic(LOGIN)}")
    await clone(short)


async def test_an_authenticated_download_gets_no_credentials(server, url):
    await clone(url, auth=(USER, PASSWORD))
    (download,) = filter(is_download, server.requests)
    assert "authorization" not in download.headers
