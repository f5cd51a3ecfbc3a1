"""A selection holds what its tips reach and the receiver lacks."""

import random
from pathlib import Path

import pytest

from gitnet.errors import CorruptData, NotFound
from gitnet.store.walk_source import WalkSource
from tests.support import packs
from tests.support.git import Upstream, gitlink
from tests.support.sample import noise
from tests.support.selections import ids_of, packed, reached, receive, receiver_with, selected
from tests.support.stores import add_loose, add_pack, pack_files

pytestmark = pytest.mark.engine

PATHS = ["a", "a.b", "dir/a", "dir/b", "dir/sub/c", "dir.txt", "dir", "a/x", "z/y/x"]


def import_commits(repo, commits):
    """Import (date, numbers of the parents, changes) as branches, and return the ids."""
    stream = ""
    for number, (date, parents, changes) in enumerate(commits):
        stream += f"commit refs/heads/c{number}\nmark :{number + 1}\n"
        stream += f"committer A <a@example.com> {date} +0000\ndata <<END\n{number}\nEND\n"
        for place, parent in enumerate(parents):
            stream += f"{'merge' if place else 'from'} :{parent + 1}\n"
        for path, text in changes.items():
            stream += f"M 100644 inline {path}\ndata {len(text)}\n{text}\n"
        stream += f"\nget-mark :{number + 1}\n"
    return repo.git("fast-import", "--quiet", stdin=stream.encode()).split()


def random_history(repo, chance, skew):
    commits, lines = [], [chance.randbytes(20).hex() + "\n" for _ in range(30)]
    for number in range(40):
        near = range(max(0, number - 6), number)
        parents = chance.sample(near, min(len(near), chance.choice([0, *[1] * 12, 2, 2, 2, 3])))
        changes = {
            path: "".join(lines[chance.randrange(9) :]) + f"{path} {chance.randrange(9)}"
            for path in chance.sample(PATHS, chance.randrange(4))
        }
        commits.append((10**9 + 60 * number + chance.randint(-skew, skew), parents, changes))
    return import_commits(repo, commits)


@pytest.mark.parametrize("seed", range(16))
def test_a_random_push_is_complete_and_no_larger_than_that_of_git(seed):
    chance = random.Random(seed)
    algorithm = "sha256" if seed % 5 == 0 else "sha1"
    repo = Upstream.create(Path("repo.git").absolute(), algorithm=algorithm)
    skew = 10**6 * (seed % 2)
    repo.git("config", "fastimport.unpackLimit", "100000")
    commits = random_history(repo, chance, skew)
    tree = repo.resolve(f"{chance.choice(commits)}^{{tree}}")
    others = [tree, repo.tag("t", tree, message="Tree"), repo.tag("v", commits[9], message="One")]
    # Overlapping packs, and loose objects beside them.
    for commit in chance.sample(commits, seed % 4):
        flags = ["--delta-base-offset"] * chance.randrange(2)
        repo.git(
            "pack-objects", "--revs", *flags, "objects/pack/pack", stdin=f"{commit}\n".encode()
        )
    repo.git("prune-packed")
    tips = [*chance.sample(commits[20:], 3), chance.choice(others)]
    haves = chance.sample(commits[:30] + others, chance.randrange(4))
    thin, ofs_delta = seed % 3 > 0, seed % 7 > 1

    with selected(repo, tips, {*haves, "1" * len(tree)}) as selection:
        ids, pack = ids_of(selection), packed(selection, thin=thin, ofs_delta=ofs_delta)
        all_ours, all_theirs = reached(repo, tips), reached(repo, haves)
        assert all_ours - all_theirs <= ids <= reached(repo, tips, haves)
        assert set(selection.commits) == (all_ours - all_theirs) & set(commits)
        assert (len(selection), selection.missing) == (len(ids), [])
        listing = repo.git("cat-file", "--batch-all-objects", "--batch-check").splitlines()
        rows = map(str.split, listing)
        small = {name for name, kind, size in rows if kind == "blob" and int(size) < 1024}
        assert sorted(selection.small_blobs()) == sorted(small & ids)
    receiver = receiver_with(repo, haves)
    assert ids <= receive(receiver, pack, thin=thin).keys() <= ids | all_theirs
    assert reached(receiver, tips) == all_ours


@pytest.mark.parametrize("date", [1, 10**9 + 5000, 4 * 10**9])
def test_a_small_push_reads_little_of_a_long_history(repo, monkeypatch, date):
    history = [(10**9 + n, [n - 1] if n else [], {}) for n in range(1200)]
    *_, have, tip = import_commits(repo, [*history, (date, [1199], {})])
    reads, read = [], WalkSource.commit
    monkeypatch.setattr(WalkSource, "commit", lambda *args: reads.append(1) or read(*args))
    with selected(repo, [tip], [have]) as selection:
        assert ids_of(selection) == {tip}
    assert 0 < len(reads) < 600


def test_a_run_of_wrong_dates_does_not_hide_what_the_receiver_has(repo):
    dates = [10**9, *range(1000, 1100)]
    history = [(date, [n - 1] if n else [], {}) for n, date in enumerate(dates)]
    *_, have, tip = import_commits(repo, [*history, (10**9 + 1, [0], {})])
    with selected(repo, [tip], [have]) as selection:
        assert ids_of(selection) == {tip}


def test_a_reworded_commit_goes_alone(repo):
    base = repo.commit({"a": "1"})
    old = repo.commit({"b": "2"})
    new = repo.commit({"b": "2"}, parent=base, message="Better words")
    with selected(repo, [new], [old]) as selection:
        assert ids_of(selection) == {new}


def test_gitlinks_replace_refs_and_grafts_are_not_followed(repo):
    other = repo.commit({"secret": "1"}, "other")
    first = repo.commit({"a": "1", "module": gitlink(other)})
    tip = repo.commit({"a": "2"})
    expected = reached(repo, [tip])
    repo.git("replace", first, other)
    (repo.path / "info").mkdir()
    (repo.path / "info/grafts").write_text(f"{tip} {other}\n")
    with selected(repo, [tip]) as selection:
        assert ids_of(selection) == expected
        assert receive(receiver_with(repo, []), packed(selection)).keys() == expected


def test_the_walk_stops_at_each_kind_of_shallow_boundary(repo):
    one, two, three = (repo.commit({"a": str(number)}) for number in range(3))
    side = repo.commit({"b": "side"}, "side", parent=one)
    with selected(repo, [three], shallow=[two]) as selection:
        assert selection.commits == [two, three]
    with selected(repo, [three], [two], their_shallow=[two]) as selection:
        assert selection.commits == [three]
    with selected(repo, [side], [three], their_shallow=[two]) as selection:
        assert ids_of(selection) == reached(repo, [side])
    (repo.path / "shallow").write_text(f"{three}\n")
    with selected(repo, [three]) as selection:
        assert ids_of(selection) == reached(repo, [three])
        assert selection.commits == [three]


@pytest.mark.parametrize("has_root", [True, False])
def test_a_partial_clone_lacks_only_what_the_receiver_lacks_too(repo, has_root):
    kept, old, new = (packs.blob(noise(500) + bytes([number])) for number in range(3))
    folder = packs.tree({"x": packs.blob(b"x")})
    before = packs.tree({"a": kept, "b": old, "dir": folder})
    after = packs.tree({"a": kept, "b": new, "dir": folder}) if has_root else before
    tip = packs.commit(after, have := packs.commit(before))
    present = [have, tip, *([before, after, new] if has_root else [])]
    add_pack(repo, packs.PackBuilder().add(*present), "--promisor")
    with selected(repo, [tip.id], [have.id]) as selection:
        assert selection.missing == []
        assert ids_of(selection) == {item.id for item in present} - {have.id, before.id}
        assert packed(selection)[8:12] == len(selection).to_bytes(4)
    with selected(repo, [tip.id]) as selection:
        lacking = [kept, old, folder] if has_root else [before]
        assert sorted(selection.missing) == sorted(item.id for item in lacking)
        with pytest.raises(NotFound, match="there is no object"):
            packed(selection)


def test_an_absent_tip_or_parent_is_missing(repo):
    parent = packs.commit(root := packs.tree({"a": (blob := packs.blob(b"a"))}))
    add_pack(repo, packs.PackBuilder().add(tip := packs.commit(root, parent), root, blob))
    with selected(repo, [tip.id, "2" * 40]) as selection:
        assert sorted(selection.missing) == sorted([parent.id, "2" * 40])


def test_a_blob_can_be_a_tip_or_a_have(repo):
    tip = repo.commit({"a": "1"})
    blob, loose = repo.resolve("main:a"), add_loose(repo, b"2")
    with selected(repo, [tip, other := loose.parent.name + loose.name], [blob]) as selection:
        assert ids_of(selection) == {tip, repo.resolve("main^{tree}"), other}


@pytest.mark.parametrize("kind", ["blob", "tree"])
def test_a_root_that_is_no_proper_tree_is_an_error(repo, kind):
    root = repo.git("hash-object", "-w", "--literally", "-t", kind, "--stdin", stdin=b"100644 a")
    text = f"tree {root}\n\n".encode()
    tip = repo.git("hash-object", "-w", "--literally", "-t", "commit", "--stdin", stdin=text)
    repo.git("pack-objects", "--window=0", "objects/pack/pack", stdin=f"{root}\n".encode())
    assert pack_files(repo)
    with pytest.raises(CorruptData, match="tree"), selected(repo, [tip]):
        pass
