import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gitnet.errors import LimitExceeded, NetworkError, ProtocolError
from gitnet.limits import Limits
from gitnet.objects.ids import SHA1
from gitnet.progress import RemoteMessage
from gitnet.protocol.advertisement import RemoteRef, parse_advertisement
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.fetch.request import Deepen, FetchRequest
from gitnet.protocol.fetch.response import FetchResponse
from gitnet.protocol.ls_refs import ls_refs_request, parse_ls_refs
from gitnet.protocol.pktline import ControlPacket, PacketSplitter, Reader
from tests.support import wire
from tests.support.git import Upstream, run_git
from tests.support.splits import CHUNK_SIZES, split

V2 = Capabilities.parse(2, ["fetch=shallow"])
REQUEST = FetchRequest(["1" * 40])


@pytest.fixture(scope="module")
def origin(tmp_path_factory):
    upstream = Upstream.create(tmp_path_factory.mktemp("origin"))
    for number in range(3):
        upstream.commit({"file": str(number)})
    upstream.tag("v1", message="First")
    return upstream


def ask(origin, version, request=None):
    """The answer of the real upload-pack, or without a request its advertisement."""
    os.environ["GIT_PROTOCOL"] = f"version={version}"
    flags = ["--stateless-rpc", *["--advertise-refs"] * (request is None)]
    done = run_git("upload-pack", *flags, origin.path, stdin=request or b"")
    assert done.stdout, done.stderr
    return done.stdout


def read(parser, chunks):
    reader = Reader(parser)
    for chunk in chunks:
        reader.feed(chunk)
    return reader.close()


def respond(chunks, server=V2, request=REQUEST, done=True, **limits):
    response = FetchResponse(server, request, Limits(**limits), done=done)
    for chunk in chunks:
        response.feed(chunk)
    response.close()
    pack, messages = response.take()
    return b"".join(pack), messages, response.common, response.shallow


def assert_any_split_gives_the_same(parse, body):
    whole = parse([body])

    @settings(max_examples=15)
    @given(CHUNK_SIZES)
    def check(sizes):
        assert parse(split(body, sizes)) == whole

    check()
    return whole


@settings(max_examples=50)
@given(st.lists(st.binary(max_size=40) | st.integers(0, 2)), CHUNK_SIZES)
def test_any_split_of_a_stream_gives_the_same_packets(packets, sizes):
    splitter = PacketSplitter()
    found = [p for chunk in split(wire.encode(packets), sizes) for p in splitter.feed(chunk)]
    assert [p.value if isinstance(p, ControlPacket) else p for p in found] == packets


@pytest.mark.parametrize("length", [b"0003", b"fff1", b"<htm", b"+004", b"0x04", b" 004"])
def test_a_bad_packet_length_is_refused(length):
    with pytest.raises(ProtocolError, match="packet length"):
        list(PacketSplitter().feed(length))


@pytest.mark.parametrize("version", [0, 1, 2])
def test_the_refs_that_git_lists_are_read_from_any_split(origin, version):
    body = wire.encode([b"# service=git-upload-pack\n", 0]) + ask(origin, version)
    found = assert_any_split_gives_the_same(lambda c: read(parse_advertisement(Limits()), c), body)
    listing = found.listing or assert_any_split_gives_the_same(
        lambda chunks: read(parse_ls_refs(SHA1, Limits()), chunks),
        ask(origin, 2, ls_refs_request(found.capabilities, [])),
    )
    tip = origin.resolve("main")
    assert listing.refs == [
        RemoteRef("HEAD", tip, target="refs/heads/main"),
        RemoteRef("refs/heads/main", tip),
        RemoteRef("refs/tags/v1", origin.resolve("v1"), peeled=tip),
    ]


def test_a_listing_cut_anywhere_is_a_network_error(origin):
    body = ask(origin, 0)
    for end in range(len(body)):
        with pytest.raises(NetworkError):
            read(parse_advertisement(Limits()), [body[:end]])


def test_too_many_refs_are_refused(origin):
    with pytest.raises(LimitExceeded):
        read(parse_advertisement(Limits(max_refs=2)), [ask(origin, 0)])


@pytest.mark.parametrize("depth", [None, 2])
@pytest.mark.parametrize("done", [True, False])
@pytest.mark.parametrize("dialect", ["v2", "v0", "v0 without side-band"])
def test_the_answer_of_git_to_a_fetch_is_read_from_any_split(origin, dialect, done, depth):
    version = int(dialect[1])
    server = read(parse_advertisement(Limits()), [ask(origin, version)]).capabilities
    if dialect.endswith("side-band"):
        server = Capabilities(0, {k: v for k, v in server.values.items() if "band" not in k})
    tip, old = origin.resolve("main"), origin.resolve("main~1")
    request = FetchRequest([tip], deepen=Deepen(depth))
    body = ask(origin, version, request.encode(server, [old], done=done))
    pack, _, common, shallow = assert_any_split_gives_the_same(
        lambda chunks: respond(chunks, server, request, done), body
    )
    assert pack.startswith(b"PACK")
    assert pack[-20:] == SHA1.hasher(pack[:-20]).digest()
    assert set(common) == (set() if version == 2 and done else {old})
    assert shallow == ({old} if depth else set())


@pytest.mark.parametrize("version", [0, 2])
def test_a_round_with_nothing_in_common_ends_without_a_pack(origin, version):
    server = read(parse_advertisement(Limits()), [ask(origin, version)]).capabilities
    request = FetchRequest([origin.resolve("main")])
    body = ask(origin, version, request.encode(server, ["1" * 40], done=False))
    assert respond([body], server, request, done=False) == (b"", [], [], set())


def test_messages_are_put_together_across_packets():
    body = wire.encode([b"packfile\n", b"\2Coun", b"\1PA", b"\2ting\rdone\nla", b"\1", b"\2st", 0])
    lines = [("Counting", True), ("done", False), ("last", False)]
    assert respond([body])[:2] == (b"PA", [RemoteMessage(*line) for line in lines])


@pytest.mark.parametrize(
    ("packets", "error", "words"),
    [
        ([b"ERR not our ref\n"], ProtocolError, "not our ref"),
        ([b"packfile\n", b"\3out of memory\n"], ProtocolError, "out of memory"),
        ([b"packfile\n", b"\4x"], ProtocolError, "side-band"),
        ([b"surprise\n"], ProtocolError, "section"),
        ([b"shallow-info\n", b"shallow 12\n"], ProtocolError, "object id"),
        ([b"packfile\n", b"\1PACK"], NetworkError, "ended early"),
        ([b"packfile\n", *[b"\1"] * 10_000], LimitExceeded, "max_response_bytes"),
    ],
)
def test_a_bad_answer_to_a_fetch_names_its_cause(packets, error, words):
    with pytest.raises(error, match=words):
        respond([wire.encode(packets)], max_response_bytes=10_000)
