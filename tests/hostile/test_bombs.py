"""A few bytes that would cost gigabytes end in an error that names one of the default limits."""

import itertools
import zlib
from functools import partial

import pytest

from tests.hostile.serving import WRITERS, assert_tree_is_refused, offer
from tests.hostile.victim import OURS
from tests.support import quirks, wire
from tests.support.lfs import ATTRIBUTES, MEDIA_TYPE, LfsServer, is_batch, is_download, pointer_to
from tests.support.messages import Response
from tests.support.packs import PackBuilder, blob, commit, copy, delta, insert, tree
from tests.support.server import Exchange

MIB, GIB = 1 << 20, 1 << 30
FILE = blob(b"x" * MIB)
EMPTY = blob(b"")
TIP = commit(ROOT := tree({"file": FILE}))
SERVICE = [b"# service=git-upload-pack\n", 0]


def named(limit):
    return [f"--{limit}", limit.replace("-", "_")]


def assert_clone_is_refused(victim, server, saying):
    victim.is_refused("clone", "-q", server.url, OURS, saying=saying)


def endless(headers, start, chunk, status=200):
    chunks = itertools.chain([start], itertools.repeat(chunk))
    return lambda request, forward: Response(status, headers, chunks)


def endless_packets(headers, start, packet):
    chunk = wire.encode([packet] * (65_000 // (len(packet) + 4)))
    return endless(headers, wire.encode(start), chunk)


def deflated(start, piece, *, gzip=False):
    """The start of a compressed stream, and a block that may follow it any number of times."""
    deflater = zlib.compressobj(wbits=31 if gzip else 15)
    return [deflater.compress(data) + deflater.flush(zlib.Z_FULL_FLUSH) for data in (start, piece)]


def repeated(leaf, levels, width=1):
    """Trees, the root first, that each hold the next one ten times."""
    objects = [leaf]
    for _ in range(levels):
        objects.insert(0, tree({digit * width: objects[0] for digit in "0123456789"}))
    return objects


@pytest.fixture(autouse=True)
def _no_recording(monkeypatch):
    """The test server keeps all that it sends."""

    class Forgetful(bytearray):
        def __iadd__(self, data):
            return self

    monkeypatch.setattr("tests.support.server.Exchange", partial(Exchange, sent=Forgetful()))


@pytest.fixture
def _fresh_process(capped):
    """Earlier runs leave some of the address space taken."""
    capped.close()


takes_much_memory = pytest.mark.usefixtures("_fresh_process")


# Packs


@pytest.mark.parametrize(
    ("code", "declared", "saying"),
    [
        pytest.param(3, 5 * GIB, named("max-object-bytes"), id="a blob"),
        pytest.param(2, 3 * GIB, named("max-metadata-bytes"), id="a tree"),
        pytest.param(1, 3 * GIB, named("max-metadata-bytes"), id="a commit"),
        pytest.param(7, 3 * GIB, named("max-delta-bytes"), id="a delta"),
        pytest.param(3, 10, "size that it declares", id="a blob that claims to be small"),
    ],
)
@pytest.mark.engine
def test_an_entry_that_inflates_to_gigabytes(victim, server, code, declared, saying):
    start, block = deflated(b"", bytes(MIB))
    base = FILE.digest if code == 7 else b""
    pack = PackBuilder().add(TIP, ROOT, FILE).deflated(code, start + block * 3072, declared, base)
    offer(server, pack.build(), TIP)
    assert_clone_is_refused(victim, server, saying)


@pytest.mark.engine
def test_a_small_entry_that_declares_gigabytes_within_the_limit(victim, server):
    offer(server, PackBuilder().add(TIP, ROOT).raw(3, b"x", size=3 * GIB).build(), TIP)
    assert_clone_is_refused(victim, server, "size that it declares")


@pytest.mark.parametrize(
    ("declared", "saying"),
    [(3000 * MIB, named("max-delta-bytes")), (MIB, "size that it declares")],
    ids=["and says so", "and claims to be small"],
)
@pytest.mark.engine
def test_a_delta_that_expands_to_gigabytes(victim, server, declared, saying):
    bomb = delta(MIB, declared, *[copy(0, MIB)] * 3000)
    offer(server, PackBuilder().add(TIP, ROOT, FILE).ofs_delta(EMPTY, FILE, bomb).build(), TIP)
    assert_clone_is_refused(victim, server, saying)


@pytest.mark.engine
def test_many_deltas_that_are_each_within_the_limit(victim, server):
    """The default allows 26 GB even to the smallest pack, which would take too long here."""
    pack = PackBuilder().add(TIP, ROOT, FILE)
    for number in range(5000):
        bomb = delta(MIB, 16 * MIB + 4, *[copy(0, MIB)] * 16, insert(b"%04d" % number))
        pack.ofs_delta(EMPTY, FILE, bomb)
    offer(server, pack.build(), TIP)
    clone = ("clone", "--max-expansion=100", server.url, OURS)
    victim.is_refused(*clone, saying=named("max-expansion"))


@pytest.mark.parametrize(
    ("count", "saying"), [(4_000_000_000, named("max-objects")), (99_000_000, "ends after 1 of")]
)
@pytest.mark.engine
def test_a_pack_that_counts_far_more_objects_than_it_has(victim, server, count, saying):
    offer(server, PackBuilder().add(TIP).build(count=count), TIP)
    assert_clone_is_refused(victim, server, saying)


@pytest.mark.engine
def test_a_pack_that_goes_on_without_end_after_its_last_object(victim, server):
    offer(server, b"", TIP)
    start = [b"packfile\n", b"\1" + PackBuilder().add(TIP).build()]
    server.middleware.insert(0, quirks.on_pack(endless_packets(wire.RESULT, start, b"\1" * 60_000)))
    assert_clone_is_refused(victim, server, "goes on after the 1 objects")


@pytest.mark.parametrize("unpack", [[], ["--unpack"]], ids=["packed", "loose"])
@pytest.mark.engine
def test_a_thin_delta_on_a_blob_too_large_to_hold(victim, server, unpack):
    offer(server, PackBuilder().add(TIP, ROOT, FILE).build(), TIP)
    victim.succeeds("clone", *unpack, server.url, OURS)
    tip = commit(ROOT, TIP)
    offer(server, PackBuilder().add(tip).ref_delta(blob(b"x"), FILE).build(), tip)
    fetch = ("-C", OURS, "fetch", "--max-delta-bytes=512K")
    victim.is_refused(*fetch, saying=named("max-delta-bytes"))


# Trees


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    ("objects", "limit"),
    [
        pytest.param(repeated(EMPTY, 9), "max-checkout-files", id="a billion files"),
        pytest.param(repeated(tree({}), 9), "max-checkout-files", id="a billion directories"),
        pytest.param(repeated(blob(bytes(7 * MIB)), 4), "max-checkout-bytes", id="70 GB"),
    ],
)
@pytest.mark.engine
def test_a_tree_that_repeats_itself(victim, server, writer, objects, limit):
    assert_tree_is_refused(victim, server, writer, objects, named(limit))


@pytest.mark.engine
def test_a_tree_whose_paths_alone_take_gigabytes(victim, server):
    objects = repeated(FILE, 6, width=250)
    for _ in range(9):
        objects.insert(0, tree({"d" * 250: objects[0]}))
    assert_tree_is_refused(victim, server, "clone", objects, "the length of all paths")


@pytest.mark.engine
def test_a_billion_files_in_only_two_wide_trees(victim, server):
    lower = tree(dict.fromkeys(map(str, range(32_000)), EMPTY))
    objects = [tree(dict.fromkeys(map(str, range(32_000)), lower)), lower, EMPTY]
    assert_tree_is_refused(victim, server, "clone", objects, named("max-checkout-files"))


@pytest.mark.parametrize("writer", ["clone", "pull"])
@pytest.mark.engine
def test_a_tree_without_a_bottom(victim, server, writer):
    objects = [EMPTY]
    for _ in range(2500):
        objects.append(tree({"d": objects[-1]}))
    assert_tree_is_refused(victim, server, writer, objects[::-1], named("max-tree-depth"))


# Answers without an end


@takes_much_memory
def test_an_endless_advertisement(victim, server):
    server.use(endless_packets(wire.ADVERTISEMENT, SERVICE, f"{TIP.id} refs/heads/a\n".encode()))
    assert_clone_is_refused(victim, server, named("max-refs"))


@takes_much_memory
def test_an_endless_list_of_long_ref_names(victim, server):
    """One wide letter makes Python take four bytes for each of the others."""
    line = f"{TIP.id} refs/heads/\U0001f4a3{'a' * 60_000}\n".encode()
    offer(server, b"", TIP)
    server.middleware.insert(0, quirks.on_refs(endless_packets(wire.RESULT, [], line)))
    assert_clone_is_refused(victim, server, named("max-response-bytes"))


@pytest.mark.parametrize(
    ("first", "section"), [(b"version 2\n", "capabilities"), (SERVICE[0], "service banner")]
)
def test_an_endless_preamble(victim, server, first, section):
    server.use(endless_packets(wire.ADVERTISEMENT, [first], b"more\n"))
    assert_clone_is_refused(victim, server, f"the end of the {section}")


def test_endless_flushes_in_place_of_the_pack(victim, server):
    server.protocol = 0
    offer(server, b"", TIP)
    server.middleware.insert(0, quirks.on_pack(endless(wire.RESULT, b"", b"0000" * 10_000)))
    assert_clone_is_refused(victim, server, "expected a pack")


def test_a_gzipped_answer_that_inflates_without_end(victim, server):
    peeled = wire.encode([f"{TIP.id} refs/tags/{'a' * 60_000}^{{}}\n".encode()])
    start, block = deflated(wire.encode(SERVICE), peeled * 20, gzip=True)
    server.use(endless(wire.ADVERTISEMENT | {"Content-Encoding": "gzip"}, start, block * 40))
    assert_clone_is_refused(victim, server, named("max-response-bytes"))


def test_a_gzipped_answer_of_endless_empty_blocks(victim, server):
    start, _ = deflated(wire.encode(SERVICE), b"", gzip=True)
    empty_blocks = b"\0\0\0\xff\xff" * 10_000
    server.use(endless(wire.ADVERTISEMENT | {"Content-Encoding": "gzip"}, start, empty_blocks))
    assert_clone_is_refused(victim, server, "gzip data that holds nothing")


@pytest.mark.slow
def test_ref_names_whose_directories_would_take_gigabytes(victim, server):
    names = (f"refs/tags/{number}/" + "/".join(["d" * 150] * 190) for number in range(1000))
    offer(server, PackBuilder().add(TIP, ROOT, FILE).build(), TIP, dict.fromkeys(names, TIP))
    victim.succeeds("clone", "--bare", server.url, OURS)
    assert (OURS / "packed-refs").read_bytes().count(b" refs/tags/") == 1000


@pytest.mark.parametrize(
    ("section", "packet", "limit"),
    [
        pytest.param(b"packfile\n", b"\2Counting\r", "max-response-bytes", id="lines of progress"),
        pytest.param(
            b"packfile\n", b"\2" + b"x" * 60_000, "max-response-bytes", id="one line of progress"
        ),
        pytest.param(b"packfile\n", b"\1", "max-response-bytes", id="keep-alives"),
        pytest.param(
            b"shallow-info\n",
            f"shallow {TIP.id}\n".encode(),
            "max-response-bytes",
            id="shallow commits",
        ),
    ],
)
@pytest.mark.slow
def test_an_endless_stream_in_place_of_the_pack(victim, server, section, packet, limit):
    offer(server, b"", TIP)
    server.middleware.insert(0, quirks.on_pack(endless_packets(wire.RESULT, [section], packet)))
    assert_clone_is_refused(victim, server, named(limit))


@pytest.mark.parametrize(
    ("status", "kind", "saying"), [(404, "text/plain", "go away"), (200, "text/html", "web page")]
)
def test_an_endless_page(victim, server, status, kind, saying):
    server.use(endless({"Content-Type": kind}, b"", b"go away " * 8000, status))
    assert_clone_is_refused(victim, server, saying)


def test_endless_redirects(victim, server):
    server.use(quirks.redirect("/", f"{server.url}/"))
    assert_clone_is_refused(victim, server, named("max-redirects"))


@pytest.mark.parametrize(
    ("stage", "saying"),
    [
        (is_batch, "over 16.0 MiB for one batch"),
        (is_download, "more than the size in its pointer"),
    ],
    ids=["batch", "download"],
)
def test_an_endless_lfs_answer(victim, server, upstream, stage, saying):
    answer = endless({"Content-Type": MEDIA_TYPE}, b"", b" " * MIB)
    server.use(quirks.when(stage, answer), lfs := LfsServer(server.url))
    upstream.commit({".gitattributes": ATTRIBUTES, "a.bin": lfs.add(b"content")})
    victim.is_refused("clone", server.url_of(upstream), OURS, saying=saying)


@pytest.mark.parametrize(
    ("size", "limit"), [(1 << 60, "max-object-bytes"), (4 * GIB, "max-checkout-bytes")]
)
def test_lfs_pointers_to_too_much_are_not_asked_for(victim, server, upstream, size, limit):
    pointer = pointer_to(b"x").replace("size 1", f"size {size}")
    upstream.commit({".gitattributes": ATTRIBUTES} | {f"{n}.bin": pointer for n in range(20)})
    victim.is_refused("clone", server.url_of(upstream), OURS, saying=named(limit))
    assert not any(map(is_batch, server.requests))
