"""A damaged or incomplete pack is refused for its own cause, and none of it is kept."""

import pytest

import gitnet
from tests.hostile.serving import FILE, ROOT, offer
from tests.hostile.victim import OURS
from tests.support.git import git
from tests.support.packs import PackBuilder, blob, commit, copy, delta, insert, raw_tree, tag, tree

pytestmark = pytest.mark.engine

OTHER = blob(b"other\n")
PARENT = commit(ROOT)
TIP = commit(ROOT, PARENT)
EARLIER = [commit(tree({})), tree({})]


def whole() -> PackBuilder:
    return without(None)


def without(missing) -> PackBuilder:
    return PackBuilder().add(*(item for item in (TIP, PARENT, ROOT, FILE) if item != missing))


def with_delta(data: bytes) -> bytes:
    return whole().ofs_delta(OTHER, FILE, data).build()


DAMAGED = {
    "a wrong checksum": (whole().build(checksum=bytes(20)), "checksum is wrong"),
    "a wrong signature": (b"JUNK" + whole().build()[4:], "does not start like a pack"),
    "too low a count": (whole().build(count=3), "goes on after the 3 objects"),
    "too high a count": (whole().build(count=5), "ends after 4 of its 5 objects"),
    "a short stream": (whole().build()[:-30], "the pack ends after"),
    "too small a size": (whole().raw(3, b"12345", size=4).build(), "size that it declares"),
    "too large a size": (whole().raw(3, b"12345", size=6).build(), "size that it declares"),
    "an unknown type": (whole().raw(5, b"").build(), "unknown type"),
    "data that is not zlib": (whole().deflated(3, b"junk", 4).build(), "data is invalid"),
    "a copy outside its base": (with_delta(delta(8, 6, copy(4, 6))), "from outside its base"),
    "a delta's size that lies": (with_delta(delta(8, 6, insert(b"x"))), "size that it declares"),
    "a base's size that lies": (with_delta(delta(9, 1, insert(b"x"))), "base of another size"),
    "a base before the pack": (whole().raw(6, b"", base=b"\xff\x7f").build(), "outside the pack"),
    "a delta cycle": (without(FILE).ref_delta(FILE, OTHER).ref_delta(OTHER, FILE).build(), "cycle"),
    "a delta on itself": (without(FILE).ref_delta(FILE, FILE).build(), "cycle"),
    "a missing base": (without(FILE).ref_delta(FILE, OTHER).build(), f"{OTHER.id} is missing"),
    **{
        f"a missing {name}": (without(item).build(), f"did not send the object {item.id}")
        for name, item in {"tip": TIP, "parent": PARENT, "tree": ROOT, "blob": FILE}.items()
    },
}
ONE_OF_EACH_STAGE = ["a wrong checksum", "a missing base", "a missing blob"]


@pytest.mark.parametrize("damage", DAMAGED)
def test_a_clone_is_refused_for(victim, server, damage):
    pack, cause = DAMAGED[damage]
    offer(server, pack, TIP)
    victim.is_refused("clone", "--bare", server.url, OURS, saying=cause)


@pytest.mark.parametrize("damage", ONE_OF_EACH_STAGE)
async def test_the_library_raises_corrupt_data_for(protocol, server, damage):
    pack, cause = DAMAGED[damage]
    offer(server, pack, TIP)
    with pytest.raises(gitnet.CorruptData, match=cause):
        await gitnet.clone(server.url, OURS)
    assert not OURS.exists()


@pytest.mark.parametrize("damage", ONE_OF_EACH_STAGE)
@pytest.mark.parametrize("command", ["fetch", "fetch --unpack", "pull", "mirror"])
def test_an_update_keeps_no_ref_and_no_object_after(victim, server, command, damage):
    url = f"{server.url}/app.git"
    offer(server, PackBuilder().add(*EARLIER).build(), EARLIER[0])
    if command == "mirror":
        victim.succeeds(*(update := ["mirror", url, "--into", OURS]))
        repository = next(OURS.glob("*/app.git"))
    else:
        victim.succeeds("clone", url, repository := OURS)
        update = ["-C", OURS, *command.split()]
    pack, cause = DAMAGED[damage]
    offer(server, pack, TIP)
    victim.is_refused(*update, saying=cause)
    refs = git("for-each-ref", "--format=%(objectname)", cwd=repository)
    assert set(refs.split()) == {EARLIER[0].id}
    stored = git("cat-file", "--batch-all-objects", "--batch-check=%(objectname)", cwd=repository)
    assert set(stored.split()) == {item.id for item in EARLIER}


def test_a_tag_whose_target_is_missing_is_refused(victim, server):
    label = tag("v1", OTHER)
    offer(server, whole().add(label).build(), TIP, {"refs/tags/v1": label})
    victim.is_refused("clone", server.url, OURS, saying=f"did not send the object {OTHER.id}")


def test_a_blob_that_poses_as_a_directory_is_refused(victim, server):
    tip = commit(root := raw_tree(("40000", "sub", FILE)))
    offer(server, PackBuilder().add(tip, root, FILE).build(), tip)
    victim.is_refused("clone", "--bare", server.url, OURS, saying=[FILE.id, "not of the type"])
