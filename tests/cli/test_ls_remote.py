"""ls-remote prints what git prints."""

import os

import pytest

from tests.support.cli import assert_failed, gitnet
from tests.support.git import git
from tests.support.sample import make_sample


def assert_lists_like_git(*args):
    outcome = gitnet("ls-remote", *args)
    assert outcome.code == 0, outcome.stderr
    assert outcome.stdout.splitlines() == git("ls-remote", *args).splitlines()


@pytest.mark.parametrize(
    "command",
    [
        "URL",
        "--heads URL",
        "--tags URL",
        "--heads --tags URL",
        "--symref URL",
        "--symref URL HEAD",
        "URL main topic",
        "URL refs/heads/main",
        "URL 1.x",
        "URL ain",
        "URL v1.0",
        "URL v1.0^{}",
        "URL v[01].?",
        "URL refs/*/head",
        "--tags URL v1* main",
    ],
)
def test_the_listing_matches_git(protocol, url, command):
    assert_lists_like_git(*(url if word == "URL" else word for word in command.split()))


def test_an_empty_repository_lists_nothing(protocol, server, upstream):
    assert_lists_like_git("--symref", server.url_of(upstream))


def test_sha256_ids_are_listed(protocol, server):
    assert_lists_like_git(server.url_of(make_sample(server.root / "sha256.git", "sha256")))


def test_names_are_printed_byte_for_byte(sample, url):
    names = ["refs/heads/日本語", os.fsdecode(b"refs/heads/caf\xe9")]
    lines = "".join(f"{sample.resolve('main')} {name}\n" for name in names)
    (sample.path / "packed-refs").write_bytes(os.fsencode(lines))
    assert_lists_like_git(url)


def test_a_missing_repository_fails(server):
    assert_failed(gitnet("ls-remote", f"{server.url}/nonesuch.git"), 1, "nonesuch.git")


def test_inside_a_repository_its_remotes_and_config_apply(url):
    git("init", "app")
    git("-C", "app", "remote", "add", "origin", "short:")
    git("-C", "app", "config", f"url.{url}.insteadOf", "short:")
    outcome = gitnet("-C", "app", "ls-remote", "origin")
    assert outcome.stdout == git("-C", "app", "ls-remote", "origin") + "\n"
