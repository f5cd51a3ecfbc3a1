"""A request's body, in memory or in a file, is sent whole each time that the request is."""

import os
from pathlib import Path

import httpx
import pytest

from gitnet.config.user_setup import UserSetup
from gitnet.config.values import Config
from gitnet.limits import MIB, Limits
from gitnet.sanitize import Secrets
from gitnet.transport.base import FileBody
from gitnet.transport.context import TransportContext
from gitnet.transport.http.session import HttpSession, Request
from gitnet.transport.network.pool import ClientPool
from gitnet.transport.url import Url
from tests.support import quirks

CONTENT = os.urandom(2 * MIB + 1)


@pytest.fixture(params=["memory", "file"])
def body(request):
    if request.param == "memory":
        return CONTENT
    Path("body").write_bytes(CONTENT)
    return FileBody("body", len(CONTENT))


@pytest.fixture
def seen(server):
    requests = []

    def record(request, forward):
        requests.append(request)
        return forward(request)

    server.middleware[:] = [record, quirks.reply(200)]
    return requests


async def post(url, body, auth=None):
    pool, url = ClientPool(30, None), Url.parse(url)
    context = TransportContext(
        pool, UserSetup(), Limits(), print, Secrets(), auth, None, {url.origin}
    )
    try:
        request = Request("POST", url, {}, body, may_redirect_post=True)
        async with HttpSession(context, Config([]), url).open(request) as reply:
            assert reply.status == 200
    finally:
        await pool.aclose()


def assert_sent_whole(requests, paths):
    assert [request.path for request in requests] == paths
    for request in requests:
        assert request.method == "POST"
        assert request.headers["content-length"] == str(len(CONTENT))
        assert "transfer-encoding" not in request.headers
        assert request.body == CONTENT


async def test_a_body_is_sent_again_after_a_401(server, seen, body):
    server.middleware.insert(1, quirks.require_login("ann", "secret"))
    await post(server.url.replace("://", "://ann:secret@") + "/a", body)
    assert_sent_whole(seen, ["/a", "/a"])


async def test_a_body_is_sent_again_after_a_307(server, seen, body):
    server.middleware.insert(1, quirks.redirect("/a", f"{server.url}/b", 307))
    await post(f"{server.url}/a", body)
    assert_sent_whole(seen, ["/a", "/b"])


async def test_an_httpx_auth_can_send_a_body_again(server, seen, body):
    class Twice(httpx.Auth):
        def auth_flow(self, request):
            yield request
            yield request

    await post(f"{server.url}/a", body, Twice())
    assert_sent_whole(seen, ["/a", "/a"])
