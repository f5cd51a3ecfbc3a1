"""However a server words and cuts its answers, a clone from it is the same."""

import pytest

from tests.support import quirks, wire
from tests.support.checkouts import OURS, succeed
from tests.support.compare import assert_sound_packs, describe
from tests.support.git import git
from tests.support.server import GitServer

pytestmark = pytest.mark.engine

HARMLESS = {
    "serves only a git user agent": quirks.require_git_user_agent(),
    "compresses its answers": quirks.gzip_responses(),
    "closes each connection": quirks.add_headers({"Connection": "close"}),
    "sends a content length": quirks.rewrite_body(lambda body: body),
    "splits the stream anywhere": quirks.split_every(7),
    "splits the refs at every byte": quirks.on_refs(quirks.split_every(1)),
    "sends one byte of pack a packet": quirks.rewrite_pack(lambda pack: wire.pack_packets(pack, 1)),
    "sends keep-alives": quirks.keep_alives(),
    "talks in mid-pack": quirks.say(2, b"half a li"),
    "ends no line with a newline": quirks.rewrite_lines(lambda line: line.removesuffix(b"\n")),
    "adds a charset": quirks.when(
        lambda request: request.is_discovery,
        quirks.add_headers(
            {"Content-Type": wire.ADVERTISEMENT["Content-Type"] + "; charset=utf-8"}
        ),
    ),
}


@pytest.fixture(scope="module")
def assert_quirk_changes_nothing(tmp_path_factory, _pristine_sample):
    """git clones once for each protocol. A clone holds its URL, so the server is shared too."""
    with GitServer(tmp_path_factory.mktemp("served")) as server:
        url = server.url_of(_pristine_sample.copy(server.root / "sample.git"))
        expected = {}
        for version in (2, 0):
            server.protocol = version
            git("clone", "--template=", url, gits := tmp_path_factory.mktemp("gits"))
            expected[version] = describe(gits)

        def check(quirk, version):
            server.protocol, server.middleware = version, [quirk]
            succeed("clone", url, OURS)
            assert describe(OURS) == expected[version]
            assert_sound_packs(OURS)

        yield check


@pytest.mark.parametrize("quirk", HARMLESS.values(), ids=list(HARMLESS))
@pytest.mark.parametrize("version", [2, 0], ids=["v2", "v0"])
def test_a_clone_is_the_same_from_a_server_that(assert_quirk_changes_nothing, quirk, version):
    assert_quirk_changes_nothing(quirk, version)


@pytest.mark.parametrize(
    "quirk",
    [
        pytest.param(quirks.require_multi_ack(), id="insists on multi_ack"),
        pytest.param(quirks.without_words(b"side-band-64k"), id="has only the small side-band"),
        pytest.param(quirks.without_words(b"side-band"), id="has no side-band"),
        pytest.param(quirks.without_words(b"ofs-delta"), id="has no offset deltas"),
        pytest.param(quirks.without_words(b"agent", b"object-format"), id="is very old"),
    ],
)
def test_a_clone_is_the_same_from_a_v0_server_that(assert_quirk_changes_nothing, quirk):
    assert_quirk_changes_nothing(quirk, 0)


def test_a_v2_advertisement_may_start_with_the_service_banner(assert_quirk_changes_nothing):
    banner = quirks.rewrite_packets(lambda packets: [b"# service=git-upload-pack\n", 0, *packets])
    assert_quirk_changes_nothing(quirks.when(lambda r: r.is_discovery, banner), 2)
