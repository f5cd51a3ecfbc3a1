"""Fill a repository with packs and loose objects, repack it, and see what it holds."""

from pathlib import Path

from tests.support import packs
from tests.support.cli import gitnet
from tests.support.git import Upstream
from tests.support.sample import noise

TEXT = noise(1000).hex().encode()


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
