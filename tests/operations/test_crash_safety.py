"""A kill or a full disk, at each step that writes, loses nothing and needs no clean-up by hand."""

import itertools
import re
import shutil
import signal
from contextlib import chdir
from pathlib import Path

import pytest

from tests.support import quirks
from tests.support.cli import assert_failed, gitnet
from tests.support.compare import head_of, uses_reftable, working_files
from tests.support.faults import FULL_DISK, KILL, FaultDriver
from tests.support.git import fsck, git, git_directory, run_git, symlink

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("fault", [KILL, FULL_DISK])]

BEFORE = {"edited": "old\n", "was-file": "file\n", "was-directory/file": "inside\n"}
CHANGE = {
    "edited": "new\n",
    "was-file": None,
    "was-file/file": "below\n",
    "was-directory/file": None,
    "was-directory": symlink("edited"),
}


@pytest.fixture(scope="module")
def driver():
    with FaultDriver() as running:
        yield running


@pytest.fixture
def origin(server, upstream):
    """The URL of a small project. To save time, the server remembers what it told gitnet."""
    upstream.commit({"edited": "first\n"})
    upstream.commit(BEFORE)
    server.use(quirks.when(lambda one: "gitnet" in one.headers["user-agent"], quirks.replaying()))
    return server.url_of(upstream)


def clone_with_git(url, *flags):
    git("clone", "--template=", *flags, url, "start/repo")


def refs_of(repo):
    """None if git does not take it for a repository."""
    shown = run_git("--git-dir", git_directory(repo), "show-ref", "--head")
    if b"not a git repository" in shown.stderr:
        return None
    assert shown.stderr == b""
    return {name: value for value, name in map(str.split, shown.stdout.decode().splitlines())}


def contents(repo):
    """Every file but the objects, with what differs from run to run taken out."""
    git_dir = git_directory(repo)
    found = working_files(repo)
    for path in git_dir.rglob("*"):
        name = str(path.relative_to(repo))
        is_object = re.search(r"objects/(\w\w/\w{38}|pack/pack-\w+\.(pack|idx))$", name)
        # Tables have random names, and how many there are depends on when they were compacted.
        is_table = re.search(r"reftable/(tables\.list|[-\w]+\.ref)$", name)
        if path.is_file() and not is_object and not is_table:
            varies = name.endswith(("index", "FETCH_HEAD", "ORIG_HEAD")) or "logs/" in name
            found[name] = varies or path.read_bytes()
    if uses_reftable(git_dir):
        form = "--format=%(refname) %(objectname) %(symref)"
        found["refs"] = head_of(git_dir), git("--git-dir", git_dir, "for-each-ref", form)
    return found


def footprint(place):
    """Two faults that leave the same files of the same sizes need only one proof."""
    return frozenset(
        (re.sub(r"run-\w+", "run", str(path.relative_to(place))), status.st_size, status.st_nlink)
        for path in place.rglob("*")
        for status in [path.lstat()]
    )


def assert_whole_reflogs(repo):
    for log in (git_directory(repo) / "logs").rglob("*"):
        for line in log.read_text().splitlines() if log.is_file() else ():
            assert re.fullmatch(r"\w{40} \w{40} [^<]*<[^<]*> \d+ [+-]\d{4}(\t[^<]*)?", line)


def prove_nothing_is_lost(driver, fault, *args):
    """Run the command on copies of `start`, which holds the repository `repo` or is to get it."""
    start, unharmed = Path("start").absolute(), Path("unharmed").absolute()
    start.mkdir(exist_ok=True)
    shutil.copytree(start, unharmed, symlinks=True)
    assert driver.run(unharmed, args, fault, 10**6) is None
    old, new = refs_of(start / "repo") or {}, refs_of(unharmed / "repo")
    finished = contents(unharmed / "repo")
    assert finished != contents(start / "repo")
    proven = set()
    for step in itertools.count():
        place = shutil.copytree(start, start.with_name(f"step-{step}"), symlinks=True)
        repo = place / "repo"
        if (outcome := driver.run(place, args, fault, step)) is None:
            break
        print(f"step {step}: {outcome}")
        if fault == KILL:
            assert outcome.code == -signal.SIGKILL
        else:
            assert_failed(outcome, outcome.code or 1, "no space left")
        if (state := footprint(place)) in proven:
            continue
        proven.add(state)
        if (refs := refs_of(repo)) is not None:
            fsck(repo)
            for name in {*old, *new, *refs}:
                assert refs.get(name) in (old.get(name), new.get(name)), name
        # Once its marker is gone a clone is complete, and the directory is in use like any other.
        if args[0] != "clone" or not refs or (git_directory(repo) / "gitnet/clone").exists():
            with chdir(place):
                again = gitnet(*args)
            assert again.code == 0, again.stderr
        assert contents(repo) == finished
        assert_whole_reflogs(repo)
        fsck(repo)
        assert git("--no-optional-locks", "status", "--porcelain", cwd=repo) == ""
    assert step > 10


# Only with the Python engine does a fault reach the writing of each file.
@pytest.mark.engine
def test_a_clone_can_be_run_again(driver, fault, origin):
    prove_nothing_is_lost(driver, fault, "clone", origin, "repo")


def test_a_fetch_that_keeps_a_pack_and_prunes_can_be_run_again(driver, fault, origin, upstream):
    upstream.branch("gone")
    clone_with_git(origin, "--config", "fetch.unpackLimit=1")
    upstream.delete("refs/heads/gone")
    upstream.commit(CHANGE, "gone/below", parent="main")
    upstream.tag("v1", "gone/below", message="One")
    prove_nothing_is_lost(driver, fault, "-C", "repo", "fetch", "--prune")


def test_a_shallow_fetch_can_be_run_again(driver, fault, origin, upstream):
    clone_with_git(origin, "--depth=1")
    upstream.commit({"edited": "skipped\n"})
    upstream.commit({"edited": "new\n"})
    prove_nothing_is_lost(driver, fault, "-C", "repo", "fetch", "--depth=1")


def test_a_pull_of_loose_objects_can_be_run_again(driver, fault, origin, upstream):
    clone_with_git(origin)
    upstream.commit(CHANGE)
    prove_nothing_is_lost(driver, fault, "-C", "repo", "pull")


def test_a_checkout_can_be_run_again(driver, fault, origin, upstream):
    upstream.commit(CHANGE, "topic", parent="main")
    clone_with_git(origin)
    prove_nothing_is_lost(driver, fault, "-C", "repo", "checkout", "topic")
