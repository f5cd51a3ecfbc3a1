"""Pushes to a repository on this machine, beside git's."""

import os
import shutil
import stat
from pathlib import Path

import pytest

from tests.support.cli import assert_failed, gitnet
from tests.support.compare import describe, working_files
from tests.support.git import Upstream, fsck, git
from tests.support.pushes import Twins, commit, install_hook, refs_of


@pytest.fixture(autouse=True)
def _fixed_dates(monkeypatch: pytest.MonkeyPatch) -> None:
    for role in ("AUTHOR", "COMMITTER"):
        monkeypatch.setenv(f"GIT_{role}_DATE", "1800000000 +0000")


def twins_of(sample: Upstream, *flags: str, scheme: str = "", bare: bool = True) -> Twins:
    """Two clones, each with a target of its own."""
    first, second = (Path("targets", side, "app").absolute() for side in ("ours", "gits"))
    git("clone", "--template=", *(["--bare"] if bare else []), sample.path, first)
    shutil.copytree(first, second, symlinks=True)
    if not bare:
        git("update-index", "--refresh", cwd=second)
    urls = f"{scheme}{first}", f"{scheme}{second}"
    ours, gits = Path("ours").absolute(), Path("gits").absolute()
    git("clone", "--template=", *flags, urls[0], ours)
    shutil.copytree(ours, gits, symlinks=True)
    git("remote", "set-url", "origin", urls[1], cwd=gits)
    twins = Twins(ours, gits, (Upstream(first), Upstream(second)), urls)
    twins.commit()
    return twins


def assert_same_targets(twins: Twins) -> None:
    assert describe(twins.servers[0].path) == describe(twins.servers[1].path)
    assert not [*twins.servers[0].path.rglob("gitnet"), *twins.servers[0].path.rglob("*.keep")]


@pytest.mark.parametrize("scheme", ["", "file://"])
def test_a_push_equals_gits(sample: Upstream, scheme: str) -> None:
    twins = twins_of(sample, scheme=scheme)
    twins.on_servers("config", "core.logAllRefUpdates", "true")
    twins.git("tag", "-m", "Three", "v3")
    twins.push("origin", "main", "main:new", "v3", ":topic")
    twins.on_servers("config", "receive.unpackLimit", "1")
    twins.commit()
    twins.push("--atomic", "origin", "main", "+main~2:new")
    assert_same_targets(twins)


@pytest.mark.parametrize(
    ("setting", "args"),
    [
        ("", ":main main:other"),
        ("receive.denyDeleteCurrent warn", ":main main:refs/one"),
        ("receive.denyDeletes true", ":topic :v1.0"),
        ("receive.denyNonFastForwards true", "+main~3:topic main"),
        ("receive.denyNonFastForwards true", "--atomic +main~3:topic main"),
        ("receive.hideRefs refs/heads/topic", "main:refs/heads/topic main"),
        ("", "v1.0:refs/heads/tagged main"),
        ("", "main:refs/heads/topic/below main"),
        ("", "--atomic main:refs/heads/topic/below main"),
    ],
)
def test_refusals_have_gits_reasons(sample: Upstream, setting: str, args: str) -> None:
    twins = twins_of(sample)
    if setting:
        twins.on_servers("config", *setting.split())
    twins.push("origin", *args.split(), fails=True)


@pytest.mark.parametrize("action", [None, "refuse", "warn", "ignore"])
def test_a_checked_out_branch(sample: Upstream, action: str | None) -> None:
    twins = twins_of(sample, bare=False)
    if action:
        twins.on_servers("config", "receive.denyCurrentBranch", action)
    outcome = twins.push("origin", "main", "main:other", fails=action in (None, "refuse"))
    assert ("is checked out" in outcome.stderr) == (action != "ignore")
    assert_same_targets(twins)


def test_a_branch_of_a_linked_worktree_is_checked_out_too(sample: Upstream) -> None:
    twins = twins_of(sample)
    twins.on_servers("worktree", "add", "../linked", "topic")
    twins.push("origin", "main:topic", fails=True)


def test_update_instead_is_refused(sample: Upstream) -> None:
    twins = twins_of(sample, bare=False)
    twins.on_servers("config", "receive.denyCurrentBranch", "updateInstead")
    outcome = gitnet("-C", twins.ours, "push")
    assert (outcome.code, "updateInstead" in outcome.stderr) == (1, True)
    assert refs_of(twins.servers[0].path) == refs_of(twins.servers[1].path)


@pytest.mark.ref_files
def test_a_locked_ref_stays(sample: Upstream) -> None:
    twins = twins_of(sample)
    for target in twins.servers:
        (target.path / "refs/heads/main.lock").touch()
    twins.push("origin", "main", "main:other", fails=True)
    assert (twins.servers[0].path / "refs/heads/main.lock").exists()


@pytest.mark.parametrize("is_allowed", [False, True])
def test_a_push_from_a_shallow_clone(sample: Upstream, is_allowed: bool) -> None:
    twins = twins_of(sample, "--depth=1", scheme="file://")
    twins.push("origin", "main")
    for target in twins.servers:
        shutil.rmtree(target.path)
        Upstream.create(target.path).git("config", "receive.shallowUpdate", str(is_allowed))
    twins.push("origin", "main", fails=not is_allowed)
    assert_same_targets(twins)


@pytest.mark.parametrize("hook", ["pre-receive", "post-update", "reference-transaction"])
@pytest.mark.parametrize("directory", ["hooks", "elsewhere"])
def test_a_target_with_hooks_is_left_alone(sample: Upstream, hook: str, directory: str) -> None:
    git("clone", sample.path, "work")
    commit(Path("work"))
    install_hook(sample.path, hook, "touch ran")
    if directory != "hooks":
        (sample.path / "hooks").rename(sample.path / directory)
        sample.git("config", "core.hooksPath", directory)
    before = working_files(sample.path)
    assert_failed(gitnet("-C", "work", "push"), 1, hook)
    assert working_files(sample.path) == before
    (sample.path / directory / hook).chmod(0o644)
    assert gitnet("-C", "work", "push").code == 0


def test_fsck_objects_keeps_a_bad_commit_out(sample: Upstream) -> None:
    git("clone", sample.path, "work")
    text = f"tree {sample.resolve('main^{tree}')}\nauthor A 1 +0000\ncommitter A 1 +0000\n\nBad\n"
    write = ("hash-object", "-wt", "commit", "--literally", "--stdin")
    bad = git(*write, cwd=Path("work"), stdin=text.encode())
    sample.git("config", "receive.fsckObjects", "true")
    before = working_files(sample.path)
    outcome = gitnet("-C", "work", "push", "origin", f"{bad}:refs/heads/bad")
    assert (outcome.code, "receive.fsck.skipList" in outcome.stderr) == (1, True)
    assert working_files(sample.path) == before


@pytest.mark.ref_files
def test_size_limit_push_options_and_sharing(sample: Upstream) -> None:
    git("clone", sample.path, "work")
    new = commit(Path("work"))
    assert_failed(gitnet("-C", "work", "push", "-o", "x"), 1, "push options")
    sample.git("config", "receive.maxInputSize", "50")
    assert gitnet("-C", "work", "push").code != 0
    assert sample.resolve("main") != new
    sample.git("config", "receive.maxInputSize", "1m")
    sample.git("config", "receive.advertisePushOptions", "true")
    sample.git("config", "core.sharedRepository", "0660")
    assert gitnet("-C", "work", "push", "-o", "x").code == 0
    paths = ("refs/heads/main", f"objects/{new[:2]}/{new[2:]}")
    assert [stat.S_IMODE(os.stat(sample.path / p).st_mode) for p in paths] == [0o660, 0o440]
    fsck(sample.path)
