"""HTTP corner cases, against a mocked httpx."""

import gzip
import itertools

import httpx
import pytest

import gitnet
from gitnet.version import VERSION
from tests.support import wire

URL = "http://git.test/app.git"
ID = "1" * 40
BANNER = [b"# service=git-upload-pack\n", 0]
V0 = wire.encode([*BANNER, f"{ID} refs/heads/main\0side-band-64k\n".encode(), 0])
V2 = wire.encode([b"version 2\n", b"ls-refs\n", b"fetch\n", 0])
GZIPPED = wire.ADVERTISEMENT | {"Content-Encoding": "gzip"}


@pytest.fixture
def discovery(respx_mock):
    return respx_mock.get(f"{URL}/info/refs?service=git-upload-pack")


@pytest.fixture
def upload_pack(respx_mock, discovery):
    discovery.respond(headers=wire.ADVERTISEMENT, content=V2)
    return respx_mock.post(f"{URL}/git-upload-pack")


async def test_requests_carry_the_headers_that_git_sends(discovery, upload_pack):
    upload_pack.respond(headers=wire.RESULT, content=wire.encode([0]))
    assert await gitnet.ls_remote(URL) == []
    get, post = discovery.calls.last.request, upload_pack.calls.last.request
    for request in (get, post):
        assert request.headers["User-Agent"] == f"git/2.0 (gitnet/{VERSION})"
        assert request.headers["Git-Protocol"] == "version=2"
    assert post.headers["Content-Type"] == "application/x-git-upload-pack-request"
    assert post.headers["Accept"] == "application/x-git-upload-pack-result"


async def test_a_v0_answer_is_used_without_asking_again(discovery):
    discovery.respond(headers=wire.ADVERTISEMENT, content=V0)
    assert [(ref.name, ref.id) for ref in await gitnet.ls_remote(URL)] == [("refs/heads/main", ID)]
    assert discovery.call_count == 1


@pytest.mark.parametrize(
    ("status", "error"),
    [
        (401, gitnet.AuthenticationError),
        (403, gitnet.AuthenticationError),
        (404, gitnet.RepositoryNotFound),
    ],
)
async def test_a_refusal_carries_the_servers_text_and_is_not_repeated(discovery, status, error):
    discovery.respond(status, text="Ask the owner.\n")
    with pytest.raises(error, match="Ask the owner"):
        await gitnet.ls_remote(URL)
    assert discovery.call_count == 1


async def test_a_post_can_be_refused_too(upload_pack):
    upload_pack.respond(401)
    with pytest.raises(gitnet.AuthenticationError):
        await gitnet.ls_remote(URL)


async def test_the_markup_of_an_error_page_is_not_shown(discovery):
    discovery.respond(404, html="<html>Lost?</html>")
    with pytest.raises(gitnet.RepositoryNotFound) as caught:
        await gitnet.ls_remote(URL)
    assert "<html>" not in str(caught.value)


@pytest.mark.parametrize(
    "body",
    [b"what?", b"0003", wire.encode([*BANNER, b"not-an-id refs/heads/main\0\n", 0])],
    ids=["no length", "an impossible length", "a bad id"],
)
async def test_a_malformed_advertisement_is_a_protocol_error(discovery, body):
    discovery.respond(headers=wire.ADVERTISEMENT, content=body)
    with pytest.raises(gitnet.ProtocolError):
        await gitnet.ls_remote(URL)


async def test_an_advertisement_without_its_flush_is_not_taken_for_whole(discovery):
    discovery.respond(headers=wire.ADVERTISEMENT, content=V0[:-4])
    with pytest.raises((gitnet.NetworkError, gitnet.ProtocolError)):
        await gitnet.ls_remote(URL, retries=0)


async def test_a_gzipped_answer_is_inflated(discovery):
    discovery.respond(headers=GZIPPED, stream=httpx.ByteStream(gzip.compress(V0)))
    assert [ref.id for ref in await gitnet.ls_remote(URL)] == [ID]


async def test_a_damaged_gzip_stream_is_a_gitnet_error(discovery):
    discovery.respond(headers=GZIPPED, stream=httpx.ByteStream(b"this is not gzip"))
    with pytest.raises(gitnet.GitnetError, match="decompress"):
        await gitnet.ls_remote(URL, retries=0)


@pytest.mark.parametrize(
    "failure", [httpx.ReadTimeout, httpx.Response(503)], ids=["silence", "503"]
)
async def test_a_passing_failure_is_a_network_error(discovery, failure):
    discovery.mock(side_effect=itertools.repeat(failure))
    with pytest.raises(gitnet.NetworkError):
        await gitnet.ls_remote(URL, retries=0)


@pytest.mark.usefixtures("respx_mock")
async def test_a_borrowed_client_is_used_and_left_open():
    def answer(request):
        return httpx.Response(200, headers=wire.ADVERTISEMENT, stream=httpx.ByteStream(V0))

    async with httpx.AsyncClient(transport=httpx.MockTransport(answer)) as http:
        async with gitnet.Client(http=http) as client:
            assert [ref.id for ref in await client.ls_remote(URL)] == [ID]
        assert not http.is_closed
