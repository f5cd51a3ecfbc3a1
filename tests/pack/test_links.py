from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gitnet.errors import CorruptData
from gitnet.limits import MIB, Limits
from gitnet.objects.ids import SHA1
from gitnet.pack.incoming import IncomingPack
from tests.support.packs import (
    Object,
    PackBuilder,
    blob,
    commit,
    copy,
    delta,
    insert,
    raw_tree,
    tag,
    tree,
)

A, B = blob(b"a"), blob(b"b")


def absent(builder, shallow=(), cache=MIB):
    with closing(IncomingPack("in.pack", SHA1, Limits())) as incoming:
        incoming.indexer.mark_shallow([item.digest for item in shallow])
        incoming.write([builder.build()])
        while incoming.advance(cache):
            pass
        incoming.end_transfer()
        return incoming.absent()


def test_every_kind_of_link_is_followed_except_a_gitlink():
    folder, link = tree({"b": B}), blob(b"target")
    parent, module, tagged = (commit(folder, message=text) for text in "abc")
    root = raw_tree(
        ("100644", "a", A),
        ("100755", "b", B),
        ("40000", "d", folder),
        ("120000", "l", link),
        ("160000", "m", module),
    )
    builder = PackBuilder().add(commit(root, parent), tag("v1", tagged), root, A)
    assert absent(builder) == {item.id: item.type for item in (B, folder, link, parent, tagged)}


def test_the_parents_of_a_shallow_commit_are_not_links():
    root = tree({})
    tip = commit(root, commit(root))
    assert absent(PackBuilder().add(tip), shallow=[tip]) == {root.id: "tree"}


def test_an_entry_hidden_in_a_name_of_the_base_is_found_when_a_copy_starts_there():
    base = raw_tree(("100644", "x40000 inner", A), ("100644", "y", B))
    data = base.data[8:]
    instructions = delta(len(base.data), len(data), copy(8, len(data)))
    with pytest.raises(CorruptData, match=A.id):
        absent(PackBuilder().add(base).ofs_delta(Object("tree", data), base, instructions))


def test_a_copy_that_ends_inside_an_id_does_not_hide_the_new_id():
    base = tree({"a": A, "b": B})
    data = base.data[:-1] + b"!"
    instructions = delta(len(data), len(data), copy(0, len(data) - 1), insert(b"!"))
    builder = PackBuilder().add(A, B, base).ofs_delta(Object("tree", data), base, instructions)
    assert absent(builder) == {data[-20:].hex(): "blob"}


ENTRY_SIZE = 29
# Where a copy starts within its entry is set by where it lands, so the result is a valid tree.
SPLICE = st.tuples(st.integers(0, 7), st.integers(1, 120), st.booleans())


@given(st.lists(st.lists(SPLICE, max_size=6), min_size=1, max_size=3), st.sampled_from([0, MIB]))
def test_trees_spliced_from_their_bases_link_to_exactly_the_ids_that_they_hold(generations, cache):
    files = {name: blob(name.encode()) for name in "abcdefgh"}
    base = tree(files)
    builder = PackBuilder().add(base, *files.values())
    named = set()
    for generation, splices in enumerate(generations):
        fresh = tree({name: blob(f"{name}{generation}".encode()) for name in files}).data
        data, instructions = b"", []
        for entry, length, copied in [*splices, (0, None, True)]:
            source = base.data if copied else fresh
            start = (entry * ENTRY_SIZE + len(data) % ENTRY_SIZE) % len(source)
            piece = source[start : start + (length or ENTRY_SIZE - start)]
            instructions.append(copy(start, len(piece)) if copied else insert(piece))
            data += piece
        result = Object("tree", data)
        builder.ofs_delta(result, base, delta(len(base.data), len(data), *instructions))
        named |= {data[at + 9 : at + ENTRY_SIZE].hex() for at in range(0, len(data), ENTRY_SIZE)}
        base = result
    assert set(absent(builder, cache=cache)) == named - {item.id for item in files.values()}
