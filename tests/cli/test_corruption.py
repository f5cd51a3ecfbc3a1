"""A corrupt object or index gives an error that names the file, and fsck finds it."""

import hashlib
import shutil
import zlib
from collections.abc import Callable
from pathlib import Path

import pytest

from gitnet import GitnetError, Repository
from tests.support.cli import gitnet
from tests.support.git import git, run_git

pytestmark = pytest.mark.engine

Damage = Callable[[bytes], bytes]


def flipped(data: bytes, position: int) -> bytes:
    return data[:position] + bytes([data[position] ^ 0xFF]) + data[position + 1 :]


DAMAGE: dict[str, Damage] = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "first byte": lambda data: flipped(data, 0),
    "middle byte": lambda data: flipped(data, len(data) // 2),
    "last byte": lambda data: flipped(data, len(data) - 1),
}

LOOSE_DAMAGE: dict[str, Damage] = DAMAGE | {
    "longer than it says": lambda data: zlib.compress(zlib.decompress(data) + b"!"),
    "shorter than it says": lambda data: zlib.compress(zlib.decompress(data)[:-1]),
    "unknown type": lambda data: zlib.compress(b"x" + zlib.decompress(data)),
}

READERS = {
    "HEAD:sub/file": ["cat-file -p HEAD:sub/file"],
    "HEAD:sub": ["ls-tree -r HEAD", "read-tree HEAD", "diff-tree -r --root HEAD"],
    "HEAD": ["cat-file -p HEAD", "rev-parse HEAD^{tree}", "log", "status"],
    "v1": ["cat-file -p v1", "rev-parse v1^{}"],
}


@pytest.fixture(scope="module")
def _pristine(tmp_path_factory: pytest.TempPathFactory) -> Path:
    root = tmp_path_factory.mktemp("pristine")
    git("init", "--template=", root)
    (root / "sub").mkdir()
    (root / "sub/file").write_text("".join(f"line {number}\n" for number in range(500)))
    git("add", ".", cwd=root)
    git("commit", "-m", "First", cwd=root)
    git("tag", "-m", "One", "v1", cwd=root)
    return root


@pytest.fixture(autouse=True)
def _in_a_repository(_isolated_test: None, _pristine: Path) -> None:
    shutil.copytree(_pristine, Path.cwd(), dirs_exist_ok=True)


def damage(path: Path, how: Damage) -> None:
    path.chmod(0o644)
    path.write_bytes(how(path.read_bytes()))


def loose_file(revision: str) -> Path:
    object_id = git("rev-parse", revision)
    return Path(".git/objects", object_id[:2], object_id[2:])


def packed_file(extension: str) -> Path:
    git("repack", "-a", "-d")
    return next(Path(".git/objects/pack").glob(f"*.{extension}"))


def assert_names(path: Path, *lines: str) -> None:
    for line in lines:
        outcome = gitnet(*line.split())
        assert outcome.code != 0, line
        assert str(path) in outcome.stderr, line


def assert_fsck_finds(path: Path) -> None:
    assert run_git("fsck").returncode != 0
    assert_names(path, "fsck")


@pytest.mark.parametrize("how", LOOSE_DAMAGE)
@pytest.mark.parametrize("revision", READERS)
def test_a_damaged_loose_object_is_named(revision: str, how: str) -> None:
    damage(path := loose_file(revision), LOOSE_DAMAGE[how])
    assert_names(path, *READERS[revision], "fsck")


def test_the_library_names_a_damaged_object_too() -> None:
    damage(path := loose_file("HEAD:sub/file"), DAMAGE["middle byte"])
    with Repository(".") as repository, pytest.raises(GitnetError, match=path.name):
        repository.read_file("sub/file")


def test_fsck_finds_an_object_under_the_id_of_another() -> None:
    damage(path := loose_file("HEAD:sub/file"), lambda data: zlib.compress(b"blob 2\0hi"))
    assert_fsck_finds(path)
    assert gitnet("fsck").code == run_git("fsck").returncode != 0


@pytest.mark.parametrize("kind", ["commit", "tree", "tag"])
def test_fsck_finds_an_object_that_cannot_be_parsed(kind: str) -> None:
    written = git("hash-object", "-w", "--literally", "-t", kind, "--stdin", stdin=b"nonsense")
    assert_fsck_finds(loose_file(written))


def test_fsck_goes_on_after_the_first_fault() -> None:
    paths = [loose_file(revision) for revision in READERS]
    for path in paths:
        damage(path, DAMAGE["cut short"])
    said = gitnet("fsck").stderr
    assert [path for path in paths if str(path) not in said] == []


@pytest.mark.parametrize("revision", READERS)
def test_fsck_finds_a_missing_object(revision: str) -> None:
    object_id = git("rev-parse", revision)
    loose_file(revision).unlink()
    outcome = gitnet("fsck")
    assert outcome.code & run_git("fsck").returncode & 2
    assert any(
        line.startswith("missing") and line.endswith(object_id)
        for line in outcome.stdout.splitlines()
    )


def test_a_damaged_object_in_a_pack_names_the_pack() -> None:
    blob, path = git("rev-parse", "HEAD:sub/file"), packed_file("pack")
    rows = git("show-index", stdin=path.with_suffix(".idx").read_bytes()).splitlines()
    offset = next(int(row.split()[0]) for row in rows if blob in row)
    damage(path, lambda data: flipped(data, offset + 100))
    Path("sub/file").unlink()
    assert_names(path, f"cat-file -p {blob}", "checkout-index -a")
    assert_fsck_finds(path)


@pytest.mark.parametrize("extension", ["pack", "idx"])
@pytest.mark.parametrize("how", DAMAGE)
def test_fsck_finds_a_damaged_pack_or_idx(extension: str, how: str) -> None:
    damage(path := packed_file(extension), DAMAGE[how])
    assert_fsck_finds(path)


@pytest.mark.parametrize("extension", ["pack", "idx"])
@pytest.mark.parametrize("how", ["emptied", "cut short"])
def test_a_truncated_pack_or_idx_is_named(extension: str, how: str) -> None:
    damage(path := packed_file(extension), DAMAGE[how])
    assert_names(path, "cat-file -p HEAD:sub/file")


def with_checksum(body: bytes) -> bytes:
    return body + hashlib.sha1(body, usedforsecurity=False).digest()


INDEX_DAMAGE: dict[str, Damage] = DAMAGE | {
    "unknown version": lambda data: with_checksum(flipped(data[:-20], 7)),
    "too few entries": lambda data: with_checksum(flipped(data[:-20], 11)),
}


@pytest.mark.parametrize("how", INDEX_DAMAGE)
def test_a_damaged_index_is_named_and_left_as_it_is(how: str) -> None:
    damage(path := Path(".git/index"), INDEX_DAMAGE[how])
    before = path.read_bytes()
    assert_names(path, "status", "add .", "commit -m x", "ls-files", "write-tree", "fsck")
    assert_names(path, "update-index --refresh", "checkout-index -a", "read-tree -m HEAD")
    assert path.read_bytes() == before
    assert not path.with_suffix(".lock").exists()
