"""A setting that would change a clone, a fetch or a pull is honoured, warned of or refused."""

import re
from pathlib import Path

import pytest

from gitnet.config.unsupported import UNSUPPORTED_SETTINGS
from tests.support import quirks
from tests.support.checkouts import OURS, succeed
from tests.support.cli import assert_failed, gitnet
from tests.support.git import git
from tests.support.logins import ANSWER, PASSWORD, USER, home_file
from tests.support.pair import Pair, assert_clones_like_git

PAGE = Path(__file__).parents[2] / "docs/settings.md"


@pytest.mark.parametrize("words", ["origin main", "--prune-tags origin main", "origin", "URL"])
def test_a_refspec_turns_tag_pruning_off(url, words):
    pair = Pair.clone(url)
    pair.git("config", "fetch.prune", "true")
    pair.git("config", "fetch.pruneTags", "true")
    pair.git("tag", "unpushed")
    pair.fetch(*words.replace("URL", url).split())
    assert ("unpushed" in git("tag", cwd=OURS)) == ("main" in words)


@pytest.mark.parametrize(
    "setting",
    [
        "core.autocrlf=true",
        "clone.defaultRemoteName=up",
        "remote.origin.fetch=+refs/pull/*:refs/remotes/origin/pr/*",
        "core.sharedRepository=group",
        "some.flag",
    ],
)
def test_clone_c_applies_at_once_and_is_kept(url, setting):
    assert_clones_like_git(url, "-c", setting)


def test_clone_c_shares_every_directory(url):
    succeed("clone", "--bare", "-c", "core.sharedRepository=group", url, OURS)
    directories = [OURS, *(path for path in OURS.rglob("*") if path.is_dir())]
    assert {path.stat().st_mode & 0o2070 for path in directories} == {0o2070}


def test_clone_c_reaches_the_first_request(server, url):
    succeed("clone", "-c", "http.extraHeader=X-Team: blue", url, OURS)
    assert {request.headers.get("x-team") for request in server.requests} == {"blue"}


def test_clone_c_with_a_bad_key_makes_nothing(url):
    assert_failed(gitnet("clone", "-c", "nodot=1", url, OURS), 2, "nodot")
    assert not OURS.exists()


def test_an_include_by_remote_url_applies_to_a_clone(server, url):
    server.use(quirks.require_login(USER, PASSWORD))
    home_file("work.inc", f'[credential]\nhelper = "!f() {{ {ANSWER}; }}; f"\n')
    home_file(".gitconfig", f'[includeIf "hasconfig:remote.*.url:{server.url}/**"]\npath=work.inc')
    assert_clones_like_git(url)


def test_a_shallow_server_is_refused_if_the_config_says_so(server, protocol, url):
    git("clone", "--bare", "--depth=1", url, server.root / "shallow.git")
    rejecting = ("-c", "clone.rejectShallow=true", "clone")
    assert_failed(gitnet(*rejecting, f"{server.url}/shallow.git", OURS), 1, "clone.rejectShallow")
    succeed(*rejecting, "--depth=1", url, OURS)


@pytest.mark.parametrize(
    ("mode", "target", "warns"),
    [("always", "topic", False), ("warn", "main", True), ("warn-if-not-topic", "main", False)],
)
def test_the_remote_head_is_followed_on_request(sample, url, mode, target, warns):
    succeed("clone", url, OURS)
    sample.set_head("topic")
    outcome = succeed("-C", OURS, "-c", f"remote.origin.followRemoteHEAD={mode}", "fetch")
    assert git("rev-parse", "--abbrev-ref", "origin/HEAD", cwd=OURS) == f"origin/{target}"
    assert ("HEAD at 'origin' is 'topic'" in outcome.stderr) == warns


def test_an_empty_url_clears_those_before_it(url):
    succeed("clone", url, OURS)
    home_file(".gitconfig", '[remote "origin"]\nurl = ftp://127.0.0.1/old\nurl =\n')
    succeed("-C", OURS, "fetch")


def test_a_server_option_is_sent(server, url):
    succeed("-c", "remote.origin.serverOption=blue", "clone", url, OURS)
    posts = [request.body for request in server.requests if request.method == "POST"]
    assert len(posts) == 2
    assert all(b"server-option=blue" in body for body in posts)


def test_a_quiet_clone_asks_for_no_progress(server, protocol, url):
    succeed("clone", "-q", url, OURS)
    assert b"no-progress" in server.requests[-1].body


def test_progress_counts_with_its_true_size(url):
    succeed("clone", "--progress", "--max-response-bytes=10K", url, OURS)


@pytest.mark.parametrize(
    "setting", ["merge.verifySignatures=true", "branch.main.mergeOptions=-q '--verify-sig'"]
)
def test_a_setting_that_asks_for_signatures_stops_only_a_pull(sample, url, setting):
    succeed("-c", setting, "clone", url, OURS)
    before = git("rev-parse", "HEAD", cwd=OURS)
    sample.commit({"new": "new\n"})
    assert_failed(
        gitnet("-C", OURS, "-c", setting, "pull"), 1, setting.split("=")[0], "no signature"
    )
    assert git("rev-parse", "HEAD", cwd=OURS) == before
    assert "warning" not in succeed("-C", OURS, "-c", setting, "fetch").stderr


def test_no_unsigned_commit_is_made_where_commits_are_to_be_signed(url):
    succeed("clone", "-c", "commit.gpgSign", "-c", "gpg.format=ssh", url, OURS)
    commit = ("commit", "--allow-empty", "-m", "Empty")
    assert_failed(gitnet("-C", OURS, *commit), 1, "commit.gpgSign")
    succeed("-C", OURS, "status")
    succeed("-C", OURS, "-c", "commit.gpgSign=false", *commit)


def test_another_setting_gives_one_warning(url):
    outcome = succeed("-c", "lfs.customTransfer.fast.path=agent", "clone", url, OURS)
    assert outcome.stderr.count("lfs.customTransfer.fast.path is not honoured") == 1
    assert "only fast-forwards" in succeed("-C", OURS, "-c", "merge.ff=no", "pull").stderr


def test_harmless_settings_pass_in_silence(url):
    lines = ["[color]", "ui = always", "[core]", "pager = less", "[alias]", "co = checkout"]
    home_file(".gitconfig", "\n".join([*lines, "[pack]", "threads = 2", "[pull]", "ff = only"]))
    assert "warning" not in succeed("clone", url, OURS).stderr
    assert "warning" not in succeed("-C", OURS, "pull").stderr


def test_the_page_lists_the_table():
    listed = re.findall(r"^\| `(.*?)`.*?\| (.*?) \| (refuse|warn)s \|", PAGE.read_text(), re.M)
    assert listed == [
        (setting.name, setting.commands.replace(" ", ", "), setting.action)
        for setting in UNSUPPORTED_SETTINGS
    ]
