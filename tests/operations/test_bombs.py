"""What a hostile server sends ends in an error that names a limit, under a 2 GB cap on memory."""

import itertools
from functools import partial
from pathlib import Path

import pytest

from tests.support import quirks, wire
from tests.support.cli import COMMAND, assert_failed, gitnet_process
from tests.support.messages import Response
from tests.support.packs import (
    PackBuilder,
    blob,
    commit,
    copy,
    delta,
    serve_pack,
    tree,
)
from tests.support.server import Exchange

CAPPED = ("sh", "-c", 'ulimit -v 2000000 && exec "$@"', "sh", *COMMAND)
MIB = 1 << 20
FILE = blob(b"x" * MIB)
TIP = commit(ROOT := tree({"file": FILE}))


def assert_refused(server, limit):
    outcome = gitnet_process("clone", "-q", f"{server.url}/bomb.git", "ours", command=CAPPED)
    assert_failed(outcome, 1, f"--{limit}", limit.replace("-", "_"))
    assert not list(Path().iterdir())


def serve(server, builder, tip=TIP):
    server.use(serve_pack(builder.build(), {"refs/heads/main": tip}))


def serve_trees(server, trees):
    tip = commit(trees[-1])
    serve(server, PackBuilder().add(tip, FILE, *trees), tip)


def endless(headers, start, packets):
    chunks = itertools.chain([wire.encode(start)], itertools.repeat(wire.encode(packets)))
    return lambda request, forward: Response(200, headers, chunks)


@pytest.fixture(autouse=True)
def _no_recording(monkeypatch):
    """The test server keeps all that it sends."""

    class Forgetful(bytearray):
        def __iadd__(self, data):
            return self

    monkeypatch.setattr("tests.support.server.Exchange", partial(Exchange, sent=Forgetful()))


@pytest.mark.parametrize(
    ("code", "size", "limit"),
    [(3, 1 << 40, "max-object-bytes"), (2, 1 << 30, "max-metadata-bytes")],
)
def test_an_object_that_declares_gigabytes(server, code, size, limit):
    serve(server, PackBuilder().add(TIP, ROOT).raw(code, bytes(MIB), size=size))
    assert_refused(server, limit)


def test_a_delta_that_expands_to_gigabytes(server):
    bomb = delta(MIB, 3000 * MIB, *[copy(0, MIB)] * 3000)
    serve(server, PackBuilder().add(TIP, ROOT, FILE).ofs_delta(blob(b"bomb"), FILE, bomb))
    assert_refused(server, "max-delta-bytes")


def test_a_pack_that_counts_billions_of_objects(server):
    server.use(
        serve_pack(PackBuilder().add(TIP).build(count=4_000_000_000), {"refs/heads/main": TIP})
    )
    assert_refused(server, "max-objects")


@pytest.mark.parametrize(
    ("levels", "limit"), [(9, "max-checkout-files"), (5, "max-checkout-bytes")]
)
def test_a_tree_that_repeats_itself(server, levels, limit):
    trees = [tree(dict.fromkeys("0123456789", FILE))]
    for _ in range(levels - 1):
        trees.append(tree(dict.fromkeys("0123456789", trees[-1])))
    serve_trees(server, trees)
    assert_refused(server, limit)


def test_a_tree_without_a_bottom(server):
    trees = [ROOT]
    for _ in range(5000):
        trees.append(tree({"d": trees[-1]}))
    serve_trees(server, trees)
    assert_refused(server, "max-tree-depth")


def test_an_endless_advertisement(server):
    line = f"{TIP.id} refs/heads/main\n".encode()
    server.use(endless(wire.ADVERTISEMENT, [b"# service=git-upload-pack\n", 0], [line] * 1000))
    assert_refused(server, "max-refs")


@pytest.mark.parametrize(
    "packet",
    [b"\2Counting\r", b"\2" + b"x" * 60_000, b"\1"],
    ids=["lines", "one line", "keep-alives"],
)
def test_endless_progress(server, packet):
    packets = [packet] * (65_000 // (len(packet) + 4))
    server.use(quirks.on_pack(endless(wire.RESULT, [b"packfile\n"], packets)))
    serve(server, PackBuilder())
    assert_refused(server, "max-response-bytes")
