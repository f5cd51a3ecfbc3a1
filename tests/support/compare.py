"""Compare a repository that gitnet made with the one that git made from the same input."""

import os
import re
import stat
import tempfile
from collections.abc import Collection
from pathlib import Path

from tests.support.git import git, git_directory, run_fsck, run_git


def assert_same_repository(ours: Path, gits: Path, *, ignore: Collection[str] = ()) -> None:
    """Require `describe` to agree on both, but for the aspects in `ignore`, and sound packs."""
    found, expected = describe(ours), describe(gits)
    for aspect in expected:
        if aspect not in ignore:
            assert found[aspect] == expected[aspect], f"the repositories differ in: {aspect}"
    assert_sound_packs(ours)


def assert_sound_packs(repository: Path) -> None:
    """Require each pack to have git's name, mode and idx, and no temporary file beside it."""
    directory = git_directory(repository.absolute()) / "objects" / "pack"
    assert {path.suffix for path in directory.glob("*")} <= {".pack", ".idx", ".rev", ".promisor"}
    for pack in directory.glob("*.pack"):
        idx = pack.with_suffix(".idx")
        with tempfile.TemporaryDirectory() as scratch:
            expected = Path(scratch, "expected.idx")
            checksum = git("index-pack", "-o", expected, pack, cwd=repository)
            same_idx = idx.read_bytes() == expected.read_bytes()
        assert same_idx, f"{idx.name} is not what git index-pack writes"
        assert pack.name == f"pack-{checksum}.pack"
        assert not (pack.stat().st_mode | idx.stat().st_mode) & 0o222


def describe(repository: Path) -> dict[str, object]:
    """All that must not depend on who made the repository. Nothing here refreshes the index."""
    git_dir = git_directory(repository)
    bare = git_dir == repository
    fsck = run_fsck(repository)
    return {
        "HEAD": head_of(git_dir),
        "refs": git("--git-dir", git_dir, "for-each-ref", "--format=%(refname) %(objectname)"),
        "loose refs": _contents(git_dir / "refs"),
        "stubs and symbolic refs": uses_reftable(git_dir) and _reftable_details(git_dir),
        "packed-refs": _read(git_dir / "packed-refs"),
        "config": _config(git_dir),
        "reflogs": {
            name: re.sub(r"> \d+ [+-]\d{4}", ">", log) for name, log in reflogs_of(git_dir).items()
        },
        "shallow": sorted((_read(git_dir / "shallow") or b"").split()),
        "locks": sorted(path.name for path in git_dir.glob("*.lock")),
        "fsck": (fsck.returncode, sorted((fsck.stdout + fsck.stderr).splitlines())),
        "index": bare or git("ls-files", "--stage", "-t", "-z", cwd=repository).split("\0"),
        "stat data": bare or run_git("diff-files", "--quiet", cwd=repository).returncode,
        "files": bare or working_files(repository),
    }


def uses_reftable(git_dir: Path) -> bool:
    return (git_dir / "reftable").is_dir()


def head_of(git_dir: Path) -> str:
    """What the file HEAD holds with the files backend."""
    if not uses_reftable(git_dir):
        return os.fsdecode(_read(git_dir / "HEAD") or b"")
    branch = run_git("--git-dir", git_dir, "symbolic-ref", "-q", "HEAD").stdout
    return (
        f"ref: {os.fsdecode(branch)}"
        if branch
        else git("--git-dir", git_dir, "rev-parse", "HEAD") + "\n"
    )


def reflogs_of(git_dir: Path) -> dict[str, str]:
    """The text of each reflog. From a reftable, git shows no old ids and only those of commits."""
    if not uses_reftable(git_dir):
        return {name: os.fsdecode(log) for name, log in _contents(git_dir / "logs").items()}
    form = "--format=%gD %H %gn <%ge> 0 +0000%x09%gs"
    shown = run_git("--git-dir", git_dir, "log", "--walk-reflogs", "--all", form).stdout
    logs: dict[str, str] = {}
    for line in reversed(os.fsdecode(shown).splitlines()):
        selector, _, entry = line.partition(" ")
        name = selector.rpartition("@")[0]
        logs[name] = logs.get(name, "") + entry + "\n"
    return logs


def _reftable_details(git_dir: Path) -> object:
    form = "--format=%(refname) %(symref) %(*objectname)"
    return _read(git_dir / "HEAD"), git("--git-dir", git_dir, "for-each-ref", form)


def working_files(root: Path) -> dict[str, tuple[str, bytes | str | None]]:
    """Each path outside `.git` with its mode, and its content or the target of its link."""
    found = {}
    for parent, directories, files in os.walk(root):
        if ".git" in directories:
            directories.remove(".git")
        for name in directories + files:
            path = Path(parent, name)
            content = os.readlink(path) if path.is_symlink() else _read(path)
            found[str(path.relative_to(root))] = (stat.filemode(path.lstat().st_mode), content)
    return found


def _config(git_dir: Path) -> dict[str, list[str]]:
    """The values of each key. The order of the keys differs between versions of git."""
    values: dict[str, list[str]] = {}
    for entry in git("config", "--file", git_dir / "config", "--list", "-z").split("\0")[:-1]:
        key, _, value = entry.partition("\n")
        values.setdefault(key, []).append(value)
    return values


def _read(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


def _contents(root: Path) -> dict[str, bytes]:
    return {str(p.relative_to(root)): p.read_bytes() for p in root.rglob("*") if p.is_file()}
