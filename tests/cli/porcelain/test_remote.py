"""`gitnet remote` leaves the config, refs and reflogs that git leaves, and prints the same."""

import os
import shlex

import pytest

from tests.support import snapshots
from tests.support.cli import assert_failed, gitnet
from tests.support.git import git
from tests.support.pair import Pair

A, B, C = (f"https://{host}.invalid/app.git" for host in "abc")


@pytest.fixture
def pair(url):
    return Pair.clone(url)


def state(top):
    refs = top / ".git/refs/remotes"
    return {
        **snapshots.fetched(top),
        "config": (top / ".git/config").read_text(),
        "symbolic refs": {path.relative_to(refs): path.read_text() for path in refs.rglob("HEAD")},
    }


def run(pair, *lines):
    """Lines that start with `git` are set-up."""
    for words in map(shlex.split, lines):
        if words[0] == "git":
            pair.git(*words[1:])
            continue
        outcome, expected = pair.run_both(["remote", *words], fails=False)
        assert outcome.stdout == os.fsdecode(expected.stdout), words
        pair.assert_same(state, " ".join(words))


def test_remotes_are_added(pair):
    run(
        pair,
        f"add plain {A}",
        f"add -t main -t 'release/*' -m main --no-tags some {A}",
        f"add --tags team/Ü {B}",
        f"add --mirror=fetch -t heads/main in {B}",
        f"add --mirror=fetch all {B}",
        f"add --mirror=push out {C}",
        "add odd 'a path; with # marks'",
        "git update-ref refs/remotes/early/main HEAD",
        f"add -m main early {C}",
        "-v",
    )
    assert gitnet("-C", pair.ours, "remote").stdout.split() == git("remote", cwd=pair.gits).split()


def test_urls_are_listed_as_they_are_used(pair):
    run(
        pair,
        "git remote add short s:app.git",
        "git config url.https://a.invalid/.insteadOf s:",
        "git config url.https://b.invalid/.pushInsteadOf s:",
        "git config remote.origin.partialCloneFilter blob:none",
        "git config remote.empty.prune true",
        "git remote add named https://ann@a.invalid/app.git",
        "--verbose",
        "get-url short",
        "get-url --push short",
    )


def test_urls_are_changed(pair):
    run(
        pair,
        f"set-url origin {A}",
        f"set-url --add origin {B}",
        f"set-url origin {C} ^https://a",
        "get-url origin",
        "get-url --all origin",
        "get-url --push --all origin",
        f"set-url --push origin {A}",
        f"set-url --push --add origin {B}",
        "-v",
        "set-url --delete origin 'b\\.invalid'",
        "set-url --delete --push origin '(a|b).invalid'",
        "-v",
    )


@pytest.mark.parametrize(
    "before",
    [
        (),
        ("git pack-refs --all", "git config branch.main.description kept"),
        ("git config remote.pushDefault origin", "git config branch.x.pushRemote origin"),
        (
            f"git remote add b {B}",
            "git config remote.b.fetch refs/heads/x:refs/remotes/origin/main",
        ),
        ("git config --add remote.origin.fetch +refs/*:refs/*",),
        ("git symbolic-ref refs/remotes/origin/HEAD refs/heads/main",),
    ],
)
def test_a_remote_is_removed(pair, before):
    run(pair, *before, "remove origin", "-v")


def test_a_comment_keeps_an_emptied_section(pair):
    for top in (pair.ours, pair.gits):
        with (top / ".git/config").open("a") as config:
            config.write('[branch "x"]\n\t# why\n\tremote = origin\n[user]\n\tname = Ann\n')
    run(pair, "rm origin")


@pytest.mark.parametrize(
    ("line", "code", "naming"),
    [
        (f"add origin {A}", 1, "exists"),
        (f"add 'a b' {A}", 2, "not a valid remote name"),
        (f"add -m main --mirror=fetch new {A}", 2, "-m"),
        (f"add -t main --mirror=push new {A}", 2, "-t"),
        ("remove absent", 1, "no remote 'absent'"),
        ("get-url absent", 1, "no remote 'absent'"),
        (f"set-url absent {A}", 1, "no remote 'absent'"),
        (f"set-url origin {C}", 1, "several values"),
        (f"set-url origin {C} http", 1, "several values"),
        (f"set-url origin {C} nothing", 1, "matches"),
        (f"set-url origin {C} '('", 2, "not valid"),
        ("set-url --delete origin http", 1, "no URL"),
        ("set-url --delete origin nothing", 1, "matches"),
        (f"set-url --add --delete origin {A}", 2, "together"),
    ],
)
def test_what_git_refuses_is_refused(pair, line, code, naming):
    pair.git("remote", "set-url", "--add", "origin", B)
    pair.assert_both_refuse("remote", *shlex.split(line), naming=naming, code=code)


@pytest.mark.parametrize(
    ("line", "code", "naming"),
    [
        (f"add -f new {A}", 2, "gitnet fetch"),
        (f"add -t 'a b' new {A}", 2, "a b"),
        (f"add origin/sub {A}", 1, "would mix"),
        ("add new", 2, "NAME URL"),
        ("remove --push origin", 2, "--push"),
        ("frob", 2, "frob"),
        ("add new ''", 2, "empty"),
        ("rename origin new", 2, "git remote rename"),
    ],
)
def test_what_gitnet_does_not_do_changes_nothing(pair, line, code, naming):
    pair.assert_refused("remote", *shlex.split(line), naming=naming, code=code)


def test_a_locked_ref_keeps_the_remote_for_a_rerun(pair):
    lock = pair.ours / ".git/refs/remotes/origin/main.lock"
    lock.touch()
    assert_failed(gitnet("-C", pair.ours, "remote", "remove", "origin"), 1, "main.lock")
    lock.unlink()
    run(pair, "remove origin")


@pytest.mark.parametrize("login", ["ann:open-sesame", "ghp_0123456789abcdef"])
def test_a_listing_shows_no_secret_and_get_url_is_exact(pair, login):
    url = A.replace("://", f"://{login}@")
    run(pair, f"set-url origin {url}", "get-url origin")
    listing = gitnet("-C", pair.ours, "remote", "-v").stdout
    assert listing == f"origin\t{A} (fetch)\norigin\t{A} (push)\n"
