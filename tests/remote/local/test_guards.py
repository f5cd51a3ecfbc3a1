"""What a local remote refuses, and what is left when work on one stops."""

import os
import random
from contextlib import closing
from pathlib import Path

import anyio
import pytest

import gitnet as library
from gitnet.config.user_setup import UserSetup
from gitnet.protocol.push.request import Command, UpdateRequest
from gitnet.remote.local.linking import link_objects
from gitnet.remote.local.receive import receive_pack
from gitnet.store.discovery import open_git_dir
from gitnet.store.git_dir import GitDir
from tests.support.cli import assert_failed, gitnet
from tests.support.git import Upstream, fsck, git
from tests.support.pushes import commit, refs_of


def opened(path: Path) -> closing[GitDir]:
    return closing(open_git_dir(str(path), UserSetup(), library.Limits()))


def move_behind_symlink(repository: Path, pattern: str) -> None:
    path = next(repository.glob(pattern))
    path.symlink_to(path.rename(Path("outside").absolute()))


LINKED = ["objects", "objects/pack", "objects/pack/*.pack", "objects/??", "objects/??/*"]


@pytest.mark.parametrize("scheme", ["", "file://"])
@pytest.mark.parametrize("pattern", LINKED)
def test_no_symlink_in_the_objects_is_followed(sample: Upstream, scheme: str, pattern: str) -> None:
    sample.commit({"loose": "loose\n"})
    move_behind_symlink(sample.path, pattern)
    assert_failed(gitnet("clone", f"{scheme}{sample.path}", "ours"), 1, "symlink")
    assert not Path("ours").exists()


@pytest.mark.parametrize("hardlinks", [True, False])
@pytest.mark.parametrize("pattern", LINKED)
def test_nor_is_one_that_appears_later(sample: Upstream, pattern: str, hardlinks: bool) -> None:
    sample.commit({"loose": "loose\n"})
    target = Upstream.create(Path("ours").absolute())
    with opened(sample.path) as source, opened(target.path) as clone, clone.scratch:
        move_behind_symlink(sample.path, pattern)
        with pytest.raises(library.UnsafeContent):
            link_objects(source, clone, hardlinks=hardlinks)
    assert not any(path.is_symlink() for path in target.path.rglob("*"))


@pytest.mark.parametrize(
    ("source", "error", "words"),
    [
        ("./absent", library.RepositoryNotFound, "does not exist"),
        ("plain", library.RepositoryNotFound, "not a git repository"),
        ("example.com/team/app", library.UsageError, "https://"),
        ("app", library.UsageError, "https://"),
        ("all.bundle", library.Unsupported, "bundle"),
    ],
)
def test_what_is_no_repository(sample: Upstream, source: str, error: type, words: str) -> None:
    os.mkdir("plain")
    sample.git("bundle", "create", Path("all.bundle").absolute(), "--all")
    with pytest.raises(error, match=words):
        anyio.run(lambda: library.clone(source, protocols=["file"]))
    assert sorted(os.listdir()) == ["all.bundle", "plain"]


def test_the_library_needs_to_be_told(sample: Upstream) -> None:
    with pytest.raises(library.UsageError, match="protocols="):
        anyio.run(library.clone, str(sample.path), "ours")


def test_another_users_repository(sample: Upstream, monkeypatch: pytest.MonkeyPatch) -> None:
    sample.git("config", "safe.directory", "*")
    other = os.geteuid() + 1
    with monkeypatch.context() as patched:
        patched.setattr(os, "geteuid", lambda: other)
        assert "safe.directory" in gitnet("clone", sample.path, "ours").stderr
        assert not Path("ours").exists()
        git("config", "--global", "safe.directory", sample.path)
        assert gitnet("clone", sample.path, "ours").code == 0


def test_git_dir_is_not_meant_for_the_remote(
    sample: Upstream, monkeypatch: pytest.MonkeyPatch
) -> None:
    expected = git("ls-remote", sample.path)
    monkeypatch.setenv("GIT_DIR", str(Upstream.create(Path("own.git").absolute()).path))
    assert gitnet("ls-remote", sample.path).stdout == expected + "\n"


def test_a_damaged_ref_is_not_taken_for_a_deleted_one(sample: Upstream) -> None:
    git("clone", sample.path, "work")
    (sample.path / "refs/heads/topic").write_text("damaged\n")
    assert_failed(gitnet("-C", "work", "fetch", "--prune"), 1, "damaged")
    assert "refs/remotes/origin/topic" in refs_of(Path("work"))


def test_a_push_checks_old_values_and_objects(sample: Upstream) -> None:
    before, main = refs_of(sample.path), sample.resolve("main")
    commands = [
        Command("refs/heads/topic", sample.resolve("main^"), main),
        Command("refs/heads/absent", None, "1" * 40),
        Command("config", None, main),
    ]
    with opened(sample.path) as target:
        report = receive_pack(target, UpdateRequest(commands), None, lambda _: None)
    reasons = [report.refs[command.name][0].error for command in commands]
    assert reasons == ["failed to update ref", "missing necessary objects", "funny refname"]
    assert refs_of(sample.path) == before


@pytest.mark.parametrize("backend", ["asyncio", "trio"])
def test_a_cancelled_clone_leaves_nothing(backend: str) -> None:
    git("init", "source")
    git("config", "core.compression", "0", cwd=Path("source"))
    commit(Path("source"), "large", random.Random(0).randbytes(16 << 20))
    url = Path("source").absolute().as_uri()

    async def clone_twice() -> None:
        with anyio.CancelScope() as scope:

            def cancel(event: object) -> None:
                if isinstance(event, library.Progress):
                    scope.cancel()

            await library.clone(url, "ours", protocols=["file"], progress=cancel)
        assert scope.cancelled_caught
        assert os.listdir() == ["source"]
        await library.clone(url, "ours", protocols=["file"])

    anyio.run(clone_twice, backend=backend)
    fsck(Path("ours"))
