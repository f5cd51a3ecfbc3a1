import random
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gitnet.errors import CorruptData, LimitExceeded
from gitnet.limits import MIB, Limits
from gitnet.objects.ids import FORMATS
from gitnet.pack.engine import load_engine
from gitnet.pack.idx import PackIndex
from gitnet.pack.incoming import IncomingPack
from tests.support.examples import scaled
from tests.support.git import git
from tests.support.packs import Object, PackBuilder, blob, commit, copy, delta, insert, tag, tree
from tests.support.splits import CHUNK_SIZES, split

A, B, C = (blob(b"line\n" * count) for count in (10, 20, 30))


def receive(*transfers, algorithm="sha1", cache=MIB, held=(), **limits):
    """Index transfers, each a list of chunks, into `in.pack`, and return the idx."""
    store = {item.id: (item.type, item.data) for item in held}
    with closing(IncomingPack("in.pack", FORMATS[algorithm], Limits(**limits))) as incoming:
        for chunks in transfers:
            for chunk in chunks:
                incoming.write([chunk])
                while incoming.advance(cache):
                    pass
            incoming.end_transfer()
        incoming.add_missing_bases(store.get)
        incoming.finish("in.idx")
    return Path("in.idx").read_bytes()


def idx_by_git(algorithm="sha1"):
    git("index-pack", f"--object-format={algorithm}", "-o", "git.idx", "in.pack")
    return Path("git.idx").read_bytes()


def read_back(objects):
    size = len(objects[0].digest)
    with closing(PackIndex("in.idx", size)) as index:
        offsets = [index.find(item.digest) for item in objects]
        found = load_engine().read_many("in.pack", size, Limits(), index.find, offsets)
    return [data for _, data in found]


def mixed(algorithm="sha1"):
    a, b, c, d = (blob(random.Random(0).randbytes(n), algorithm) for n in (8, 1600, 1700, 1800))
    root = tree({"a": a, "b": b})
    grown = tree({"a": a, "b": b, "c": c})
    tip = commit(grown, first := commit(root))
    builder = PackBuilder(algorithm).add(tag("v1", tip), tip, first, root, blob(b"", algorithm))
    return builder.ofs_delta(grown, root).ref_delta(c, b).ofs_delta(d, c).add(a).ofs_delta(b, a)


@pytest.mark.parametrize("algorithm", FORMATS)
def test_any_split_of_a_pack_gives_the_idx_that_git_makes(algorithm):
    pack = mixed(algorithm).build()
    receive([pack], algorithm=algorithm)
    expected = idx_by_git(algorithm)

    @settings(max_examples=scaled(15))
    @given(CHUNK_SIZES, st.sampled_from([0, MIB]))
    def check(sizes, cache):
        assert receive(split(pack, sizes), algorithm=algorithm, cache=cache) == expected
        assert Path("in.pack").read_bytes() == pack

    check()


@pytest.mark.parametrize(
    "builder",
    [
        pytest.param(PackBuilder(), id="empty"),
        pytest.param(PackBuilder().ref_delta(C, B).ref_delta(B, A).add(A), id="base last"),
        pytest.param(PackBuilder().add(A, B, A).ofs_delta(B, A), id="duplicates"),
    ],
)
def test_an_odd_pack_gives_the_idx_that_git_makes(builder):
    assert receive([builder.build()]) == idx_by_git()


@pytest.mark.parametrize("order", ["forward", "backward", "interleaved"])
def test_deep_chains_resolve_with_no_room_in_the_cache(order):
    chains = [
        [blob(letter * n) for n in range(1, 1200 if order == "backward" else 200)]
        for letter in (b"a", b"b", b"c")
    ]
    chains = chains if order == "interleaved" else chains[:1]
    roots = [chain[0] for chain in chains]
    steps = [step for level in zip(*map(pairwise, chains), strict=True) for step in level]
    builder = PackBuilder()
    if order == "backward":
        for base, item in reversed(steps):
            builder.ref_delta(item, base)
        builder.add(*roots)
    else:
        builder.add(*roots)
        for base, item in steps:
            builder.ofs_delta(item, base)
    assert receive([builder.build()], cache=0) == idx_by_git()
    assert read_back(chains[0][-1:]) == [chains[0][-1].data]


def test_a_blob_too_large_to_hold_can_still_be_a_base():
    large = blob(random.Random(0).randbytes(1000) * 9000)
    larger = blob(large.data + b"end")
    pack = PackBuilder().add(large).ofs_delta(larger, large).add(A).build()
    assert receive(split(pack, [50_000])) == idx_by_git()


def test_a_copy_of_length_zero_copies_64_kib():
    base, result = blob(b"x" * 70_000), blob(b"x" * 65_536)
    pack = PackBuilder().add(base).ofs_delta(result, base, delta(70_000, 65_536, b"\x80")).build()
    assert receive([pack]) == idx_by_git()


def test_a_thin_pack_is_completed_from_objects_already_held():
    pack = PackBuilder().ref_delta(C, B).ref_delta(B, A).build()
    assert receive([pack], held=[A]) == idx_by_git()
    assert read_back([A, B, C]) == [A.data, B.data, C.data]


def test_a_thin_pack_that_repeats_a_held_base_stays_readable():
    receive([PackBuilder().ref_delta(C, B).ref_delta(B, A).build()], held=[A, B])
    assert read_back([A, B, C]) == [A.data, B.data, C.data]


def test_a_thin_pack_cannot_hide_a_held_object_behind_a_cycle():
    with pytest.raises(CorruptData, match="cycle"):
        receive([PackBuilder().ref_delta(B, A).ref_delta(A, B).build()], held=[A])


def test_several_transfers_become_one_pack():
    first, second = PackBuilder().ref_delta(C, B), PackBuilder().add(A).ofs_delta(B, A)
    assert receive([first.build()], [second.build()], [PackBuilder().build()]) == idx_by_git()
    assert read_back([A, B, C]) == [A.data, B.data, C.data]


def with_delta(data):
    return PackBuilder().add(A).ofs_delta(B, A, data).build()


DAMAGED = {
    "nothing": b"",
    "signature": b"JUNK" + PackBuilder().build()[4:],
    "checksum": PackBuilder().add(A).build(checksum=bytes(20)),
    "count too high": PackBuilder().add(A).build(count=2),
    "count too low": PackBuilder().add(A, B).build(count=1),
    "unknown type": PackBuilder().raw(5, b"x").build(),
    "size too high": PackBuilder().raw(3, b"abc", size=4).build(),
    "size too low": PackBuilder().raw(3, b"abc", size=2).build(),
    "endless size": PackBuilder().raw(3, b"abc", size=1 << 80).build(),
    "base is itself": PackBuilder().add(A).raw(6, delta(0, 0), base=b"\0").build(),
    "base before the pack": PackBuilder().raw(6, delta(0, 0), base=b"\x7f").build(),
    "base inside an entry": PackBuilder().add(A).raw(6, delta(0, 0), base=b"\3").build(),
    "base missing": PackBuilder().ref_delta(B, A).build(),
    "cycle": PackBuilder().ref_delta(B, A).ref_delta(A, B).build(),
    "cycle through a duplicate": PackBuilder().ref_delta(A, A).add(A).build(),
    "base of another size": with_delta(delta(49, 1, insert(b"x"))),
    "copy outside the base": with_delta(delta(50, 10, copy(41, 10))),
    "result too short": with_delta(delta(50, 11, copy(0, 10))),
    "result too long": with_delta(delta(50, 9, copy(0, 10))),
    "insert cut short": with_delta(delta(50, 5, b"\5ab")),
    "copy cut short": with_delta(delta(50, 5, b"\x91\0")),
    "reserved instruction": with_delta(delta(50, 0, b"\0")),
    "malformed tree": PackBuilder().add(Object("tree", b"100644 a\0short")).build(),
    "malformed commit": PackBuilder().add(Object("commit", b"tree 12\n")).build(),
    "malformed tag": PackBuilder().add(Object("tag", b"object 12\n")).build(),
    "blob as root, before": PackBuilder().add(A, commit(A)).build(),
    "blob as root, after": PackBuilder().add(commit(A), A).build(),
}


@pytest.mark.parametrize("damage", DAMAGED)
def test_a_damaged_pack_is_refused_and_gets_no_idx(damage):
    with pytest.raises(CorruptData):
        receive([DAMAGED[damage]])
    assert not Path("in.idx").exists()


def test_an_error_names_the_offset_of_the_entry():
    with pytest.raises(CorruptData, match="at byte 12 "):
        receive([DAMAGED["size too low"]])


def test_a_pack_with_any_byte_changed_or_truncated_anywhere_is_refused():
    pack = PackBuilder().add(tree({"a": A}), A).ofs_delta(B, A).ref_delta(C, B).build()
    for at, byte in enumerate(pack):
        with pytest.raises(CorruptData):
            receive([pack[:at]])
        with pytest.raises((CorruptData, LimitExceeded)):
            receive([pack[:at], bytes([byte ^ 1 << at % 8]), pack[at + 1 :]])


@pytest.mark.parametrize(
    ("limit", "enough", "builder"),
    [
        ("max_objects", 2, PackBuilder().add(A, B)),
        ("max_object_bytes", 50, PackBuilder().add(A)),
        ("max_object_bytes", 100, PackBuilder().add(A).ofs_delta(B, A)),
        ("max_metadata_bytes", 29, PackBuilder().add(tree({"a": A}), A)),
        ("max_delta_bytes", 50 + 61 + 100, PackBuilder().add(A).ofs_delta(B, A)),
    ],
)
def test_a_limit_may_be_reached_but_not_passed(limit, enough, builder):
    assert receive([builder.build()], **{limit: enough})
    with pytest.raises(LimitExceeded, match=limit):
        receive([builder.build()], **{limit: enough - 1})


def test_a_huge_declared_size_is_refused_before_memory_is_taken():
    for pack in (PackBuilder().raw(3, b"x", size=1 << 50).build(), with_delta(delta(50, 1 << 50))):
        with pytest.raises(LimitExceeded):
            receive([pack])
