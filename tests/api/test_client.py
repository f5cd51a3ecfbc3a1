"""The library, as a program uses it."""

import os
from pathlib import Path

import pytest

import gitnet
from tests.support.compare import assert_same_repository
from tests.support.git import git


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({}, ""),
        (
            {"branch": "topic", "origin": "up", "single_branch": True},
            "-b topic -o up --single-branch",
        ),
        ({"depth": 1}, "--depth 1"),
        ({"depth": 1, "single_branch": False}, "--depth 1 --no-single-branch"),
        ({"no_tags": True, "no_checkout": True}, "--no-tags --no-checkout"),
        ({"bare": True}, "--bare"),
        ({"mirror": True}, "--mirror"),
        ({"unpack": True}, ""),
    ],
)
async def test_keywords_mean_what_the_flags_mean(url, keywords, flags):
    git("clone", "--template=", *flags.split(), url, "gits")
    with await gitnet.clone(url, Path("ours"), **keywords):
        assert_same_repository(Path("ours"), Path("gits"))


async def test_a_clone_returns_a_repository_that_needs_no_checkout(sample, url):
    with await gitnet.clone(url, "app", no_checkout=True) as repo:
        assert isinstance(repo, gitnet.Repository)
        assert repo.refs["refs/heads/main"] == sample.resolve("main")
        assert repo.read_file("FIXES", "origin/release/1.x") == b"backport\n"


@pytest.mark.parametrize("flags", [[], ["--bare"]], ids=["plain", "bare"])
def test_a_repository_reads_what_git_made(url, flags):
    git("clone", *flags, url, "app")
    revisions = ["HEAD", "HEAD~2", "HEAD^2", "main", "refs/heads/main", "v1.0", "v1.0^{}", "v2.0~1"]
    listing = git("-C", "app", "for-each-ref", "--format=%(refname) %(objectname)")
    with gitnet.Repository("app") as repo:
        resolved = [repo.resolve(revision) for revision in revisions]
        assert resolved == git("-C", "app", "rev-parse", *revisions).split()
        assert dict(repo.refs) == dict(line.split() for line in listing.splitlines())
        assert repo.read_file("src/app.py", "HEAD") == git_file("app", "HEAD:src/app.py")
        assert repo.read_file("old.txt", "v0.1") == b"old\n"


def git_file(repository, name):
    return git("-C", repository, "cat-file", "blob", name).encode() + b"\n"


async def test_a_missing_revision_or_file_is_not_found(url):
    with await gitnet.clone(url, "app") as repo:
        with pytest.raises(gitnet.NotFound, match="nonesuch"):
            repo.resolve("nonesuch")
        with pytest.raises(gitnet.NotFound):
            repo.resolve("HEAD~99")
        with pytest.raises(gitnet.NotFound, match="nonesuch"):
            repo.read_file("src/nonesuch", "HEAD")
        assert "refs/heads/nonesuch" not in repo.refs


async def test_ls_remote_tells_targets_and_peeled_ids(protocol, sample, url):
    refs = await gitnet.ls_remote(url, "HEAD", "v1.0")
    assert [(ref.name, ref.id, ref.peeled, ref.target) for ref in refs] == [
        ("HEAD", sample.resolve("main"), None, "refs/heads/main"),
        ("refs/tags/v1.0", sample.resolve("v1.0"), sample.resolve("v1.0^{}"), None),
    ]


@pytest.mark.parametrize("kind", ["heads", "tags"])
async def test_ls_remote_can_list_one_kind_of_ref(sample, url, kind):
    refs = await gitnet.ls_remote(url, **{kind: True})
    expected = sample.git("for-each-ref", "--format=%(refname)", f"refs/{kind}")
    assert [ref.name for ref in refs] == expected.split()


async def test_a_client_reuses_its_connection(server, url):
    async with gitnet.Client() as client:
        await client.ls_remote(url)
        with await client.clone(url, "app"):
            await client.ls_remote(url)
    assert server.connection_count == 1


async def test_progress_goes_to_the_callback_and_nothing_is_printed(url, capfd):
    events = []
    async with gitnet.Client() as client:
        with await client.clone(url, "app", progress=events.append):
            assert events
    assert capfd.readouterr() == ("", "")


async def test_each_failure_has_its_own_error(server, url):
    with pytest.raises(gitnet.RepositoryNotFound):
        await gitnet.clone(f"{server.url}/nonesuch.git", "app")
    with pytest.raises(gitnet.NotFound, match="nonesuch"):
        await gitnet.clone(url, "app", branch="nonesuch")
    with pytest.raises(gitnet.UsageError):
        await gitnet.clone(url, "app", depth=0)
    Path("taken").touch()
    with pytest.raises(gitnet.Conflict, match="taken"):
        await gitnet.clone(url, "taken")
    assert os.listdir() == ["taken"]


@pytest.mark.parametrize(
    ("call", "keyword"), [("pull", "all"), ("fetch", "lfs"), ("clone", "deep")]
)
async def test_a_keyword_that_an_operation_does_not_have_is_refused(call, keyword):
    with pytest.raises(TypeError, match=f"unexpected keyword argument '{keyword}'"):
        await getattr(gitnet, call)("anywhere", **{keyword: True})
