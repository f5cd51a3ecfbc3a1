"""The index file, against the ones that git writes."""

import hashlib
import os
import struct
from pathlib import Path

import pytest

from gitnet.errors import CorruptData, Unsupported
from gitnet.objects.ids import FORMATS, SHA1
from gitnet.worktree.index import (
    ASSUME_UNCHANGED,
    INTENT_TO_ADD,
    SKIP_WORKTREE,
    Index,
    IndexEntry,
    Stat,
    packed_stat,
)
from gitnet.worktree.index_file import parse_index, read_index, serialize_index
from tests.support.git import git
from tests.worktree.files import write_files

pytestmark = pytest.mark.engine

INDEX = Path(".git/index")
# The names in `pad` need each possible amount of padding.
PATHS = ["a", "d/e/f", "d/g", "d.txt", "zz/\u00e9", *(f"pad/{'x' * n}" for n in range(1, 9))]


def stage_files(algorithm="sha1"):
    git("init", "--template=", f"--object-format={algorithm}")
    write_files({path: path for path in PATHS})
    git("add", ".")


def round_trip(object_format=SHA1):
    """Parse git's index, which must serialize to the same bytes and list the same entries."""
    index = parse_index(INDEX.read_bytes(), object_format)
    assert serialize_index(index, object_format) == INDEX.read_bytes()
    assert git("ls-files", "--stage", "-z") == "".join(
        f"{entry.mode:o} {entry.id} {entry.stage}\t{os.fsdecode(entry.path)}\0" for entry in index
    )
    return index


def with_checksum(body):
    return body + hashlib.sha1(body).digest()


@pytest.mark.parametrize("algorithm", ["sha1", "sha256"])
@pytest.mark.parametrize("version", [2, 4])
def test_entries_and_cache_tree_round_trip(version, algorithm):
    stage_files(algorithm)
    git("update-index", f"--index-version={version}")
    tree = git("write-tree")
    index = round_trip(FORMATS[algorithm])
    assert index.version == version
    assert index.trees[b""] == tree
    assert index.trees[b"d/e"] == git("rev-parse", f"{tree}:d/e")
    stat = index.entries[b"d/g"].stat
    stat = Stat.unpack(stat)
    assert stat == Stat.unpack(packed_stat(os.lstat("d/g")))._replace(device=stat.device)


def test_extended_flags_round_trip_in_version_3():
    stage_files()
    write_files({"new": ""})
    git("add", "--intent-to-add", "new")
    git("update-index", "--skip-worktree", "a")
    git("update-index", "--assume-unchanged", "d/g")
    index = round_trip()
    flags = {entry.path: entry.flags for entry in index if entry.flags}
    assert index.version == 3
    assert flags == {b"new": INTENT_TO_ADD, b"a": SKIP_WORKTREE, b"d/g": ASSUME_UNCHANGED}


def test_a_path_longer_than_the_length_field_round_trips():
    stage_files()
    path = "long/" * 900 + "name"
    git("update-index", "--add", "--cacheinfo", f"100644,{git('rev-parse', ':a')},{path}")
    assert path.encode() in round_trip().entries


def test_a_conflict_and_its_resolve_undo_data_round_trip():
    stage_files()
    oid = git("rev-parse", ":a")
    lines = f"0 {oid} 0\ta\n100644 {oid} 1\ta\n100755 {oid} 3\ta\n"
    git("update-index", "--index-info", stdin=lines.encode())
    stages = round_trip().unmerged[b"a"]
    assert [entry.stage for entry in stages] == [1, 3]
    git("add", "a")
    assert round_trip().resolved == {b"a": stages}


def test_removing_a_path_invalidates_the_cache_tree_as_git_does():
    stage_files()
    git("write-tree")
    index = round_trip()
    index.remove(b"d/g")
    git("update-index", "--force-remove", "d/g")
    assert set(index.trees) == {b"d/e", b"pad", b"zz"}
    assert serialize_index(index, SHA1) == INDEX.read_bytes()


def test_a_missing_file_is_an_empty_index():
    assert list(read_index("absent", SHA1)) == []


def test_the_checksum_is_verified_unless_it_is_zero():
    stage_files()
    body = INDEX.read_bytes()[:-20]
    assert len(parse_index(body + bytes(20), SHA1).entries) == len(PATHS)
    with pytest.raises(CorruptData, match="checksum"):
        parse_index(body + b"\1" * 20, SHA1)


@pytest.mark.parametrize("length", [0, 11, 12, 40, 74, 200])
def test_a_truncated_index_is_corrupt(length):
    stage_files()
    with pytest.raises(CorruptData, match="truncated"):
        parse_index(with_checksum(INDEX.read_bytes()[:length]), SHA1)


def test_an_unknown_extension_is_skipped_only_if_it_is_optional():
    stage_files()
    body = INDEX.read_bytes()[:-20]
    assert parse_index(with_checksum(body + b"ABCD\0\0\0\2hi"), SHA1) == round_trip()
    with pytest.raises(Unsupported, match="'abcd'"):
        parse_index(with_checksum(body + b"abcd\0\0\0\2hi"), SHA1)


@pytest.mark.parametrize("algorithm", ["sha1", "sha256"])
@pytest.mark.parametrize("version", [2, 4])
def test_a_split_index_is_read_as_the_whole_one_that_git_makes_of_it(version, algorithm):
    stage_files(algorithm)
    many = [f"many/{number:03}" for number in range(500)]
    write_files(dict.fromkeys(many, "old"))
    git("add", ".")
    git("config", "splitIndex.maxPercentChange", "100")
    git("update-index", f"--index-version={version}")
    git("update-index", "--split-index")
    write_files(dict.fromkeys([*many[300:470], "b"], "newer"))
    git("add", ".")
    git("rm", "-qf", "d/g", *many[20:280])
    git("update-index", "--skip-worktree", "d.txt")
    oid = git("rev-parse", ":a")
    lines = f"0 {oid} 0\ta\n100644 {oid} 1\ta\n100755 {oid} 3\ta\n"
    git("update-index", "--index-info", stdin=lines.encode())
    assert b"link" in INDEX.read_bytes()
    joined = read_index(str(INDEX), FORMATS[algorithm])
    git("update-index", "--no-split-index")
    assert list(joined) == list(round_trip(FORMATS[algorithm]))


def bitmap(*words, count=None):
    return struct.pack(f">II{len(words)}QI", 0, count or len(words), *words, 0)


@pytest.mark.parametrize(
    ("bitmaps", "problem"),
    [
        (bitmap(), "truncated"),
        (bitmap(0, count=0xFFFFFFFF), "truncated"),
        (bitmap(2 << 33, 1) + bitmap(), "truncated"),
        (bitmap((1 << 33) - 1) + bitmap(), "shared index lacks"),
        (bitmap(1 << 33, 1 << len(PATHS)) + bitmap(), "shared index lacks"),
        (bitmap() + bitmap(1 << 33, 1), "replaces"),
        (bitmap() + bitmap() + b"x", "too long"),
    ],
)
def test_a_damaged_link_is_corrupt(bitmaps, problem):
    stage_files()
    shared = INDEX.read_bytes()
    link = shared[-20:] + bitmaps
    body = struct.pack(">4sII4sI", b"DIRC", 2, 0, b"link", len(link)) + link
    with pytest.raises(CorruptData, match=problem):
        parse_index(with_checksum(body), SHA1, lambda name: shared)


def test_a_damaged_or_missing_shared_index_is_named():
    stage_files()
    git("update-index", "--split-index")
    (shared,) = INDEX.parent.glob("sharedindex.*")
    data = shared.read_bytes()
    for damaged in (data[:-1], data[:30] + data[31:], with_checksum(data[:-20] + b"ABCD\0\0\0\0")):
        shared.write_bytes(damaged)
        with pytest.raises(CorruptData, match=f"{shared.name}: its checksum is wrong"):
            read_index(str(INDEX), SHA1)
    shared.unlink()
    with pytest.raises(CorruptData, match=f"{shared.name}: it is missing"):
        read_index(str(INDEX), SHA1)


@pytest.mark.parametrize(
    "rows",
    [
        [(b"d", 0o40000, SKIP_WORKTREE)],
        [(b"/", 0o40000, SKIP_WORKTREE)],
        [(b"d/", 0o40000, 0)],
        [(b"d/", 0o100644, SKIP_WORKTREE)],
        [(b"d/", 0o40000, SKIP_WORKTREE), (b"d/e", 0o100644, 0)],
    ],
)
def test_a_damaged_sparse_directory_is_corrupt(rows):
    entries = {path: IndexEntry(path, mode, "1" * 40, flags=flags) for path, mode, flags in rows}
    with pytest.raises(CorruptData, match=r"sparse index|wrong flags"):
        parse_index(serialize_index(Index(entries, is_sparse=True), SHA1), SHA1)
