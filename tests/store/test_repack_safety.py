"""A repack loses nothing to a reader, to damage, to a kill or to a full disk."""

import itertools
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import pytest

from gitnet import Repository
from tests.support import packs
from tests.support.cli import assert_failed, gitnet
from tests.support.faults import FULL_DISK, KILL, FaultDriver
from tests.support.stores import (
    TEXT,
    add_blobs,
    add_history,
    add_loose,
    contents,
    loose_files,
    loose_refs,
    pack_files,
    repack,
    snapshot,
)


def overwrite(path: Path, data: bytes) -> None:
    path.unlink()
    path.write_bytes(data)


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


@pytest.mark.parametrize("fault", [KILL, FULL_DISK])
@pytest.mark.slow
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
