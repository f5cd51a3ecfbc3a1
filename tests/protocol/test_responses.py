"""Each parser on git's recorded responses, whole and one byte at a time. None of it needs git."""

import pytest

import fixtures
from gitnet.errors import NetworkError
from gitnet.limits import Limits
from gitnet.objects.ids import SHA1
from gitnet.protocol.advertisement import RefListing, RemoteRef, parse_advertisement
from gitnet.protocol.fetch.request import Deepen, FetchRequest
from gitnet.protocol.fetch.response import FetchResponse
from gitnet.protocol.ls_refs import parse_ls_refs
from gitnet.protocol.pktline import Reader, RemoteError
from tests.support import wire

FIRST = "abac7855b0e8ed870117afbb6b8cbb66fd79a43c"
SECOND = "056f5839953c4acd1214f1334633fcb416869b3c"
TAG = "5445289e0935318ce1fccab699b3834411cbd786"
REFS = [
    RemoteRef("HEAD", SECOND, target="refs/heads/main"),
    RemoteRef("refs/heads/main", SECOND),
    RemoteRef("refs/tags/v1", TAG, peeled=FIRST),
]
# The start of whatever comes next on a stream: a whole packet, and part of one.
SURPLUS = b"0008NAK\n00"


@pytest.fixture(params=[65536, 1], ids=["whole", "bytewise"])
def feed(request):
    """Feeds a message and more. The parser must see its end, and hand back the rest."""

    def feed(parser, message):
        for chunk in wire.pieces(message + SURPLUS, request.param):
            parser.feed(chunk)
        assert parser.finished
        assert parser.surplus == SURPLUS
        return parser.close()

    return feed


def recorded(name, number):
    return fixtures.exchange(name)[number].response


def fetch_response(name, depth=None, **round_options):
    """A parser for a response from the server of that recording."""
    reader = Reader(parse_advertisement(Limits()))
    reader.feed(recorded(name, 0))
    request = FetchRequest([SECOND], deepen=Deepen(depth))
    return FetchResponse(reader.close().capabilities, request, Limits(), **round_options)


def objects_in_pack(response):
    pack = b"".join(response.take().data)
    assert pack.startswith(b"PACK")
    assert pack[-20:] == SHA1.hasher(pack[:-20]).digest()
    return int.from_bytes(pack[8:12])


def test_a_v0_advertisement_has_the_refs(feed):
    found = feed(Reader(parse_advertisement(Limits())), recorded("v0-clone", 0))
    assert found.listing == RefListing(REFS)
    assert found.capabilities.version == 0
    assert found.capabilities.supports("side-band-64k")


def test_an_empty_v0_repository_has_capabilities_but_no_refs(feed):
    found = feed(Reader(parse_advertisement(Limits())), recorded("v0-empty", 0))
    assert found.listing == RefListing([])
    assert found.capabilities.supports("ofs-delta")


def test_a_stateful_advertisement_has_no_banner_and_may_be_a_lone_flush(feed):
    body = recorded("v0-clone", 0).removeprefix(b"001e# service=git-upload-pack\n0000")
    assert feed(Reader(parse_advertisement(Limits(), stateless=False)), body).listing.refs == REFS
    assert feed(Reader(parse_advertisement(Limits(), stateless=False)), b"0000").listing.refs == []


def test_a_v2_advertisement_has_only_capabilities(feed):
    found = feed(Reader(parse_advertisement(Limits())), recorded("v2-clone", 0))
    assert (found.capabilities.version, found.listing) == (2, None)
    assert found.capabilities.supports("shallow")
    assert not found.capabilities.supports("filter")


@pytest.mark.parametrize(
    ("name", "listing"),
    [("v2-clone", RefListing(REFS)), ("v2-empty", RefListing([], unborn_head="refs/heads/main"))],
)
def test_ls_refs(feed, name, listing):
    assert feed(Reader(parse_ls_refs(SHA1, Limits())), recorded(name, 1)) == listing


@pytest.mark.parametrize("version", ["v0", "v2"])
@pytest.mark.parametrize(("name", "count"), [("clone", 7), ("fetch", 3), ("negotiation", 3)])
def test_the_last_round_has_the_pack(feed, version, name, count):
    response = fetch_response(f"{version}-{name}", done=True)
    feed(response, recorded(f"{version}-{name}", -1))
    assert objects_in_pack(response) == count


@pytest.mark.parametrize("name", ["v0-shallow", "v2-shallow"])
def test_a_shallow_clone_is_told_its_boundary(feed, name):
    response = fetch_response(name, depth=1, done=True)
    feed(response, recorded(name, -1))
    assert (response.shallow, response.unshallow) == ({SECOND}, set())
    assert objects_in_pack(response) == 3


@pytest.mark.parametrize("stateless", [True, False])
@pytest.mark.parametrize("name", ["v0-negotiation", "v2-negotiation"])
def test_a_round_with_nothing_in_common_ends_by_itself(feed, name, stateless):
    response = fetch_response(name, done=False, stateless=stateless)
    feed(response, recorded(name, -2))
    assert (response.common, response.ready, response.has_pack) == ([], False, False)


def test_a_ready_v2_server_sends_the_pack_without_done(feed):
    response = fetch_response("v2-fetch", done=False)
    acknowledgments = f"0014acknowledgments\n0031ACK {SECOND}\n000aready\n0001".encode()
    feed(response, acknowledgments + recorded("v2-fetch", -1))
    assert (response.common, response.ready) == ([SECOND], True)
    assert objects_in_pack(response) == 3


def test_a_ready_v0_server_sends_the_pack_without_done_only_if_stateless(feed):
    acknowledgments = f"0037ACK {SECOND} ready\n0008NAK\n".encode()
    stateful = fetch_response("v0-fetch", done=False, stateless=False)
    feed(stateful, acknowledgments)
    assert (stateful.ready, stateful.has_pack) == (True, False)

    stateless = fetch_response("v0-fetch", done=False)
    feed(stateless, acknowledgments + recorded("v0-fetch", -1))
    assert objects_in_pack(stateless) == 3


def test_a_stateful_v0_server_states_the_boundary_only_in_the_first_round(feed):
    response = fetch_response("v0-clone", depth=1, done=True, stateless=False, is_first_round=False)
    feed(response, recorded("v0-clone", -1))
    assert objects_in_pack(response) == 7


def test_an_err_packet_raises_the_text_of_the_server(feed):
    with pytest.raises(RemoteError, match="not our ref 1111"):
        feed(fetch_response("v2-error", done=True), recorded("v2-error", -1))


@pytest.mark.parametrize("name", ["v0-shallow", "v2-shallow"])
def test_a_response_that_ends_anywhere_early_is_a_network_error(name):
    body = recorded(name, -1)
    for end in range(len(body)):
        response = fetch_response(name, depth=1, done=True)
        response.feed(body[:end])
        with pytest.raises(NetworkError):
            response.close()
