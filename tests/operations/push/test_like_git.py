"""Each push is made by git and by gitnet, on twin servers."""

import random

import pytest

from tests.support.cli import assert_failed, gitnet
from tests.support.git import git, run_git
from tests.support.pushes import Twins, commit, install_hook, pushes, refs_of


@pytest.fixture
def ahead(twins):
    """`main` is ahead, `new` and two tags are new, and `topic` was rewritten."""
    twins.commit()
    twins.git("tag", "-am", "Three", "v3")
    twins.git("tag", "light")
    twins.git("branch", "new")
    twins.git("branch", "--no-track", "topic", "v0.1")
    return twins


@pytest.mark.parametrize(
    "line",
    [
        "",
        "origin HEAD",
        "origin @:other",
        "origin main new v3",
        "origin tag v3",
        "origin v3:renamed",
        "origin HEAD~1:refs/heads/older HEAD^{tree}:refs/trees/t HEAD:file:refs/blobs/b",
        "origin origin/topic:refs/heads/copy",
        "origin refs/heads/n*:refs/heads/x/n*",
        "origin +: ^refs/heads/main",
        "origin +topic",
        "-f origin topic main:v1.0",
        "--force-with-lease origin topic new",
        "--force-with-lease=topic:origin/topic --force-with-lease=new: origin topic new",
        "origin :topic :refs/heads/absent",
        "-d origin release/1.x tag v1.1",
        "origin :topic new:topic/sub",
        f"origin {'0' * 40}:refs/heads/topic",
        "--repo=origin",
        "--tags",
        "--tags origin main",
        "--follow-tags",
        "--all -f -u",
        "--mirror",
        "--prune -f origin refs/heads/*:refs/heads/*",
        "--prune --all -f",
        "--atomic origin main new",
        "-n -u origin main new :topic",
        "-u origin new:elsewhere main",
        "-u URL new",
        "URL",
    ],
)
def test_a_push(ahead, line):
    ahead.push(*line.split())


@pytest.mark.parametrize(
    "line",
    [
        "origin topic main",
        "origin :",
        "origin main:v1.0",
        "origin HEAD^{tree}:refs/pull/7/head",
        "--atomic origin topic main :release/1.x",
        "--force-with-lease=topic:main origin topic",
        "--force-with-lease=topic:main origin :topic",
        "--force-with-lease URL topic",
        "--force-with-lease --force-if-includes origin topic",
        "-n origin topic",
        "origin absent",
        "origin main :absent",
        "origin HEAD~1:unqualified",
        "origin main:new new:new",
        "origin :main",
        "origin v3:refs/heads/tagged",
        "nowhere",
    ],
)
def test_a_push_that_fails(ahead, line):
    ahead.push(*line.split(), fails=True)


@pytest.mark.parametrize("mode", ["simple", "current", "upstream", "matching", "nothing"])
def test_push_default(twins, mode):
    twins.git("config", "push.default", mode)
    twins.git("remote", "add", "second", "URL")
    for start in (["main"], ["-b", "loose"], ["-b", "other", "origin/topic"], ["--detach"]):
        twins.git("checkout", "-q", *start)
        twins.commit()
        for args in ([], ["second"]):
            twins.push(*args, fails=None)
    twins.push("origin", "other", fails=None)


@pytest.mark.parametrize(
    "settings",
    [
        {"push.autoSetupRemote": "true", "branch.autoSetupRebase": "always"},
        {"remote.origin.push": "refs/heads/*:refs/heads/mine/*"},
        {"remote.origin.mirror": "true"},
        {"remote.pushDefault": "fork", "remote.fork.pushurl": "URL"},
        {"remote.pushDefault": "no", "branch.side.pushRemote": "fork", "remote.fork.url": "URL"},
        {"push.followTags": "true", "push.default": "current"},
        {"push.default": "current", "remote.origin.url": "x:", "remote.origin.pushurl": "URL"},
        {"push.default": "current", "remote.origin.url": "x:", "url.URL.pushInsteadOf": "x:"},
    ],
    ids=lambda settings: list(settings)[-1],
)
def test_settings(ahead, settings):
    ahead.git("checkout", "-qb", "side")
    for key, value in settings.items():
        ahead.git("config", key, value)
    ahead.push()
    if "remote.origin.mirror" not in settings:
        ahead.push("origin", "new")


def test_a_server_that_has_moved(ahead):
    ahead.commit_on_servers()
    assert "pull" in ahead.push(fails=True).stderr
    ahead.push("--force-with-lease", fails=True)
    ahead.git("fetch")
    ahead.push(fails=True)
    ahead.push("--force-with-lease", "--force-if-includes", fails=True)
    ahead.git("merge", "-q", "origin/main")
    ahead.git("reset", "-q", "--hard", "v3")
    ahead.push("--force-with-lease", "--force-if-includes")


def test_hooks_refuse_and_speak(ahead):
    ahead.hook("update", 'echo "looking at $1"; test "$1" != refs/heads/new')
    ahead.push("--atomic", "origin", "main", "new", fails=True)
    outcome = ahead.push("-q", "-u", "origin", "main", "new", fails=True)
    assert "remote: looking at refs/heads/new" in outcome.stderr
    ahead.hook("pre-receive", 'test "$GIT_PUSH_OPTION_0,$GIT_PUSH_OPTION_1" = "a b,c=d"')
    ahead.push("origin", "v3", fails=True)
    ahead.push("-o", "a b", "-o", "c=d", "origin", "v3")


@pytest.mark.parametrize("flags", ["--depth=1", "--filter=blob:none", "--filter=tree:0"])
def test_from_a_clone_that_lacks_objects(server, sample, flags):
    sample.git("config", "uploadpack.allowFilter", "true")
    sample.git("config", "uploadpack.allowAnySHA1InWant", "true")
    twins = Twins.of(server, sample, flags)
    twins.commit("src/app.py")
    twins.push()
    for upstream in twins.servers:
        git("init", "-q", "--bare", empty := upstream.path.with_name("app.git2"))
        git("config", "http.receivepack", "true", cwd=empty)
    twins.push("URL2", "main", fails=flags == "--depth=1")
    first, second = (upstream.path.with_name("app.git2") for upstream in twins.servers)
    assert refs_of(first) == refs_of(second)
    git("fsck", cwd=first)


def test_sha256(server, sha256_sample, work):
    twins = Twins.of(server, sha256_sample)
    twins.commit()
    twins.push("origin", "main", "main:new", ":topic")
    twins.assert_sound()
    assert_failed(gitnet("-C", work, "push", twins.urls[0], "main"), 1, "sha256")


def test_the_table_is_gits(ahead):
    args = ["push", "origin", "main", "new", "v3", "topic", "+main:v1.0", ":release/1.x"]
    theirs = run_git(*args, cwd=ahead.gits).stderr.decode()
    ours = gitnet("-C", ahead.ours, *args).stderr
    rows = [[line for line in text.splitlines() if line[0] == " "] for text in (ours, theirs)]
    assert rows[0] == rows[1] != []
    assert gitnet("-C", ahead.ours, "push").stderr == "Everything up-to-date\n"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_random_sequences(twins, seed):
    chance, branches = random.Random(seed), ["main", "topic", "a", "b"]
    twins.git("branch", "topic", "origin/topic")
    for name in branches[2:]:
        twins.git("branch", name)
    flags = ["-f", "--force-with-lease", "--atomic", "--follow-tags", "-u", "-n", "--prune"]
    for step in range(25):
        branch = chance.choice(branches)
        twins.git("checkout", "-q", branch)
        match chance.choice(["commit", "commit", "commit", "rewind", "tag", "theirs", "fetch"]):
            case "commit":
                twins.commit(chance.choice("xyz"))
            case "rewind":
                twins.git("reset", "-q", "--hard", chance.choice(["v1.0", "main", "origin/main"]))
            case "tag":
                twins.git("tag", "-fam", str(step), f"t{chance.randrange(3)}")
            case "theirs":
                twins.commit_on_servers()
            case "fetch":
                twins.git("fetch", "-qf")
        what = chance.choice([[], ["--all"], ["--tags"], ["origin", branch], ["origin", ":a", "b"]])
        twins.push(*chance.sample(flags, chance.randrange(3)), *what, fails=None)


def test_own_refs_go_only_when_named(work, sample):
    git("update-ref", "refs/gitnet/ours", "HEAD", cwd=work)
    sample.set_ref("refs/gitnet/theirs", "HEAD")
    for args in (["--mirror"], ["--prune", "origin", "refs/*:refs/*"]):
        assert gitnet("-C", work, "push", *args).code == 0
        assert list(refs_of(sample.path, "refs/gitnet")) == ["refs/gitnet/theirs"]
    assert gitnet("-C", work, "push", "--prune", "origin", "refs/gitnet/*").code == 0
    assert list(refs_of(sample.path, "refs/gitnet")) == ["refs/gitnet/ours"]


def test_another_branch_stays_here(work, sample):
    git("checkout", "-qb", "private", cwd=work)
    commit(work, "notes", "shared\n" * 500 + "secret\n")
    secret = git("rev-parse", "HEAD:notes", cwd=work)
    git("checkout", "-q", "main", cwd=work)
    commit(work, "notes", "shared\n" * 500)
    git("repack", "-adq", cwd=work)
    assert gitnet("-C", work, "push").code == 0
    assert run_git("cat-file", "-e", secret, cwd=sample.path).returncode != 0
    assert sample.git("show", "main:notes").count("shared") == 500


def test_each_push_url_gets_the_push_even_if_one_fails(work, server, sample, url):
    second = sample.copy(server.root / "second.git")
    for address in (f"{server.url}/absent.git", url, server.url_of(second)):
        git("config", "--add", "remote.origin.pushurl", address, cwd=work)
    tip = commit(work)
    outcome = gitnet("-C", work, "push")
    assert_failed(outcome, 1, "absent.git", "main -> main")
    assert sample.resolve("main") == second.resolve("main") == tip


def test_guards_in_the_config(work, server, url):
    git("submodule", "-q", "add", url, "lib", cwd=work)
    commit(work / "lib")
    git("commit", "-qam", "Add lib", cwd=work)
    for setting in ("push.gpgSign=true", "push.recurseSubmodules=check", "submodule.recurse=true"):
        assert_failed(gitnet("-C", work, "-c", setting, "push"), 1, setting.partition("=")[0])
    assert not pushes(server)
    assert gitnet("-C", work / "lib", "push", "origin", "HEAD:lib").code == 0
    install_hook(work, "pre-push", "exit 1")
    outcome = gitnet("-C", work, "-c", "push.recurseSubmodules=check", "push")
    assert outcome.code == 0 and "pre-push" in outcome.stderr
