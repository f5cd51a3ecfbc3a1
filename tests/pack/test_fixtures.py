"""Packs that git wrote, indexed and read without git."""

from contextlib import closing
from pathlib import Path

import pytest

import fixtures
from gitnet.errors import CorruptData
from gitnet.limits import Limits
from gitnet.objects.ids import FORMATS, SHA1
from gitnet.pack.engine import load_engine
from gitnet.pack.idx import PackIndex
from gitnet.pack.incoming import IncomingPack
from tests.support import wire
from tests.support.packs import blob

FIRST = b"".join(b"line %d\n" % number for number in range(20))
SECOND = FIRST + b"second\n"
THIRD = SECOND + b"third\n"
COMPLETE_PACKS = [("ofs-delta", "sha1"), ("ref-delta", "sha1"), ("sha256", "sha256")]


def index_pack(chunks, object_format=SHA1, local_objects=()):
    bases = {item.id: (item.type, item.data) for item in local_objects}
    with closing(IncomingPack("in.pack", object_format, Limits())) as incoming:
        for chunk in chunks:
            incoming.write([chunk])
            incoming.advance()
        incoming.end_transfer()
        incoming.add_missing_bases(bases.get)
        incoming.finish("in.idx")


def read_object(digest):
    with closing(PackIndex("in.idx", len(digest))) as index:
        offsets = [index.find(digest)]
        [(_, data)] = load_engine().read_many("in.pack", len(digest), Limits(), index.find, offsets)
    return data


@pytest.mark.parametrize("chunk_size", [1, 65536])
@pytest.mark.parametrize(("name", "algorithm"), COMPLETE_PACKS)
def test_a_pack_gets_the_idx_that_git_wrote(name, algorithm, chunk_size):
    index_pack(wire.pieces(fixtures.pack(name), chunk_size), FORMATS[algorithm])
    assert Path("in.pack").read_bytes() == fixtures.pack(name)
    assert Path("in.idx").read_bytes() == fixtures.idx(name)


@pytest.mark.parametrize(("name", "algorithm"), COMPLETE_PACKS)
def test_a_delta_and_its_base_are_read_back(name, algorithm):
    index_pack([fixtures.pack(name)], FORMATS[algorithm])
    assert read_object(blob(FIRST, algorithm).digest) == FIRST
    assert read_object(blob(SECOND, algorithm).digest) == SECOND


def test_a_thin_pack_is_completed_with_a_local_base():
    index_pack([fixtures.pack("thin")], local_objects=[blob(SECOND)])
    assert read_object(blob(THIRD).digest) == THIRD
    assert read_object(blob(SECOND).digest) == SECOND


def test_a_thin_pack_without_its_base_is_refused():
    with pytest.raises(CorruptData, match=blob(SECOND).id):
        index_pack([fixtures.pack("thin")])
