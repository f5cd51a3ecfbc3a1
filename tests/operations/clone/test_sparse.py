"""Sparse checkout, alone and with a filter."""

import pytest

from tests.support.checkouts import (
    GITS,
    OURS,
    allow_filters,
    assert_same_checkout,
    objects_in,
    requests_of,
    succeed,
)
from tests.support.cli import gitnet
from tests.support.compare import assert_same_repository
from tests.support.git import git, gitlink

PATHS = ["top", "a/f", "a/b/f", "a/b/c/f", "a/bc/f", "a/d/f", "z/f", "z/a/f", "o[d]*/f", "od/f"]
PATHS += ["sp ace/é/f"]


@pytest.fixture
def url(server, upstream):
    allow_filters(upstream)
    upstream.commit({path: f"{path}\n" for path in PATHS} | {"lib": gitlink("1" * 40)})
    return server.url_of(upstream)


def git_gets(url, cone, *flags):
    git("clone", "--template=", "--sparse", *flags, url, GITS)
    git("sparse-checkout", "set", "--skip-checks", *cone, cwd=GITS)


@pytest.mark.parametrize(
    "cone", [[], ["a/b"], ["a/b/c", "a/", "./z/a"], ["o[d]*", "sp ace/é", "nowhere"]], ids=str
)
def test_a_cone_gives_the_files_and_patterns_that_git_gives(url, cone):
    succeed("clone", *([f"--sparse-path={path}" for path in cone] or ["--sparse"]), url, OURS)
    git_gets(url, cone)
    assert_same_repository(OURS, GITS)
    assert git("sparse-checkout", "list", cwd=OURS) == git("sparse-checkout", "list", cwd=GITS)
    patterns = ".git/info/sparse-checkout"
    assert (OURS / patterns).read_bytes() == (GITS / patterns).read_bytes()


@pytest.mark.parametrize(("spec", "requests"), [("blob:none", 4), ("tree:0", 5)])
def test_with_a_filter_only_the_blobs_in_the_cone_are_downloaded(
    server, protocol, url, spec, requests
):
    flags = ["--depth=1", f"--filter={spec}"]
    made = requests_of(server, "clone", *flags, "--revision=main", "--sparse-path=a/b", url, OURS)
    git_gets(url, ["a/b"], *flags)
    assert objects_in(OURS) == objects_in(GITS)
    assert_same_checkout()
    assert made == requests - (protocol == 0)


@pytest.mark.parametrize("cone", [["a/b"], ["--no-cone", "f", "!/a/b/**", "/z/"]], ids=str)
def test_pull_and_checkout_stay_within_the_patterns(upstream, url, cone):
    succeed("clone", "--filter=blob:none", "--sparse", url, OURS)
    git("sparse-checkout", "set", *cone, cwd=OURS)
    git_gets(url, cone, "--filter=blob:none")
    changes = {"a/b/f": "in\n", "a/b/new/f": "new\n", "a/b/c/f": None, "a/d/f": None}
    upstream.commit(changes | {"a/d": "was a directory\n", "od/f": None, "y/out": "out\n"})
    for command in (["pull"], ["checkout", "HEAD~1"], ["checkout", "-f", "main"]):
        succeed("-C", OURS, *command)
        git(*command, cwd=GITS)
        assert_same_checkout()
    assert upstream.resolve("main:y/out") not in objects_in(OURS)


@pytest.mark.parametrize("flags", [[], ["-f"]], ids=str)
def test_a_checkout_applies_patterns_that_were_written_by_hand(upstream, url, flags):
    upstream.commit({"a/f": "changed\n", "z/f": "changed too\n"})
    succeed("clone", "--filter=blob:none", "--sparse-path=a/b", url, OURS)
    git_gets(url, ["a/b"])
    for repository in (OURS, GITS):
        (repository / ".git/info/sparse-checkout").write_text("/*\n!/*/\n/z/\n")
    succeed("-C", OURS, "checkout", *flags, "HEAD~1")
    git("checkout", *flags, "HEAD~1", cwd=GITS)
    assert_same_checkout()


def test_an_edit_outside_the_cone_is_kept(upstream, url):
    succeed("clone", "--sparse-path=a", url, OURS)
    (OURS / "a/f").write_text("mine\n")
    (OURS / ".git/info/sparse-checkout").write_text("/*\n!/*/\n")
    succeed("-C", OURS, "checkout", "main")
    upstream.commit({"a/f": "theirs\n"})
    assert "local changes" in gitnet("-C", OURS, "pull").stderr
    assert (OURS / "a/f").read_text() == "mine\n"


@pytest.mark.parametrize("flag", ["--sparse-path=../up", "--sparse-path=a\nb", "--bare"])
def test_a_cone_that_cannot_be_is_refused_before_any_request(server, url, flag):
    assert gitnet("clone", "--sparse", flag, url, OURS).code != 0
    assert not server.exchanges
