"""Reftable, with git as the other reader and writer.

`scripts/test` also repeats the tests of the operations with it.
"""

import os
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from gitnet import Conflict, CorruptData, Repository
from tests.support.checkouts import succeed
from tests.support.cli import assert_failed, gitnet
from tests.support.compare import reflogs_of
from tests.support.git import fsck, git, run_git
from tests.support.pair import assert_clones_like_git

REPO, TABLES = Path("repo"), Path("repo/.git/reftable")


def make(algorithm="sha1"):
    """Returns three commits and a tag."""
    git("init", "--ref-format=reftable", f"--object-format={algorithm}", "-b", "main", REPO)
    for number in range(3):
        git("commit", "--allow-empty", "-m", f"Commit {number}", cwd=REPO)
    git("tag", "-m", "A tag", "v1", cwd=REPO)
    return git("rev-parse", "HEAD", "HEAD~1", "HEAD~2", "v1", cwd=REPO).split()


def refs_by_git(top=REPO):
    listed = git("for-each-ref", "--format=%(refname) %(objectname)", cwd=top)
    return dict(line.split() for line in listed.splitlines())


def assert_sound():
    git("refs", "verify", cwd=REPO)
    fsck(REPO)
    succeed("-C", REPO, "fsck")
    with Repository(REPO) as repository:
        assert dict(repository.refs) == refs_by_git()


@pytest.mark.parametrize("algorithm", ["sha1", "sha256"])
@pytest.mark.parametrize("block_size", [256, 4096])
def test_each_reads_the_large_tables_of_the_other(algorithm, block_size):
    ids = make(algorithm)
    git("config", "reftable.blockSize", str(block_size), cwd=REPO)
    git("config", "core.logAllRefUpdates", "always", cwd=REPO)
    orders = "".join(f"create refs/pull/{n}/head {ids[n % 4]}\n" for n in range(1500))
    git("update-ref", "--stdin", "-m", "made", cwd=REPO, stdin=orders.encode())
    assert_sound()
    succeed("-C", REPO, "update-ref", "-d", "refs/pull/7/head")
    before = git("show-ref", "-d", cwd=REPO), reflogs_of(REPO / ".git")
    succeed("-C", REPO, "repack")
    assert len([*TABLES.glob("*.ref")]) == 1
    assert (git("show-ref", "-d", cwd=REPO), reflogs_of(REPO / ".git")) == before
    for number in (0, 777, 999, 1498):
        assert git("rev-parse", f"refs/pull/{number}/head@{{0}}", cwd=REPO) == ids[number % 4]
    assert_sound()


@pytest.mark.parametrize("zone", ["+0530", "-0330", "+0000"])
def test_git_reads_the_time_zone_and_the_message_of_a_reflog(zone):
    ids = make()
    os.environ["GIT_COMMITTER_DATE"] = f"1700000000 {zone}"
    succeed("-C", REPO, "update-ref", "-m", "back  one", "HEAD", ids[1])
    for name in ("HEAD", "main"):
        shown = git("log", "-g", "-1", "--date=raw", "--format=%gd %gs", name, cwd=REPO)
        assert shown == f"{name}@{{1700000000 {zone}}} back one"


def test_the_stack_stays_short():
    ids = make()
    with Repository(REPO) as repository:
        for number in range(200):
            repository.refs.set(f"refs/heads/b{number}", ids[0])
    listed = (TABLES / "tables.list").read_text().split()
    assert len(listed) <= 8
    assert {path.name for path in TABLES.iterdir()} == {*listed, "tables.list"}


def test_the_locks_of_git_are_honoured():
    ids = make()
    held = [Path(f"{path}.lock") for path in TABLES.iterdir()]
    for path in held:
        path.touch()
    words = "-C", REPO, "-c", "reftable.lockTimeout=1", "update-ref", "refs/heads/new", ids[0]
    assert_failed(gitnet(*words), 128, "tables.list.lock")
    (TABLES / "tables.list.lock").unlink()
    succeed(*words)
    succeed("-C", REPO, "repack")
    assert all(path.with_suffix("").exists() for path in held)


def test_a_transaction_is_all_or_nothing_and_refuses_nested_or_endless_names():
    ids = make()
    before = refs_by_git()
    with Repository(REPO) as repository:
        for name in ("refs/heads/main/below", "refs/tags", "refs/heads/" + "x" * 5000):
            with pytest.raises(Conflict):
                repository.refs.set(name, ids[0])
        with pytest.raises(Conflict):
            repository.refs.set("refs/heads/main", ids[2], expected=ids[1])
    assert refs_by_git() == before


def test_a_linked_worktree_has_its_own_head_and_shares_the_branches():
    ids = make()
    git("worktree", "add", "../linked", "-b", "topic", cwd=REPO)
    git("update-ref", "refs/bisect/bad", ids[2], cwd=REPO)
    succeed("-C", "linked", "commit", "--allow-empty", "-m", "Linked")
    succeed("-C", "linked", "update-ref", "refs/worktree/own", ids[1])
    assert git("log", "-g", "-1", "--format=%gs", cwd=Path("linked")) == "commit: Linked"
    assert git("log", "-1", "--format=%s", "topic", cwd=REPO) == "Linked"
    assert git("rev-parse", "HEAD", cwd=REPO) == ids[0]
    with Repository("linked") as linked:
        assert dict(linked.refs) == refs_by_git(Path("linked"))
    assert_failed(gitnet("-C", REPO, "checkout", "topic"), 1, "linked")
    assert_sound()


def test_a_cherry_pick_of_git_is_seen_and_ended():
    make()
    for branch in ("one", "two"):
        git("checkout", "-b", branch, "main", cwd=REPO)
        (REPO / "file").write_text(branch)
        git("add", "file", cwd=REPO)
        git("commit", "-m", branch, f"--author={branch} <a@example.com>", cwd=REPO)
    assert run_git("cherry-pick", "one", cwd=REPO).returncode == 1
    assert "cherry-picking commit" in succeed("-C", REPO, "status").stdout
    succeed("-C", REPO, "add", "file")
    succeed("-C", REPO, "commit", "-m", "Picked")
    assert git("log", "-1", "--format=%an", cwd=REPO) == "one"
    assert "cherry" not in git("status", cwd=REPO)


@pytest.mark.parametrize("flags", [(), ("--mirror",), ("--depth=1",)])
def test_a_clone_equals_that_of_git(url, flags):
    assert_clones_like_git(url, "--ref-format=reftable", *flags)


@pytest.mark.parametrize(
    ("setting", "flags", "expected"),
    [
        ("init.defaultRefFormat=reftable", (), "reftable"),
        ("feature.experimental=true", (), "reftable"),
        ("init.defaultRefFormat=reftable", ("--ref-format=files",), "files"),
        ("a.b=c", ("--ref-format=reftable",), "reftable"),
    ],
)
def test_the_format_of_a_new_repository(url, setting, flags, expected):
    succeed("-c", setting, "init", *flags, "made")
    succeed("-c", setting, "clone", *flags, url, "cloned")
    succeed("-c", setting, "mirror", *flags, url, "--into", "mirrors")
    for top in (Path("made"), Path("cloned"), *Path("mirrors").glob("*/*.git")):
        assert git("rev-parse", "--show-ref-format", cwd=top) == expected


@pytest.mark.parametrize("damage", ["cut", "footer", "block", "no table", "no list"])
def test_damage_is_an_error_and_not_a_lack_of_refs(damage):
    make()
    git("pack-refs", "--all", cwd=REPO)
    [table] = TABLES.glob("*.ref")
    data = table.read_bytes()
    changed = {
        "cut": data[:-9],
        "footer": data[:-20] + b"\xff" + data[-19:],
        "block": data[:25] + b"\xff\xff" + data[27:],
    }
    (TABLES / "tables.list" if damage == "no list" else table).unlink()
    if damage in changed:
        table.write_bytes(changed[damage])
    with pytest.raises(CorruptData, match="reftable"), Repository(REPO) as repository:
        dict(repository.refs)


def random_command(chance, ids, prefix):
    name = f"refs/{chance.choice(['heads', 'tags', 'other'])}/{prefix}{chance.randrange(6)}"
    target = chance.choice(ids[:3] if "heads" in name else ids)
    return chance.choice(
        [("update-ref", "-m", "moved", name, target)] * 3 + [("update-ref", "-d", name)]
    )


def test_git_and_gitnet_take_turns_at_random():
    ids, chance = make(), random.Random(1)
    git("clone", "--mirror", "--ref-format=reftable", REPO, "twin.git")
    git("config", "core.logAllRefUpdates", "true", cwd=Path("twin.git"))
    for _ in range(150):
        command = random_command(chance, ids, "turn")
        git(*command, cwd=Path("twin.git"))
        if chance.random() < 0.5:
            git(*command, cwd=REPO)
        else:
            succeed("-C", REPO, *command)
        if chance.random() < 0.05:
            git("pack-refs", "--all", cwd=REPO) if chance.random() < 0.5 else succeed(
                "-C", REPO, "repack"
            )
    assert refs_by_git() == refs_by_git(Path("twin.git"))
    ours, gits = (
        {name: log for name, log in reflogs_of(top).items() if "turn" in name}
        for top in (REPO / ".git", Path("twin.git"))
    )
    assert ours == gits != {}
    assert_sound()


COUNTER = """
import sys, gitnet
with gitnet.Repository("repo") as repository:
    for number in range(60):
        repository.refs.set(f"refs/heads/{sys.argv[1]}{number}", "main")
        if number % 3 == 0:
            repository.refs.delete(f"refs/heads/{sys.argv[1]}{number}")
"""


def test_git_and_gitnet_write_at_once_and_lose_nothing():
    ids = make()
    git("config", "reftable.lockTimeout", "30000", cwd=REPO)

    def with_git(prefix):
        for number in range(60):
            # git gives up if the stack changes between its reading and its locking.
            attempts = (
                run_git("update-ref", f"refs/heads/{prefix}{number}", ids[0], cwd=REPO)
                for _ in range(200)
            )
            assert any(done.returncode == 0 for done in attempts)
            if number % 20 == 0:
                run_git("pack-refs", "--all", cwd=REPO)

    def with_gitnet(prefix):
        subprocess.run([sys.executable, "-c", COUNTER, prefix], check=True, timeout=120)

    with ThreadPoolExecutor(4) as pool:
        jobs = zip((with_git, with_git, with_gitnet, with_gitnet), "abcd", strict=True)
        for job in [pool.submit(*job) for job in jobs]:
            job.result()
    kept = {f"{p}{n}" for p in "abcd" for n in range(60) if p in "ab" or n % 3}
    assert {name.split("/")[2] for name in refs_by_git()} == {*kept, "main", "v1"}
    assert_sound()


@pytest.mark.parametrize("flags", [(), ("--atomic",)])
def test_a_fetch_cannot_give_a_ref_two_values_through_a_symbolic_ref(flags):
    ids = make()
    git("branch", "older", ids[1], cwd=REPO)
    git("update-ref", "refs/x/real", ids[2], cwd=REPO)
    git("symbolic-ref", "refs/x/alias", "refs/x/real", cwd=REPO)
    done = gitnet("-C", REPO, "fetch", *flags, ".", "main:refs/x/alias", "older:refs/x/real")
    assert done.code == 1
    assert refs_by_git()["refs/x/real"] == (ids[2] if flags else ids[0])


def test_a_repository_without_its_reftable_directory_deletes_nothing_on_a_remote():
    make()
    git("clone", "--mirror", REPO, "backup.git")
    before = refs_by_git(Path("backup.git"))
    TABLES.rename("elsewhere")
    assert "tables.list" in gitnet("-C", REPO, "push", "--mirror", "../backup.git").stderr
    assert refs_by_git(Path("backup.git")) == before


def test_an_open_repository_writes_no_table_after_git_has_migrated_it():
    ids = make()
    git("clone", "--bare", "--ref-format=reftable", REPO, "bare.git")
    with Repository("bare.git") as repository:
        git("refs", "migrate", "--ref-format=files", cwd=Path("bare.git"))
        with pytest.raises(CorruptData, match=r"tables\.list"):
            repository.refs.set("refs/heads/new", ids[0])


def make_many_branches_and_a_remote():
    ids = make()
    orders = "".join(f"create refs/heads/b{number} {ids[0]}\n" for number in range(40))
    git("update-ref", "--stdin", cwd=REPO, stdin=orders.encode())
    git("init", "--bare", "--ref-format=reftable", "target.git")
    git("remote", "add", "origin", "../target.git", cwd=REPO)
    return Path("target.git")


@pytest.mark.parametrize("tables", [TABLES, Path("target.git/reftable")])
def test_a_push_waits_for_a_held_lock_once_and_not_for_each_ref(tables):
    make_many_branches_and_a_remote()
    (tables / "tables.list.lock").touch()
    assert gitnet("-C", REPO, "push", "--all", "origin").stderr.count("tables.list.lock") == 1


def test_one_blocked_ref_of_a_push_holds_back_no_other():
    target = make_many_branches_and_a_remote()
    git("push", "../target.git", "main:refs/heads/b7/below", cwd=REPO)
    git("update-ref", "refs/remotes/origin/b9/below", "main", cwd=REPO)
    assert gitnet("-C", REPO, "push", "--all", "origin").code == 1
    names = {"main", *(f"b{number}" for number in range(40))}
    assert {name[11:] for name in refs_by_git(target)} == names - {"b7"} | {"b7/below"}
    tracked = {name[20:] for name in refs_by_git() if name.startswith("refs/remotes/")}
    assert tracked == names - {"b7", "b9"} | {"b9/below"}
