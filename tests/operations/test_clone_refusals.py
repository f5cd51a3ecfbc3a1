"""Damaged packs and unsafe names are refused, and leave nothing behind."""

import os
from pathlib import Path

import pytest

import gitnet
from tests.support import cli, quirks, wire
from tests.support.git import git
from tests.support.packs import (
    PackBuilder,
    blob,
    commit,
    copy,
    delta,
    raw_tree,
    serve_pack,
    tag,
    tree,
)

FILE = blob(b"content\n")
OTHER = blob(b"other\n")
ROOT = tree({"file": FILE})
PARENT = commit(ROOT)
TIP = commit(ROOT, PARENT)


def whole() -> PackBuilder:
    return PackBuilder().add(TIP, PARENT, ROOT, FILE)


def without(missing) -> PackBuilder:
    return PackBuilder().add(*(item for item in (TIP, PARENT, ROOT, FILE) if item != missing))


DAMAGED = {
    "a wrong checksum": whole().build(checksum=bytes(20)),
    "a wrong signature": b"JUNK" + whole().build()[4:],
    "too low a count": whole().build(count=3),
    "too high a count": whole().build(count=5),
    "too small a size": whole().raw(3, b"12345", size=4).build(),
    "too large a size": whole().raw(3, b"12345", size=6).build(),
    "an unknown type": whole().raw(5, b"").build(),
    "a copy outside its base": whole().ofs_delta(OTHER, FILE, delta(8, 6, copy(4, 6))).build(),
    "a delta cycle": without(FILE).ref_delta(FILE, OTHER).ref_delta(OTHER, FILE).build(),
    "a missing base": without(FILE).ref_delta(FILE, OTHER).build(),
    "a missing tip": without(TIP).build(),
    "a missing parent": without(PARENT).build(),
    "a missing tree": without(ROOT).build(),
    "a missing blob": without(FILE).build(),
}


@pytest.mark.parametrize("pack", DAMAGED.values(), ids=list(DAMAGED))
async def test_a_pack_is_refused_for(server, pack):
    server.use(serve_pack(pack, {"refs/heads/main": TIP}))
    with pytest.raises(gitnet.CorruptData):
        await gitnet.clone(server.url, "ours", bare=True)
    assert os.listdir() == []


async def test_a_tag_whose_target_is_missing_is_refused(server):
    label = tag("v1", OTHER)
    refs = {"refs/heads/main": TIP, "refs/tags/v1": label}
    server.use(serve_pack(whole().add(label).build(), refs))
    with pytest.raises(gitnet.CorruptData):
        await gitnet.clone(server.url, "ours")
    assert os.listdir() == []


async def test_a_short_pack_in_a_whole_response_is_refused(server, url):
    server.use(quirks.rewrite_pack(lambda pack: wire.pack_packets(pack[:-100])))
    with pytest.raises(gitnet.CorruptData):
        await gitnet.clone(url, "ours")
    assert os.listdir() == []


async def assert_tree_is_refused(server, root, *others):
    tip = commit(root)
    server.use(serve_pack(PackBuilder().add(tip, root, *others).build(), {"refs/heads/main": tip}))
    with pytest.raises(gitnet.UnsafeContent):
        await gitnet.clone(server.url, "ours")


@pytest.mark.parametrize(
    "name",
    ["..", ".", ".git", ".GIT", ".git.", ".git ", ".git::$INDEX_ALLOCATION", "GIT~1", "../up"],
)
@pytest.mark.parametrize("nested", [False, True], ids=["at the top", "nested"])
async def test_an_unsafe_directory_name_is_refused(server, name, nested):
    unsafe = raw_tree(("40000", name, ROOT))
    trees = [tree({"sub": unsafe}), unsafe] if nested else [unsafe]
    await assert_tree_is_refused(server, *trees, ROOT, FILE)
    assert os.listdir() == []


async def test_a_symlink_named_gitmodules_is_refused(server):
    target = blob(b"elsewhere")
    await assert_tree_is_refused(server, raw_tree(("120000", ".gitmodules", target)), target)
    assert os.listdir() == []


async def test_no_file_is_written_through_a_symlink(server):
    os.mkdir("outside")
    target = blob(b"../outside")
    root = raw_tree(("120000", "door", target), ("40000", "door", ROOT))
    await assert_tree_is_refused(server, root, target, ROOT, FILE)
    assert list(Path().rglob("*")) == [Path("outside")]


@pytest.mark.parametrize(
    "name", ["refs/heads/../../../../escape", "refs/tags/a.lock", "refs/heads/\x1b[2Jescape"]
)
@pytest.mark.parametrize("flags", [[], ["--mirror"]], ids=["plain", "mirror"])
def test_an_unsafe_ref_is_skipped_with_a_warning(protocol, server, name, flags):
    server.use(serve_pack(whole().build(), {"refs/heads/main": TIP, name: PARENT}))
    outcome = cli.gitnet("clone", *flags, server.url, "ours")
    assert outcome.code == 0
    assert name[-6:] in outcome.stderr
    assert "\x1b" not in outcome.stderr
    assert set(git("-C", "ours", "for-each-ref", "--format=%(objectname)").split()) == {TIP.id}
    assert not list(Path().rglob("*escape"))
