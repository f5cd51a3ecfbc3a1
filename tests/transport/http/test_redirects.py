"""Which redirects are followed, and what goes with them."""

import pytest

import gitnet
from tests.support import quirks
from tests.support.attempts import assert_clones, failure_of
from tests.support.git import git
from tests.support.server import GitServer


@pytest.mark.parametrize("status", [301, 302, 307, 308])
async def test_posts_go_to_the_path_that_discovery_was_led_to(server, sample, status):
    server.use(quirks.redirect("/old.git", "/sample.git", status))
    await assert_clones(f"{server.url}/old.git", sample)
    posts = {request.path for request in server.requests if request.method == "POST"}
    assert posts == {"/sample.git/git-upload-pack"}
    assert git("-C", "app", "config", "remote.origin.url") == f"{server.url}/old.git"


async def test_a_redirect_to_another_origin_takes_the_posts_but_no_credentials(
    protocol, server, sample, url
):
    with GitServer(server.root, protocol=protocol) as other:
        server.use(quirks.require_login("ann", "hunter2"), quirks.redirect("", other.url))
        await assert_clones(url, sample, auth=("ann", "hunter2"))
    assert {request.method for request in server.requests} == {"GET"}
    assert other.requests[-1].wants_objects
    assert not any("authorization" in request.headers for request in other.requests)


async def test_a_loop_of_redirects_ends(server, url):
    server.use(quirks.redirect("", server.url))
    assert "--max-redirects" in await failure_of(url, gitnet.LimitExceeded)


async def test_redirects_can_be_forbidden(server, sample):
    server.use(quirks.redirect("/old.git", "/sample.git"))
    config = {"http.followRedirects": "false"}
    message = await failure_of(f"{server.url}/old.git", gitnet.ProtocolError, config=config)
    assert "http.followRedirects" in message


async def test_a_redirect_from_https_to_http_is_refused(trusted, secure, server, sample):
    secure.use(quirks.redirect("", server.url))
    assert "from https" in await failure_of(secure.url_of(sample), gitnet.ProtocolError)
    assert server.connection_count == 0


async def test_a_redirect_from_http_to_https_is_followed(trusted, secure, server, sample, url):
    server.use(quirks.redirect("", secure.url))
    await assert_clones(url, sample)
    assert secure.requests[-1].wants_objects
