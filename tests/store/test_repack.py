"""Which packs and loose objects are merged, and which are left alone."""

from pathlib import Path

import pytest

from tests.support import packs
from tests.support.compare import assert_sound_packs
from tests.support.git import Upstream, git, run_git
from tests.support.sample import noise
from tests.support.stores import (
    TEXT,
    add_blobs,
    add_history,
    add_loose,
    add_pack,
    contents,
    loose_files,
    pack_files,
    repack,
    snapshot,
)


@pytest.mark.parametrize("algorithm", ["sha1", "sha256"])
def test_no_object_is_dropped_whether_or_not_a_ref_reaches_it(algorithm):
    repo = Upstream.create(Path("repo.git").absolute(), algorithm=algorithm)
    add_history(repo)
    repo.set_ref("refs/heads/main", "main~2")
    repo.delete("refs/tags/v1")
    add_loose(repo, b"")
    add_loose(repo, noise(1_200_000))
    before = contents(repo)
    repack(repo, "-a")
    assert contents(repo) == before
    assert len(pack_files(repo)) == 1
    assert not loose_files(repo)
    assert_sound_packs(repo.path)


def test_deltas_stay_deltas_and_a_shared_object_is_stored_once(repo):
    base, one, two, three = (packs.blob(TEXT + b"+" * number) for number in range(4))
    large = packs.blob(noise(1_200_000))
    add_loose(repo, base.data)
    add_pack(repo, packs.PackBuilder().ref_delta(one, base).add(base, large, packs.blob(b"")))
    add_pack(repo, packs.PackBuilder().add(one).ofs_delta(two, one).ofs_delta(three, two))
    before = contents(repo)
    repack(repo, "-a")
    [merged] = pack_files(repo)
    rows = [line.split() for line in repo.git("verify-pack", "-v", merged).splitlines()]
    bases = {row[0]: row[6] for row in rows if len(row) == 7}
    assert bases == {one.id: base.id, two.id: one.id, three.id: two.id}
    assert int.from_bytes(merged.read_bytes()[8:12]) == 6
    assert contents(repo) == before


def test_only_small_packs_are_merged_and_a_second_run_changes_nothing(repo):
    large = add_blobs(repo, "large", 50)
    small = {add_blobs(repo, label, 2) for label in "abc"}
    repack(repo)
    assert pack_files(repo) & {large, *small} == {large}
    assert len(pack_files(repo)) == 2
    before = snapshot(repo.path)
    repack(repo)
    assert snapshot(repo.path) == before


def test_a_pack_that_holds_everything_already_survives_being_written_again(repo):
    add_loose(repo, b"a 0")
    whole = add_blobs(repo, "a", 3)
    add_blobs(repo, "a", 1)
    before = contents(repo)
    repack(repo, "-a")
    assert pack_files(repo) == {whole}
    assert contents(repo) == before


@pytest.mark.parametrize("mark", [".keep", ".promisor", ".mtimes"])
def test_kept_promisor_and_cruft_packs_are_left_alone(repo, mark):
    if mark == ".mtimes":
        add_loose(repo, b"garbage")
        repo.git("repack", "--cruft", "-dq")
    else:
        add_blobs(repo, "special", 1, f"--{mark[1:]}")
    special = snapshot(repo.path / "objects/pack")
    assert pack_files(repo, f"*{mark}")
    for label in "ab":
        add_blobs(repo, label)
    before = contents(repo)
    repack(repo, "-a")
    assert special.items() <= snapshot(repo.path / "objects/pack").items()
    assert len(pack_files(repo)) == 2
    assert len(pack_files(repo, f"*{mark}")) == 1
    assert contents(repo) == before


def test_many_promisor_packs_merge_only_with_each_other(repo):
    repo.git("config", "remote.origin.promisor", "true")
    root = packs.tree({"promised": packs.blob(b"absent")})
    add_pack(repo, packs.PackBuilder().add(tip := packs.commit(root), root), "--promisor")
    repo.set_ref("refs/heads/main", tip.id)
    for number in range(8):
        add_blobs(repo, str(number), 1, "--promisor")
    own = add_blobs(repo, "own")
    repack(repo, "-a")
    [mark] = pack_files(repo, "*.promisor")
    assert pack_files(repo) == {own, mark.with_suffix(".pack")}
    repo.git("fsck")


def test_what_an_interrupted_removal_left_of_a_pack_is_cleared(repo):
    add_blobs(repo, "gone", 1, "--promisor").unlink()
    repack(repo)
    assert not pack_files(repo, "*")


def test_borrowed_and_precious_objects_are_not_touched(repo):
    add_history(repo, 2)
    before = snapshot(repo.path / "objects")
    git("clone", "--bare", "--shared", repo.path, "borrower.git")
    repack(borrower := Upstream(Path("borrower.git")), "-a")
    assert not pack_files(borrower)
    repo.git("config", "extensions.preciousObjects", "true")
    repack(repo, "-a")
    assert snapshot(repo.path / "objects") == before


@pytest.mark.parametrize("flag", ["--bitmap", "--incremental"])
def test_nothing_that_git_wrote_about_a_merged_pack_is_left(repo, flag):
    repo.commit({"first": "first"})
    repo.git("-c", "pack.writeReverseIndex=true", "repack", "-adbq")
    add_history(repo, 2)
    usage = run_git("multi-pack-index", "write", "-h", cwd=repo.path).stdout.decode()
    if flag.lstrip("-") not in usage:
        pytest.skip(f"this git has no multi-pack-index {flag}")
    repo.git("multi-pack-index", "write", flag)
    repo.git("commit-graph", "write", "--reachable")
    assert all(pack_files(repo, name) for name in ("multi-*", "pack-*.rev", "pack-*.bitmap"))
    before = contents(repo)
    repack(repo, "-a")
    assert sorted(path.suffix for path in pack_files(repo, "*")) == [".idx", ".pack"]
    [pack] = pack_files(repo, "*.pack")
    assert (repo.path / "objects/info/packs").read_text() == f"P {pack.name}\n\n"
    assert contents(repo) == before
    repo.git("fsck")


def test_the_lock_of_a_git_that_is_writing_a_multi_pack_index_stays(repo):
    add_history(repo, 2)
    (lock := repo.path / "objects/pack/multi-pack-index.lock").touch()
    repack(repo, "-a")
    assert lock.exists()
