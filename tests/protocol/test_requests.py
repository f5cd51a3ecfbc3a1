"""Each request, compared with the bytes that git's specification calls for."""

from dataclasses import replace

import pytest

from gitnet.errors import Unsupported, UsageError
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.fetch.request import Deepen, FetchRequest
from gitnet.protocol.ls_refs import ls_refs_request
from gitnet.protocol.pktline import ControlPacket, encode
from gitnet.version import VERSION

A, B, C = "a" * 40, "b" * 40, "c" * 40
V2 = Capabilities.parse(2, ["ls-refs=unborn", "fetch=shallow filter", "server-option"])
V0 = Capabilities.parse(0, ["multi_ack_detailed", "no-done", "side-band-64k", "shallow"])


def test_a_length_counts_itself_and_the_newline():
    assert encode(["a", ControlPacket.DELIMITER, "é", ControlPacket.FLUSH]) == (
        b"0006a\n00010007\xc3\xa9\n0000"
    )
    assert encode(["x" * 65515]).startswith(b"fff0")


@pytest.mark.parametrize("line", ["two\nlines", "x" * 65516], ids=["newline", "too long"])
def test_text_that_does_not_fit_one_packet_is_refused(line):
    with pytest.raises(UsageError):
        encode([line])


def test_ls_refs():
    assert ls_refs_request(V2, ["HEAD"]) == (
        b"0014command=ls-refs\n00010009peel\n000csymrefs\n000bunborn\n0014ref-prefix HEAD\n0000"
    )


def test_ls_refs_asks_for_an_unborn_head_only_if_the_server_offers_it():
    assert ls_refs_request(Capabilities.parse(2, ["ls-refs"]), []) == (
        b"0014command=ls-refs\n00010009peel\n000csymrefs\n0000"
    )


def test_the_client_answers_the_agent_and_object_format_of_the_server():
    server = Capabilities.parse(2, ["agent=git/2", "object-format=sha256"])
    assert server.client_capabilities() == [f"agent=gitnet/{VERSION}", "object-format=sha256"]


def test_server_options_come_before_the_delimiter():
    assert replace(V2, server_options=["x"]).command("fetch", ["done"]) == (
        b"0012command=fetch\n0014server-option=x\n00010009done\n0000"
    )


@pytest.mark.parametrize("stateless", [True, False])
def test_a_v2_round_always_repeats_the_wants(stateless):
    body = FetchRequest([A]).encode(V2, [B], done=False, stateless=stateless, is_first_round=False)
    assert body.decode() == (
        f"0012command=fetch\n0001000ethin-pack\n000eofs-delta\n0032want {A}\n0032have {B}\n0000"
    )


def test_a_v2_fetch_with_every_argument():
    request = FetchRequest(
        wants=[A],
        shallow=[C],
        deepen=Deepen(depth=2, relative=True, since=9, exclude=["v1"]),
        filter="blob:none",
        include_tags=True,
        thin=False,
        progress=False,
    )
    assert request.encode(V2, [B], done=True).decode() == (
        "0012command=fetch\n"
        "0001"
        "0010no-progress\n"
        "0010include-tag\n"
        "000eofs-delta\n"
        f"0035shallow {C}\n"
        "000ddeepen 2\n"
        "0013deepen-since 9\n"
        "0012deepen-not v1\n"
        "0015filter blob:none\n"
        "0014deepen-relative\n"
        f"0032want {A}\n"
        f"0032have {B}\n"
        "0009done\n"
        "0000"
    )


def test_a_stateless_v0_round_repeats_the_wants_with_capabilities_on_the_first():
    assert FetchRequest([A, B]).encode(V0, [C], done=False, is_first_round=False).decode() == (
        f"005bwant {A} multi_ack_detailed no-done side-band-64k\n"
        f"0032want {B}\n"
        "0000"
        f"0032have {C}\n"
        "0000"
    )


def test_a_stateful_v0_fetch_sends_the_wants_once_and_does_not_ask_for_no_done():
    request = FetchRequest([A], deepen=Deepen(depth=1))
    assert request.encode(V0, [B], done=False, stateless=False).decode() == (
        f"005bwant {A} multi_ack_detailed side-band-64k shallow\n"
        "000ddeepen 1\n"
        "0000"
        f"0032have {B}\n"
        "0000"
    )
    later = request.encode(V0, [C], done=True, stateless=False, is_first_round=False)
    assert later.decode() == f"0032have {C}\n0009done\n"


def test_an_old_v0_server_is_asked_only_for_what_it_offers():
    server = Capabilities.parse(0, ["multi_ack", "side-band"])
    assert FetchRequest([A]).encode(server, [], done=True).decode() == (
        f"0046want {A} multi_ack side-band\n00000009done\n"
    )


@pytest.mark.parametrize(
    ("server", "deepen", "feature"),
    [
        (Capabilities.parse(2, ["fetch"]), Deepen(depth=1), "shallow"),
        (V0, Deepen(since=0), "deepen-since"),
        (V0, Deepen(exclude=["v1"]), "deepen-not"),
        (V0, Deepen(depth=1, relative=True), "deepen-relative"),
    ],
)
def test_a_shallow_fetch_names_the_capability_that_the_server_lacks(server, deepen, feature):
    with pytest.raises(Unsupported, match=feature):
        FetchRequest([A], deepen=deepen).encode(server, [], done=True)
