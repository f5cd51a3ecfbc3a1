"""Clones, fetches and listings of a repository on this machine, beside git's."""

import errno
import os
from pathlib import Path

import pytest

from tests.support.cli import assert_failed, gitnet
from tests.support.git import Upstream, fsck, git
from tests.support.pair import Pair, assert_clones_like_git
from tests.support.pushes import commit


def objects_of(repository: str | Path) -> list[str]:
    return git("cat-file", "--batch-all-objects", "--batch-check", cwd=Path(repository)).split("\n")


def links_of(repository: str) -> set[int]:
    files = Path(repository, ".git/objects").rglob("*")
    return {file.stat().st_nlink for file in files if file.is_file()}


@pytest.mark.parametrize("scheme", ["", "file://"])
@pytest.mark.parametrize(
    "flags",
    ["", "--mirror", "-b v1.0 --single-branch", "--depth 1", "--depth 3 --no-single-branch"],
)
def test_a_clone_equals_gits(sample: Upstream, scheme: str, flags: str) -> None:
    sample.commit({"loose": "loose\n"}, "topic")
    outcome = assert_clones_like_git(f"{scheme}{sample.path}", *flags.split())
    assert objects_of("ours") == objects_of("gits")
    assert ("--depth is ignored" in outcome.stderr) == ("depth" in flags and not scheme)


@pytest.mark.parametrize("scheme", ["", "file://"])
def test_sha256_and_empty_sources(sha256_sample: Upstream, scheme: str) -> None:
    assert_clones_like_git(f"{scheme}{sha256_sample.path}")
    empty = Upstream.create(Path("empty.git").absolute(), head="trunk")
    os.mkdir("second")
    os.chdir("second")
    assert_clones_like_git(f"{scheme}{empty.path}")


@pytest.mark.parametrize(("flags", "links"), [("", 2), ("--no-hardlinks", 1), ("--no-local", 1)])
def test_objects_are_linked_unless_told_otherwise(sample: Upstream, flags: str, links: int) -> None:
    sample.commit({"loose": "loose\n"})
    assert gitnet("clone", *flags.split(), sample.path, "ours").code == 0
    assert links_of("ours") == {links}
    fsck(Path("ours"))


def test_objects_are_copied_across_file_systems(
    sample: Upstream, monkeypatch: pytest.MonkeyPatch
) -> None:
    real = os.link

    def link(source: str, target: str, **keywords: object) -> None:
        if keywords:
            raise OSError(errno.EXDEV, "another file system")
        real(source, target)

    monkeypatch.setattr(os, "link", link)
    assert_clones_like_git(str(sample.path))
    assert links_of("ours") == {1}


@pytest.mark.parametrize("path", ["work", "./work/", "work/.git", "linked", "apart", "bare"])
def test_the_source_is_found_and_saved_as_by_git(sample: Upstream, path: str) -> None:
    git("clone", sample.path, "work")
    git("worktree", "add", "../linked", "topic", cwd=Path("work"))
    git("clone", "--separate-git-dir=elsewhere", sample.path, "apart")
    sample.copy(Path("bare.git"))
    assert_clones_like_git(path)


def test_alternates_are_carried_over(sample: Upstream) -> None:
    git("clone", "--shared", sample.path, "source")
    commit(Path("source"))
    assert_clones_like_git("source")
    ours, gits = (Path(top, ".git/objects/info/alternates") for top in ("ours", "gits"))
    assert ours.read_text() == gits.read_text()


@pytest.mark.parametrize("flags", ["", "--depth 1", "--depth 9"])
def test_a_shallow_source(sample: Upstream, flags: str) -> None:
    git("clone", "--depth=2", f"file://{sample.path}", "source")
    assert_clones_like_git("source", *flags.split())


@pytest.mark.parametrize("spec", ["blob:none", "blob:limit=100", "tree:0", "tree:2"])
def test_filters(sample: Upstream, spec: str) -> None:
    sample.git("config", "uploadpack.allowFilter", "true")
    url = f"file://{sample.path}"
    assert_clones_like_git(url, "--bare", f"--filter={spec}")
    assert objects_of("ours") == objects_of("gits") != objects_of(sample.path)
    assert gitnet("clone", f"--filter={spec}", url, "files").code == 0
    assert Path("files/README.md").read_text() == "# Sample\n"


def test_a_filter_that_the_source_does_not_allow_gives_a_warning(sample: Upstream) -> None:
    allow = ("-c", "uploadpack.allowFilter=true")
    outcome = gitnet(*allow, "clone", "--filter=blob:none", f"file://{sample.path}", "ours")
    assert (outcome.code, "no filters" in outcome.stderr) == (0, True)


@pytest.mark.parametrize("scheme", ["", "file://"])
def test_a_partial_source_names_what_it_lacks(sample: Upstream, scheme: str) -> None:
    sample.git("config", "uploadpack.allowFilter", "true")
    git("clone", "--bare", "--filter=blob:none", f"file://{sample.path}", "source")
    assert_failed(gitnet("clone", scheme + os.path.abspath("source"), "ours"), 1, "partial clone")
    assert not Path("ours").exists()


@pytest.mark.parametrize(
    "flags", ["", "--deepen=1", "--depth=3", "--unshallow", "--shallow-exclude=v1.0", "SINCE"]
)
def test_a_shallow_fetch_equals_gits(sample: Upstream, flags: str) -> None:
    since = "--shallow-since=" + sample.git("log", "-1", "--format=%cI", "v1.0^0")
    pair = Pair.clone(f"file://{sample.path}", "--depth=1")
    sample.commit({"new": "new\n"})
    pair.fetch(*flags.replace("SINCE", since).split())
    pair.assert_sound()
    assert objects_of(pair.ours) == objects_of(pair.gits)


@pytest.mark.parametrize("scheme", ["", "file://"])
def test_a_pull_takes_only_what_is_new(sample: Upstream, scheme: str) -> None:
    pair = Pair.clone(f"{scheme}{sample.path}")
    sample.commit({"new": "new\n"})
    sample.tag("v3.0", message="Version 3.0")
    pair.fetch()
    # A tag, a commit, a tree and a blob; and the earlier tree, as the base of a delta.
    assert git("count-objects", cwd=pair.ours).startswith("5 objects")
    sample.commit({"new": "newer\n"})
    pair.git("update-index", "--refresh")
    pair.assert_both_do("pull")


def test_dot_is_the_repository_itself(sample: Upstream) -> None:
    pair = Pair.clone(str(sample.path))
    pair.git("checkout", "-b", "behind", "main^")
    pair.git("branch", "--set-upstream-to=main")
    pair.fetch()
    pair.git("update-index", "--refresh")
    pair.assert_both_do("pull")
    pair.assert_both_do("push", ".", "HEAD:refs/heads/copy")


def test_ls_remote_equals_gits(sample: Upstream) -> None:
    sample.git("symbolic-ref", "refs/heads/alias", "refs/heads/topic")
    sample.git("pack-refs", "--all")
    sample.tag("loose", message="Loose")
    sample.git("config", "transfer.hideRefs", "refs/tags/")
    sample.git("config", "--add", "uploadpack.hideRefs", "!refs/tags/v1.0")
    sample.git("config", "--add", "uploadpack.hideRefs", "!refs/tags/loose")
    args = ("-c", "transfer.hideRefs=refs/heads", "ls-remote", "--symref", sample.path)
    assert gitnet(*args).stdout == git(*args) + "\n"
