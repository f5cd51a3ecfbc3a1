"""Git directories with links, other modes, old formats and settings of their own."""

import os
from pathlib import Path

import pytest

from tests.support.cli import assert_failed, gitnet
from tests.support.git import git


def run(*args, stdin=b""):
    outcome = gitnet(*args, stdin=stdin)
    assert outcome.code == 0, outcome.stderr
    return outcome.stdout.strip()


def test_linked_files_stay_links_and_the_config_keeps_its_mode(repo):
    tip = repo.commit({"a": "a"})
    Path("w").mkdir()
    for name in ("config", "refs", "objects", "packed-refs"):
        Path("w", name).symlink_to(repo.path / name)
    Path("w/HEAD").symlink_to("refs/heads/main")
    (repo.path / "config").chmod(0o600)
    run("-C", "w", "repack")
    run("-C", "w", "config", "a.b", "c")
    assert repo.resolve("main") == tip
    assert repo.git("config", "a.b") == "c"
    assert (repo.path / "config").stat().st_mode & 0o777 == 0o600
    assert run("-C", "w", "rev-parse", "--abbrev-ref", "HEAD") == "main"


@pytest.mark.parametrize("value", ["group", "all", "0640"])
def test_a_shared_clone_has_the_same_modes_as_in_git(url, value):
    git("config", "--global", "core.sharedRepository", value)
    git("clone", url, "theirs")
    run("clone", url, "ours")
    for path in Path("ours/.git").rglob("*"):
        twin = Path("theirs", *path.parts[1:])
        if path.parent.name == "pack":
            twin = next(twin.parent.glob("*" + path.suffix))
        if twin.exists():
            assert oct(path.stat().st_mode) == oct(twin.stat().st_mode), path


def test_an_object_in_a_cruft_pack_is_written_again(repo):
    repo.commit({"a": "a"})
    blob = repo.git("hash-object", "-w", "--stdin", stdin=b"x")
    repo.git("repack", "--cruft", "-d")
    loose = repo.path / "objects" / blob[:2] / blob[2:]
    assert not loose.exists()
    run("-C", repo.path, "hash-object", "-w", "--stdin", stdin=b"x")
    assert loose.exists()


def test_repack_reads_an_old_idx_and_leaves_gits_temporary_pack(repo):
    repo.commit({"a": "a"})
    repo.git("-c", "pack.indexVersion=1", "repack", "-ad")
    name = repo.git("pack-objects", "--all", "objects/pack/.tmp-1-pack")
    repo.commit({"b": "b"})
    run("-C", repo.path, "repack", "-a")
    assert (repo.path / f"objects/pack/.tmp-1-pack-{name}.pack").exists()
    repo.git("fsck")


def test_replace_refs_change_what_is_read(repo):
    first, second = repo.commit({"a": "1"}), repo.commit({"a": "2"})
    repo.git("replace", second, first)
    assert run("-C", repo.path, "log", "--oneline") == repo.git("log", "--oneline")
    assert run("-C", repo.path, "cat-file", "-p", "main:a") == "1"
    run("-C", repo.path, "fsck")
    os.environ["GIT_NO_REPLACE_OBJECTS"] = "1"
    assert run("-C", repo.path, "cat-file", "-p", "main:a") == "2"


def test_variables_move_the_objects(repo):
    repo.commit({"a": "a"})
    Path("other").mkdir()
    os.environ["GIT_OBJECT_DIRECTORY"] = os.path.abspath("other")
    os.environ["GIT_ALTERNATE_OBJECT_DIRECTORIES"] = f'"{repo.path}/obj\\145cts"'
    blob = run("-C", repo.path, "hash-object", "-w", "--stdin", stdin=b"x")
    assert Path("other", blob[:2], blob[2:]).exists()
    assert run("-C", repo.path, "cat-file", "-p", "main:a") == "a"


def test_a_bare_repository_may_have_to_be_named(repo):
    git("config", "--global", "safe.bareRepository", "explicit")
    assert_failed(gitnet("-C", repo.path, "fsck"), 128, "safe.bareRepository")
