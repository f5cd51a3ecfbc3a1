"""Servers that say no, or do not speak git."""

import pytest

import gitnet
from tests.support import quirks
from tests.support.attempts import failure_of

HTML = {"Content-Type": "text/html; charset=utf-8"}
WORDS = "over \x1b[2Jquota\n"


@pytest.mark.parametrize(
    ("quirk", "kind"),
    [
        (quirks.rewrite_packets(lambda _: [b"ERR " + WORDS.encode()]), gitnet.ProtocolError),
        (quirks.say(3, WORDS.encode()), gitnet.ProtocolError),
        (quirks.reply(401, WORDS), gitnet.AuthenticationError),
        (quirks.reply(403, WORDS), gitnet.AuthenticationError),
        (quirks.on_pack(quirks.reply(403, WORDS)), gitnet.AuthenticationError),
        (quirks.reply(404, WORDS), gitnet.RepositoryNotFound),
    ],
    ids=["ERR", "side-band 3", "401", "403", "403 for the pack", "404"],
)
async def test_a_refusal_is_quoted_escaped_and_not_retried(server, url, quirk, kind):
    server.use(quirk)
    assert "over \\x1b[2Jquota" in await failure_of(url, kind)


@pytest.mark.parametrize(
    "middleware",
    [
        [quirks.reply(200, "<html>", HTML)],
        [quirks.reply(203, "<html>", HTML)],
        [quirks.on_pack(quirks.reply(200, "<html>", HTML))],
        [
            quirks.when(lambda r: r.is_discovery, quirks.reply(302, "", {"Location": "/login"})),
            quirks.reply(200, "<html>", HTML),
        ],
    ],
    ids=["200", "203", "for the pack", "behind a redirect"],
)
async def test_a_sign_in_page_is_called_a_web_page(server, url, middleware):
    server.use(*middleware)
    message = await failure_of(url, gitnet.ProtocolError)
    assert "web page" in message
    assert "Credentials may be needed" in message


async def test_a_server_of_plain_files_is_called_dumb(server, sample, url):
    sample.git("update-server-info")
    server.use(quirks.reply(200, (sample.path / "info/refs").read_text()))
    assert "dumb protocol" in await failure_of(url, gitnet.ProtocolError)
