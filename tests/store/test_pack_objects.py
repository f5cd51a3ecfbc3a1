"""A selection becomes a small pack that git accepts, and damage is never passed on."""

import io
import zlib
from itertools import pairwise
from pathlib import Path
from threading import Event

import pytest

from gitnet.errors import ConfigError, CorruptData
from gitnet.limits import MIB
from gitnet.stopping import Stopped, stop_request
from gitnet.store.pack_objects import write_pack
from tests.support import packs
from tests.support.git import Upstream
from tests.support.sample import noise
from tests.support.selections import ids_of, packed, reached, receive, receiver_with, selected
from tests.support.stores import TEXT, add_loose, add_pack, loose_files, pack_files

pytestmark = pytest.mark.engine


def versions(count):
    return [packs.blob(TEXT + b"%d" % number) for number in range(count)]


def history_of(blobs):
    """The commits that give one file each content in turn, and their trees."""
    trees = [packs.tree({"file": blob}) for blob in blobs]
    commits = []
    for tree in trees:
        commits.append(packs.commit(tree, *commits[-1:]))
    return commits, trees


def overwrite(path, data):
    path.chmod(0o644)
    path.write_bytes(data)


@pytest.mark.parametrize("algorithm", ["sha1", "sha256"])
def test_nothing_to_send_makes_an_empty_pack(algorithm):
    repo = Upstream.create(Path("repo.git").absolute(), algorithm=algorithm)
    tip = repo.commit({"a": "1"})
    with selected(repo, [tip], [tip]) as selection:
        assert receive(repo, packed(selection)) == {}


@pytest.mark.parametrize("stored", ["loose", "two packs", "one pack", "idx 1", "alternate"])
def test_a_changed_line_costs_little_however_it_is_stored(repo, stored):
    text = noise(100_000).hex()
    have = repo.commit({"dir/file": text})
    if stored in ("two packs", "alternate"):
        repo.git("repack", "-dq")
    if stored == "alternate":
        lender, repo = repo, Upstream.create(Path("borrower.git").absolute())
        (repo.path / "objects/info/alternates").write_text(f"{lender.path}/objects\n")
    tip = repo.commit({"dir/file": f"{text[:5000]}A new line\n{text[5000:]}"}, parent=have)
    if stored.endswith(("packs", "pack", "1")):
        version = 1 if stored == "idx 1" else 2
        repo.git("-c", f"pack.indexVersion={version}", "repack", "-dq", "--no-write-bitmap-index")
    with selected(repo, [tip], [have]) as selection:
        thin, whole = packed(selection), packed(selection, thin=False)
    assert len(thin) < 500 < 100_000 < len(whole)
    receiver = receiver_with(repo, [have])
    assert receive(receiver, thin)[repo.resolve("main:dir/file")] == 1
    assert receive(receiver, whole, thin=False).keys() == reached(repo, [tip], [have])
    with selected(repo, [tip]) as selection:
        assert len(packed(selection)) < len(whole) + 1000


def test_a_whole_pack_is_copied_byte_for_byte(repo):
    for number in range(4):
        tip = repo.commit({"file": TEXT + b"%d" % number, "large": noise(3 * MIB // 2)})
    repo.git("-c", "pack.compression=1", "repack", "-adFq")
    with selected(repo, [tip]) as selection:
        assert packed(selection) == pack_files(repo).pop().read_bytes()


def test_a_stored_base_that_only_another_branch_reaches_stays_here(repo):
    secret, public = packs.blob(TEXT + b"password"), packs.blob(TEXT)
    (tip,), trees = history_of([public])
    add_pack(repo, packs.PackBuilder().add(secret, tip, *trees).ofs_delta(public, secret))
    with selected(repo, [tip.id]) as selection:
        assert receive(receiver_with(repo, []), packed(selection)).keys() == ids_of(selection)
        assert secret.id not in ids_of(selection)


def test_packs_whose_deltas_run_in_opposite_directions_make_no_cycle(repo):
    one, two, three = blobs = versions(3)
    commits, trees = history_of(blobs)
    add_pack(repo, packs.PackBuilder().ref_delta(one, two).add(two, *commits))
    add_pack(repo, packs.PackBuilder().add(three, *trees[1:]).ofs_delta(two, three))
    add_pack(repo, packs.PackBuilder().add(one, trees[0]).ofs_delta(three, one))
    with selected(repo, [commits[-1].id]) as selection:
        depths = receive(receiver_with(repo, []), packed(selection))
    assert sorted(depths[blob.id] for blob in blobs)[1] > 0


@pytest.mark.parametrize(("is_chain", "deepest"), [(True, 100), (False, 50)])
def test_chains_have_a_bounded_depth(repo, is_chain, deepest):
    commits, trees = history_of(blobs := versions(130))
    builder = packs.PackBuilder().add(*commits, *trees, blobs[0])
    for base, blob in pairwise(blobs):
        builder.ofs_delta(blob, base)
    if is_chain:
        add_pack(repo, builder)
    else:
        repo.git("unpack-objects", stdin=builder.build())
    with selected(repo, [commits[-1].id]) as selection:
        assert max(receive(receiver_with(repo, []), packed(selection)).values()) == deepest


def test_without_ofs_delta_a_base_is_named_by_its_id(repo):
    one, two = versions(2)
    add_pack(repo, packs.PackBuilder().add(one).ofs_delta(two, one))
    with selected(repo, [one.id, two.id]) as selection:
        assert one.digest in packed(selection, ofs_delta=False)
        assert one.digest not in packed(selection)


@pytest.mark.parametrize("size", [1000, 2 * MIB])
def test_a_damaged_entry_is_an_error(repo, size):
    path = add_pack(repo, packs.PackBuilder().add(blob := packs.blob(noise(size))))
    data = bytearray(path.read_bytes())
    data[-100] ^= 1
    overwrite(path, data)
    with selected(repo, [blob.id]) as selection, pytest.raises(CorruptData, match="its CRC"):
        packed(selection)


@pytest.mark.parametrize("revision", ["main:file", "main~:file"])
def test_a_loose_object_or_base_with_other_content_is_an_error(repo, revision):
    have, tip = (repo.commit({"file": TEXT + end}) for end in (b"1", b"2"))
    blob = repo.resolve(revision)
    overwrite(
        repo.path / "objects" / blob[:2] / blob[2:], add_loose(repo, TEXT + b"3").read_bytes()
    )
    with selected(repo, [tip], [have]) as selection, pytest.raises(CorruptData, match=blob):
        packed(selection)


def test_a_repack_after_the_selection_loses_nothing(repo):
    repo.commit({"file": TEXT})
    repo.git("repack", "-dq")
    tip, old = repo.commit({"file": TEXT + b"1", "small": "1"}), pack_files(repo)
    with selected(repo, [tip]) as selection:
        repo.git("repack", "-adq")
        assert not loose_files(repo)
        assert not old & pack_files(repo)
        assert selection.small_blobs() == [repo.resolve("main:small")]
        assert receive(receiver_with(repo, []), packed(selection)).keys() == reached(repo, [tip])


@pytest.mark.parametrize(
    ("settings", "level"),
    [
        ({"core.bigFileThreshold": "1k"}, -1),
        ({"pack.window": "0", "core.compression": "0"}, 0),
        ({"pack.depth": "0", "core.compression": "0", "pack.compression": "1"}, 1),
    ],
)
def test_settings_choose_the_level_and_turn_deltas_off(repo, settings, level):
    have, tip = (repo.commit({"file": TEXT + end}) for end in (b"1", b"2"))
    for key, value in settings.items():
        repo.git("config", key, value)
    with selected(repo, [tip], [have]) as selection:
        assert zlib.compress(TEXT + b"2", level) in packed(selection)


def test_a_level_that_zlib_lacks_is_an_error(repo):
    tip = repo.commit({"a": "1"})
    repo.git("config", "pack.compression", "10")
    with selected(repo, [tip]) as selection, pytest.raises(ConfigError, match="-1 to 9"):
        packed(selection)


@pytest.mark.parametrize("is_packed", [False, True])
def test_progress_and_cancelling_reach_inside_a_large_blob(repo, is_packed):
    repo.git("config", "core.compression", "0")
    path = add_loose(repo, noise(4 * MIB))
    blob, file, seen, stop = path.parent.name + path.name, io.BytesIO(), [], Event()
    if is_packed:
        repo.git("pack-objects", "objects/pack/pack", stdin=f"{blob}\n".encode())
    with selected(repo, [blob]) as selection:
        write_pack(
            selection, file, thin=True, ofs_delta=True, on_progress=lambda *n: seen.append(n)
        )
        assert len(seen) > 3
        assert seen[-1] == (1, file.tell())
        token, file = stop_request.set(stop), io.BytesIO()
        with pytest.raises(Stopped):
            write_pack(
                selection, file, thin=True, ofs_delta=True, on_progress=lambda *_: stop.set()
            )
        stop_request.reset(token)
        assert file.tell() < 3 * MIB
