"""Upkeep: merging packs and loose objects, and packing refs."""

import itertools
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import pytest

from gitnet import Client, Repository
from tests.support import packs
from tests.support.cli import assert_failed, gitnet
from tests.support.compare import assert_sound_packs
from tests.support.faults import FULL_DISK, KILL, FaultDriver
from tests.support.git import Upstream, git, run_git
from tests.support.sample import noise

TEXT = noise(1000).hex().encode()


@pytest.fixture
def repo() -> Upstream:
    return Upstream.create(Path("repo.git").absolute())


def repack(repo: Upstream, *flags: str) -> None:
    outcome = gitnet("-C", repo.path, "repack", *flags)
    assert outcome.code == 0, outcome.stderr


def add_pack(repo: Upstream, builder: packs.PackBuilder, *marks: str) -> Path:
    name = repo.git("index-pack", "--stdin", "--rev-index", *marks, stdin=builder.build())
    return repo.path / f"objects/pack/pack-{name.split()[1]}.pack"


def add_blobs(repo: Upstream, label: str, count: int = 1, *marks: str) -> Path:
    blobs = (packs.blob(f"{label} {number}".encode()) for number in range(count))
    return add_pack(repo, packs.PackBuilder().add(*blobs), *marks)


def add_loose(repo: Upstream, data: bytes) -> Path:
    object_id = repo.git("hash-object", "-w", "--stdin", stdin=data)
    return repo.path / "objects" / object_id[:2] / object_id[2:]


def add_history(repo: Upstream, commits: int = 3) -> None:
    """A pack for each commit, then a loose tag and a loose blob that nothing reaches."""
    for number in range(commits):
        repo.commit({"file": TEXT + b"%d" % number})
        repo.git("repack", "-dq")
    repo.tag("v1", message="One")
    add_loose(repo, b"unreachable")


def pack_files(repo: Upstream, pattern: str = "*.pack") -> set[Path]:
    return set((repo.path / "objects/pack").glob(pattern))


def loose_files(repo: Upstream) -> list[Path]:
    return list(repo.path.glob("objects/??/*"))


def loose_refs(repo: Upstream) -> set[str]:
    paths = (repo.path / "refs").rglob("*")
    return {str(path.relative_to(repo.path)) for path in paths if path.is_file()}


def contents(repo: Upstream) -> tuple[str, str]:
    """Every object and ref, as git reads them."""
    return repo.git("cat-file", "--batch-all-objects", "--batch"), repo.git("for-each-ref")


def snapshot(directory: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in directory.rglob("*") if path.is_file()}


def overwrite(path: Path, data: bytes) -> None:
    path.unlink()
    path.write_bytes(data)


async def test_a_mirror_has_few_packs_after_200_fetches_that_each_keep_one(server):
    mirror, answers, counts = Upstream(Path("m.git").absolute()), [], []
    server.use(lambda request, forward: answers[-1](request, forward))
    old, parents = None, []
    async with Client() as client:
        for number in range(201):
            new = packs.blob((old.data if old else TEXT) + b"%d\n" % number)
            root = packs.tree({"file": new})
            tip = packs.commit(root, *parents)
            builder = packs.PackBuilder().add(tip, root)
            thin = builder.ref_delta(new, old) if old else builder.add(new)
            answers.append(packs.serve_pack(thin.build(), {"refs/heads/main": tip}))
            [result] = await client.mirror([(f"{server.url}/any.git", "m.git")])
            assert result.status == ("updated" if old else "cloned"), result.error
            if not old:
                mirror.git("config", "fetch.unpackLimit", "1")
            assert not loose_files(mirror)
            counts.append(len(pack_files(mirror)))
            old, parents = new, [tip]
    assert counts[:3] == [1, 2, 3]
    assert max(counts) <= 12
    assert mirror.git("rev-list", "--count", "main") == "201"
    assert mirror.git("fsck", "--strict") == ""
    assert not loose_refs(mirror)
    assert_sound_packs(mirror.path)


@pytest.mark.parametrize(
    ("setting", "is_merged"),
    [("gc.auto=6700", True), ("gc.auto=0", False), ("maintenance.auto=false", False)],
)
def test_a_fetch_merges_a_pile_of_packs_unless_told_not_to(repo, url, setting, is_merged):
    pile = {add_blobs(repo, str(number)) for number in range(9)}
    outcome = gitnet("-C", repo.path, "-c", setting, "fetch", url, "main:main")
    assert outcome.code == 0, outcome.stderr
    assert pile & pack_files(repo) == (set() if is_merged else pile)
    repo.git("fsck")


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
    assert not (repo.path / "objects/info/packs").exists()
    assert contents(repo) == before
    repo.git("fsck")


def test_the_lock_of_a_git_that_is_writing_a_multi_pack_index_stays(repo):
    add_history(repo, 2)
    (lock := repo.path / "objects/pack/multi-pack-index.lock").touch()
    repack(repo, "-a")
    assert lock.exists()


def test_a_reader_finds_every_object_while_they_move(repo):
    add_history(repo, 2)
    repo.commit({"file": TEXT + b"2"})
    stop = Event()

    def read_everything(reader: Repository) -> None:
        for number, revision in enumerate(["v1~1", "v1", "main"]):
            assert reader.read_file("file", revision) == TEXT + b"%d" % number

    def read_until_stopped() -> None:
        while not stop.is_set():
            with Repository(repo.path) as reader:
                read_everything(reader)

    with Repository(repo.path) as early, ThreadPoolExecutor(1) as pool:
        early.read_file("file", "v1")
        reading = pool.submit(read_until_stopped)
        try:
            for number in range(5):
                add_blobs(repo, str(number))
                repack(repo, "-a")
        finally:
            stop.set()
        reading.result()
        read_everything(early)


@pytest.mark.parametrize("damage", ["flipped", "cut short", "emptied", "idx", "loose", "misnamed"])
def test_damage_is_refused_and_nothing_is_removed(repo, damage):
    add_blobs(repo, "sound", 3)
    pack, loose = add_blobs(repo, "other", 3), add_loose(repo, b"loose")
    data = pack.read_bytes()
    victim, damaged = {
        "flipped": (pack, data[:18] + bytes([data[18] ^ 1]) + data[19:]),
        "cut short": (pack, data[:-30]),
        "emptied": (pack, b""),
        "idx": (pack.with_suffix(".idx"), b"no index"),
        "loose": (loose, loose.read_bytes()[:-6]),
        "misnamed": (loose, add_loose(repo, b"another").read_bytes()),
    }[damage]
    overwrite(victim, damaged)
    before = snapshot(repo.path)
    assert_failed(gitnet("-C", repo.path, "repack", "-a"), 1, victim.name)
    assert snapshot(repo.path) == before


def test_an_idx_with_a_wrong_id_is_not_copied_under_a_new_checksum(repo):
    add_blobs(repo, "sound", 3)
    idx = add_blobs(repo, "other").with_suffix(".idx")
    raw_id = packs.blob(b"other 0").digest
    overwrite(idx, idx.read_bytes().replace(raw_id, raw_id[:-1] + bytes([raw_id[-1] ^ 1])))
    before = snapshot(repo.path)
    assert_failed(gitnet("-C", repo.path, "repack", "-a"), 1, idx.name)
    assert snapshot(repo.path) == before


@pytest.mark.parametrize("start", ["loose", "packed", "unpeeled"])
def test_packed_refs_are_what_git_writes(sample, start):
    if start != "loose":
        sample.git("pack-refs", "--all")
    if start == "unpeeled":
        lines = (sample.path / "packed-refs").read_text().splitlines(keepends=True)
        (sample.path / "packed-refs").write_text("".join(x for x in lines if x[0] not in "#^"))
    sample.tag("v1.0", "topic")
    sample.tag("latest", message="Annotated now")
    sample.tag("nested", "v2.0", message="A tag of a tag")
    sample.tag("tree", "main^{tree}", message="A tag of a tree")
    for name in ("heads/a/b", "heads/a.b", "heads/é", "bisect/bad"):
        sample.set_ref(f"refs/{name}", "main")
    sample.git("symbolic-ref", "refs/remotes/origin/HEAD", "refs/heads/main")
    (sample.path / "refs/heads/broken").write_text("1" * 40 + "\n")
    twin = sample.copy(Path("twin.git"))
    twin.git("pack-refs", "--all")
    repack(sample)
    assert (sample.path / "packed-refs").read_bytes() == (twin.path / "packed-refs").read_bytes()
    assert loose_refs(sample) == loose_refs(twin)


def test_a_ref_that_another_process_has_locked_stays_loose(repo):
    repo.commit({"file": "text"})
    repo.branch("other")
    (repo.path / "refs/heads/main.lock").touch()
    repack(repo)
    assert loose_refs(repo) == {"refs/heads/main", "refs/heads/main.lock"}


@pytest.mark.parametrize("fault", [KILL, FULL_DISK])
def test_a_fault_at_any_step_loses_nothing_and_the_next_run_finishes(repo, fault):
    add_history(repo, 2)
    repo.git("multi-pack-index", "write", "--bitmap")
    before = contents(repo)
    with FaultDriver() as driver:
        for step in itertools.count():
            victim = repo.copy(Path("victim.git").absolute())
            outcome = driver.run(victim.path, ["repack", "-a"], fault, step)
            if outcome is None:
                break
            if fault == KILL:
                assert outcome.code == -signal.SIGKILL, outcome.stderr
            else:
                assert_failed(outcome, 1, "space")
            assert contents(victim) == before, step
            victim.git("fsck")
            repack(victim, "-a")
            assert contents(victim) == before, step
            assert sorted(path.suffix for path in pack_files(victim, "*")) == [".idx", ".pack"]
            assert not [*loose_files(victim), *loose_refs(victim), *victim.path.rglob("*.lock")]
            assert not list(victim.path.glob("gitnet/run-*")), step
            shutil.rmtree(victim.path)
    assert step > 10
