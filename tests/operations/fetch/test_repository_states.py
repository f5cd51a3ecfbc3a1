"""Fetch into repositories in the states that git, or a killed run, leaves them in."""

from pathlib import Path

import pytest

from tests.support import cli
from tests.support.compare import working_files
from tests.support.git import git
from tests.support.pair import Pair, assert_clones_like_git
from tests.support.sample import noise


def move_on(sample) -> None:
    sample.commit({"assets/noise.bin": noise(20_000) + b"more"})
    sample.tag("v3.0", message="Version 3.0")
    sample.delete("refs/heads/topic")


@pytest.mark.parametrize("upkeep", ["gc -q", "repack -adq --write-midx", "checkout -q --detach"])
def test_a_repository_that_git_has_worked_in_is_fetched_into(sample, url, upkeep):
    pair = Pair.clone(url)
    pair.git(*upkeep.split())
    move_on(sample)
    pair.fetch("--prune")
    pair.assert_sound()


def test_bases_are_found_among_alternates(sample, url):
    git("clone", "--bare", url, "lender")
    pair = Pair.clone(url, "--reference=lender")
    move_on(sample)
    pair.fetch()
    pair.assert_sound()
    assert git("count-objects", cwd=pair.ours).startswith("5 objects")


def test_a_linked_worktree_shares_refs_and_has_its_own_fetch_head(sample, url):
    pair = Pair.clone(url)
    for repository in (pair.ours, pair.gits):
        git("worktree", "add", "linked", "release/1.x", cwd=repository)
    move_on(sample)
    Pair(pair.ours / "linked", pair.gits / "linked").fetch("--prune")
    name = ".git/worktrees/linked/FETCH_HEAD"
    assert (pair.ours / name).read_text() == (pair.gits / name).read_text()
    assert not (pair.ours / ".git/FETCH_HEAD").exists()


def test_a_branch_that_another_worktree_has_checked_out_is_not_moved(sample, url):
    pair = Pair.clone(url)
    pair.git("worktree", "add", "linked", "topic")
    sample.commit({"one": "1\n"}, "topic")
    pair.fetch("origin", "topic:topic", fails=True)


@pytest.mark.parametrize("algorithm", ["sha1", "sha256"])
def test_an_empty_repository_gets_everything(server, sample, sha256_sample, algorithm):
    url = server.url_of(sample if algorithm == "sha1" else sha256_sample)
    git("init", "--template=", f"--object-format={algorithm}", "empty")
    git("remote", "add", "origin", url, cwd=Path("empty"))
    pair = Pair.copy(Path("empty"))
    pair.fetch()
    pair.assert_sound()


def test_an_empty_upstream_is_fetched_like_git(server, protocol, upstream):
    Pair.clone(server.url_of(upstream)).fetch()


def test_an_unknown_ref_format_is_refused_by_name_and_left_untouched(url):
    git("init", "--bare", "--template=", "repo")
    git("config", "-f", "repo/config", "core.repositoryFormatVersion", "1")
    git("config", "-f", "repo/config", "extensions.refStorage", "database")
    before = working_files(Path("repo"))
    outcome = cli.gitnet("-C", "repo", "fetch", url, "main:main")
    assert outcome.code != 0
    assert "database" in outcome.stderr
    assert working_files(Path("repo")) == before


@pytest.mark.parametrize("flag", ["--shallow-since=@1700000200", "--shallow-exclude=v1.0"])
def test_a_clone_has_the_same_shallow_boundary_as_in_git(protocol, url, flag):
    assert_clones_like_git(url, flag)
    assert Path("ours/.git/shallow").exists()
