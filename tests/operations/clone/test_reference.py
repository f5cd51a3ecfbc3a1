"""Borrowing objects from a repository on the same machine."""

import shutil
from pathlib import Path

import pytest

from tests.support.checkouts import (
    GITS,
    OURS,
    allow_filters,
    assert_same_checkout,
    requests_of,
    succeed,
)
from tests.support.cli import assert_failed, gitnet
from tests.support.compare import assert_same_repository, working_files
from tests.support.git import git

ALTERNATES = ".git/objects/info/alternates"
CACHE = Path("cache.git")


@pytest.fixture
def cache(sample):
    return sample.copy(CACHE.absolute())


def test_only_what_the_reference_lacks_is_downloaded(server, protocol, sample, url, cache):
    before = working_files(CACHE)
    sample.commit({"new": "new\n"})
    requests = requests_of(server, "clone", "--reference", CACHE, url, OURS)
    assert "in-pack: 3\n" in git("count-objects", "-v", cwd=OURS)
    assert requests <= 3
    git("clone", "--template=", "--reference", CACHE, url, GITS)
    assert_same_repository(OURS, GITS)
    assert (OURS / ALTERNATES).read_text() == (GITS / ALTERNATES).read_text()
    sample.commit({"new": "newer\n"})
    succeed("-C", OURS, "pull")
    git("pull", cwd=GITS)
    assert_same_checkout()
    assert working_files(CACHE) == before


def test_a_reference_that_has_everything_saves_the_pack(server, protocol, url, cache):
    requests = requests_of(server, "clone", "--reference", CACHE, url, OURS)
    assert requests == (2 if protocol == 2 else 1)
    assert git("status", "--porcelain", cwd=OURS) == ""


@pytest.mark.parametrize("flags", [[], ["--depth=1"], ["--filter=blob:none"]], ids=str)
def test_a_dissociated_clone_outlives_its_reference(sample, url, cache, flags):
    allow_filters(sample)
    for upstream in (sample, cache):
        upstream.commit({"loose": "loose\n"})
    sample.commit({"new": "new\n"})
    succeed("clone", "--reference", CACHE, "--dissociate", *flags, url, OURS)
    shutil.rmtree(CACHE)
    assert not (OURS / ALTERNATES).exists()
    git("clone", *flags, url, GITS)
    assert_same_checkout()
    assert git("rev-list", "HEAD", cwd=OURS) == git("rev-list", "HEAD", cwd=GITS)


@pytest.mark.parametrize(
    ("flag", "reason"),
    [(None, "cache.git"), ("--depth=1", "shallow"), ("--filter=blob:none", "partial")],
)
def test_an_unusable_reference_is_an_error_or_if_able_a_warning(sample, url, flag, reason):
    if flag:
        allow_filters(sample)
        git("clone", "--bare", flag, url, CACHE)
    outcome = gitnet("clone", "--reference", CACHE, url, OURS)
    assert_failed(outcome, 1, reason)
    assert not OURS.exists()
    assert reason in succeed("clone", "--reference-if-able", CACHE, url, OURS).stderr
    assert not (OURS / ALTERNATES).exists()
