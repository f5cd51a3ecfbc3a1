from contextlib import closing
from pathlib import Path

import pytest

from gitnet.errors import CorruptData
from gitnet.objects.ids import SHA1
from gitnet.pack.idx import PackIndex, idx_tables, write_idx
from tests.support.git import git

OFFSETS = [12, 2**31 - 1, 2**31, 2**32 + 5, 2**45]
IDS = [bytes([byte]) * 20 for byte in (255, 7, 128, 0, 9)]


@pytest.fixture
def idx():
    write_idx("a.idx", idx_tables(IDS, range(5), OFFSETS), b"c" * 20, SHA1)
    return Path("a.idx")


def test_git_reads_offsets_of_64_bits(idx):
    git("init", "--template=")
    rows = [line.split() for line in git("show-index", stdin=idx.read_bytes()).splitlines()]
    found = [(bytes.fromhex(name), int(offset)) for offset, name, _ in rows]
    assert found == sorted(zip(IDS, OFFSETS, strict=True))


def test_each_id_is_found_at_its_offset_and_no_other_id_is(idx):
    with closing(PackIndex(str(idx), 20)) as index:
        assert [index.find(raw_id) for raw_id in IDS] == OFFSETS
        assert [index.find(raw_id[:-1] + b"\1") for raw_id in IDS] == [None] * 5
        assert list(index.find_many([*IDS, b"x" * 20])) == [*OFFSETS, None]
        assert list(index.find_many(IDS[:1])) == OFFSETS[:1]
        assert [index.crc_at(row) for row in index.rows_by_offset()] == [0, 1, 2, 3, 4]
        assert index.pack_checksum == b"c" * 20


@pytest.mark.parametrize("kept", [0, 100, 1100, -8])
def test_an_idx_that_is_truncated_is_corrupt(idx, kept):
    idx.write_bytes(idx.read_bytes()[:kept])
    with pytest.raises(CorruptData):
        PackIndex(str(idx), 20).rows_by_offset()
