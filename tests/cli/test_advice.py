"""Common slips end in a message that names the next step, and that step works."""

import asyncio
import re
import shlex
import shutil
from pathlib import Path

import pytest

from gitnet import Client, UsageError
from tests.support import quirks
from tests.support.checkouts import succeed
from tests.support.cli import COMMAND, assert_failed, gitnet, gitnet_process
from tests.support.git import git, gitlink, run_git
from tests.support.lfs import ATTRIBUTES, pointer_to


def advised(outcome):
    """The arguments of the command that the message ends in."""
    return shlex.split(re.search(r": gitnet ([^;]*)$", outcome.stderr)[1])


@pytest.mark.parametrize("flag", ["--shallow-since=2099-01-01", "--shallow-exclude=typo"])
def test_a_shallow_boundary_that_leaves_no_history_is_not_retried(protocol, server, url, flag):
    assert_failed(gitnet("clone", flag, url, "app"), 1, flag.partition("=")[0])
    assert sum(b"want " in request.body for request in server.requests) == 1


def test_a_branch_that_a_shallow_clone_does_not_follow(url):
    succeed("clone", "--depth=1", url, "app")
    outcome = gitnet("-C", "app", "checkout", "topic")
    assert_failed(outcome, 1, "no revision 'topic'")
    succeed("-C", "app", *advised(outcome))
    succeed("-C", "app", "checkout", "topic")


def test_a_pull_whose_depth_hides_the_fast_forward(sample, url):
    succeed("clone", "--depth=1", url, "app")
    tip = sample.commit({"new": "file"})
    outcome = gitnet("-C", "app", "pull", "--depth=1")
    assert_failed(outcome, 1, "too shallow")
    succeed("-C", "app", *advised(outcome))
    assert git("-C", "app", "rev-parse", "HEAD") == tip


@pytest.mark.parametrize("start", ["git@example.com:", "ssh://git@example.com/"])
def test_a_submodule_with_an_ssh_url_and_no_key(server, upstream, sample, start, monkeypatch):
    monkeypatch.setenv("GIT_SSH_COMMAND", "echo 'Permission denied (publickey).' >&2; exit 255 #")
    modules = f'[submodule "lib"]\npath = lib\nurl = {start}sample.git\n'
    upstream.commit({".gitmodules": modules, "lib": gitlink(sample.resolve("main"))})
    clone = ["clone", "--recurse-submodules", server.url_of(upstream), "app"]
    setting = re.search(r"-c '?(url\.\S+?)'? \.\.\.", gitnet(*clone).stderr)[1]
    assert setting == f"url.https://example.com/.insteadOf={start}"
    succeed("-c", setting.replace("https://example.com", server.url), *clone)
    assert Path("app/lib/README.md").exists()


@pytest.mark.parametrize(
    ("args", "code", "words"),
    [
        (["checkout", "README.md"], 1, "takes no paths"),
        (["log", "main...topic"], 2, "A...B"),
        (["ls-remote", "-c", "a.b=c", "URL"], 2, "before the command"),
        (["clone", "-b", "refs/pull/7/head", "URL", "new"], 1, "--revision"),
        (["mirror", "URL", "--into", ""], 2, "name of a directory"),
        (["mirror", "URL", "--into", "m", "--exclude", "refs/pull"], 2, "like refs/pull/*"),
    ],
    ids=str,
)
def test_an_argument_that_gitnet_cannot_take(url, args, code, words):
    git("clone", url, "app")
    assert_failed(gitnet("-C", "app", *(url if arg == "URL" else arg for arg in args)), code, words)


def test_a_sparse_path_that_is_no_directory_gets_a_warning(url):
    outcome = gitnet("clone", "--sparse-path=scr", "--sparse-path=src", url, "app")
    assert re.findall("sparse path '(.*)'", outcome.stderr) == ["scr"]


def test_a_moved_tag_gets_a_hint(sample, url):
    git("clone", url, "app")
    sample.tag("latest", "topic")
    assert_failed(gitnet("-C", "app", "fetch", "--tags"), 1, "hint: --force")


def test_an_unfinished_merge_stops_a_pull_and_ends_with_a_forced_checkout(url):
    git("clone", url, "app")
    git("-C", "app", "merge", "--no-commit", "origin/release/1.x")
    assert_failed(gitnet("-C", "app", "pull"), 1, "merge is unfinished", "checkout -f")
    succeed("-C", "app", "checkout", "-f", "main")
    assert run_git("-C", "app", "rev-parse", "--verify", "MERGE_HEAD").returncode != 0
    assert git("-C", "app", "status", "--porcelain") == ""


def test_a_warning_in_a_mirror_run_names_its_repository(server, upstream):
    url = server.url_of(upstream)
    assert f"warning: {url}: you have cloned an empty" in gitnet("mirror", url, "--into=m").stderr


def test_a_mirror_survives_a_cache_that_drops_empty_directories(url):
    succeed("mirror", url, "--into=m")
    shutil.rmtree(next(Path("m").glob("*/sample.git/refs")))
    assert gitnet("mirror", url, "--into=m").stdout.startswith("unchanged")


def test_the_summary_of_a_partial_clone_counts_all_its_packs(sample, url):
    sample.git("config", "uploadpack.allowFilter", "true")
    outcome = gitnet("clone", "--filter=blob:none", url, "app")
    count = re.search(r"in-pack: (\d+)", git("-C", "app", "count-objects", "-v"))[1]
    assert f"{count} objects" in outcome.stderr
    succeed("-C", "app", "repack", "-a")
    assert len(list(Path("app/.git/objects/pack").glob("*.promisor"))) == 1


def test_a_clone_works_with_its_outputs_closed(url):
    closing = ["sh", "-c", 'exec "$@" >&- 2>&-', "sh", *COMMAND]
    assert gitnet_process("clone", url, "app", command=closing).code == 0


@pytest.mark.parametrize("command", [["pull"], ["checkout", "-B", "main", "origin/main"]], ids=str)
def test_a_submodule_that_fails_leaves_the_superproject_clean(server, upstream, sample, command):
    def move_to(url):
        modules = f'[submodule "lib"]\npath = lib\nurl = {url}\n'
        tip = upstream.commit({".gitmodules": modules, "lib": gitlink(sample.resolve("main"))})
        succeed("-C", "app", "fetch")
        outcome = gitnet("-C", "app", *command, "--recurse-submodules")
        assert git("-C", "app", "rev-parse", "HEAD") == tip
        assert git("-C", "app", "status", "--porcelain") == ""
        return outcome

    upstream.commit({"file": "content"})
    succeed("clone", server.url_of(upstream), "app")
    assert_failed(move_to("../typo.git"), 1, "submodule 'lib'", "not found")
    assert move_to("../sample.git").code == 0
    assert Path("app/lib/README.md").exists()


def test_pointers_on_a_server_without_lfs(server, upstream):
    upstream.commit({".gitattributes": ATTRIBUTES, "a.bin": pointer_to(b"content")})
    assert_failed(gitnet("clone", server.url_of(upstream), "app"), 1, "no LFS", "--no-lfs")
    succeed("clone", "--no-lfs", server.url_of(upstream), "app")


def test_refused_credentials_are_traced_to_its_source(server, url, monkeypatch):
    server.use(quirks.require_login("me", "right"))
    monkeypatch.setenv("GITNET_TOKEN", "expired")
    assert_failed(gitnet("ls-remote", url), 3, "refused (from GITNET_TOKEN)")


def test_a_mirror_without_its_objects_is_not_called_unchanged(url):
    succeed("mirror", url, "--into=m")
    shutil.rmtree(next(Path("m").glob("*/sample.git/objects/pack")))
    assert "has lost its objects" in gitnet("mirror", url, "--into=m").stdout


def test_a_client_on_a_second_event_loop(url):
    client = Client()
    with asyncio.Runner() as first:
        first.run(client.ls_remote(url))
        with pytest.raises(UsageError, match="another event loop"):
            asyncio.run(client.ls_remote(url))
        first.run(client.aclose())
