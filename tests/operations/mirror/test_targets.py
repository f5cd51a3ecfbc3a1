"""`mirror --to`: each target ends equal to its source, and no stranger is overwritten."""

import os
import random
import shutil
import signal
import subprocess
import threading
from dataclasses import replace
from pathlib import Path

import pytest

import gitnet as library
from tests.support.cli import COMMAND, PATIENCE, assert_failed, gitnet
from tests.support.git import Upstream, fsck, git
from tests.support.lfs import LfsServer, is_upload, oid_of
from tests.support.logins import basic, home_file, logins_seen, with_login
from tests.support.messages import Hangup
from tests.support.mirrors import INTO, sync
from tests.support.pushes import (
    accept_pushes,
    hang_up,
    install_hook,
    is_push,
    lose_answer,
    on_push,
    pushes,
    refs_of,
)
from tests.support.quirks import cut_at, on_pack, redirect, reply, require_login, when
from tests.support.sample import noise
from tests.support.server import GitServer

COPIED = ("refs/heads", "refs/tags", "refs/notes")


@pytest.fixture
def url(server, sample):
    return server.url_of(sample)


@pytest.fixture
def second(other_server, short_backoff):
    return other_server


@pytest.fixture
def to(second):
    return f"{second.url}/{{name}}.git"


def new_target(second, name="sample"):
    return accept_pushes(Upstream.create(second.root / f"{name}.git"))


@pytest.fixture
def target(second):
    return new_target(second)


@pytest.fixture
def run(url, to):
    return lambda *flags: sync(url, "--to", to, *flags)[url]


def assert_equal(source, target):
    assert refs_of(target.path, *COPIED) == refs_of(source.path, *COPIED)
    fsck(target.path)


def statuses(row):
    return {update["name"]: update["status"] for update in row["pushed"]}


def test_a_target_follows_its_source(sample, target, second, run):
    sample.set_ref("refs/notes/commits", "topic")
    row = run()
    assert (row["status"], set(statuses(row).values()), row["error_kind"]) == (
        "cloned",
        {"new"},
        None,
    )
    assert pushes(second)[0].body.count(b" refs/") == 1
    assert b" refs/heads/main\0" in pushes(second)[0].body
    assert_equal(sample, target)
    assert not refs_of(target.path, "refs/pull")

    for name in ("refs/pull/1/head", "refs/gitnet/kept", "refs/heads/local/x"):
        target.set_ref(name, "main")
    sample.commit({"new": "1"})
    sample.commit({"other": "1"}, "release/1.x", parent="v0.1")
    sample.delete("refs/heads/topic")
    sample.branch("topic/a")
    sample.branch("local/y")
    sample.tag("latest", "v0.1")
    assert statuses(run("--exclude", "refs/heads/local/*", "--keep-replaced")) == {
        "refs/heads/main": "fast-forward",
        "refs/heads/release/1.x": "forced",
        "refs/heads/topic": "deleted",
        "refs/heads/topic/a": "new",
        "refs/tags/latest": "forced",
    }
    others = refs_of(target.path, "refs/pull", "refs/gitnet", "refs/heads/local")
    assert sorted(others) == ["refs/gitnet/kept", "refs/heads/local/x", "refs/pull/1/head"]


def test_an_idle_repository_costs_two_requests_and_drift_is_made_up_for(
    server, second, sample, target, run
):
    run()
    server.exchanges.clear()
    second.exchanges.clear()
    assert run()["status"] == "unchanged"
    assert (len(server.requests), len(second.requests)) == (1, 1)
    target.commit({"drift": "1"})
    target.delete("refs/tags/v1.0")
    assert run()["status"] == "updated"
    assert_equal(sample, target)


def test_a_stranger_is_overwritten_only_on_request(sample, target, second, protocol, run):
    second.protocol = protocol
    theirs = target.commit({"theirs": "1"})
    for flags in ([], [], ["--force"], ["--dry-run"]):
        row = run(*flags)
        assert row["error_kind"] == "Conflict" and "--overwrite-target" in row["error"]
    assert refs_of(target.path) == {"refs/heads/main": theirs}
    run("--overwrite-target")
    assert_equal(sample, target)
    target.commit({"again": "1"}, "unrelated")
    for name in refs_of(target.path).keys() - {"refs/heads/unrelated"}:
        target.delete(name)
    assert run()["status"] == "updated"  # It is this cache's own now.
    assert_equal(sample, target)


def test_a_target_that_is_only_ahead_is_no_stranger(sample, target, second, protocol, run):
    second.protocol = protocol
    sample.git("push", "-q", target.path, "v0.1^{}:refs/heads/main")
    target.commit({"ahead": "1"})
    assert run()["status"] == "cloned"
    assert_equal(sample, target)


def test_a_redirect_to_a_stranger_is_refused(sample, target, second, run):
    run()
    stranger = new_target(second, "stranger")
    theirs = stranger.commit({"theirs": "1"})
    # Nor do its objects count, just because somebody has fetched them into the cache.
    git("--git-dir", next(INTO.glob("*/sample.git")), "fetch", "-q", stranger.path, "main")
    second.use(redirect("/sample.git", "/stranger.git", 301))
    assert "--overwrite-target" in run()["error"]
    assert refs_of(stranger.path) == {"refs/heads/main": theirs}


def test_a_symbolic_ref_at_the_target_costs_no_branch(sample, target, run):
    run()
    target.git("symbolic-ref", "refs/heads/alias", "refs/heads/topic")
    assert "--exclude" in run()["error"]
    assert target.resolve("topic") == sample.resolve("topic")
    assert run("--exclude", "refs/heads/alias")["status"] == "unchanged"


def test_no_other_branch_goes_before_a_default_that_is_refused(target, run):
    install_hook(target.path, "update", 'test "$1" != refs/heads/main')
    assert run()["status"] == "failed"
    assert not refs_of(target.path)


def test_a_password_in_the_template_draws_one_401_for_all(server, second, fleet, to):
    second.use(require_login("ann", "hunter2"))
    urls, _ = fleet(3), [new_target(second, f"r{n}") for n in range(3)]
    rows = sync(*urls, "--jobs", "1", "--to", with_login(to, "ann:hunter2"))
    assert not any(row["error"] for row in rows.values())
    assert [exchange.status for exchange in second.exchanges].count(401) == 1


def test_an_update_is_leased(sample, target, second, run):
    def overtake(request, handler):
        target.commit({"theirs": "1"})
        return handler(request)

    run()
    sample.commit({"new": "1"})
    second.use(on_push(overtake, times=1))
    assert statuses(run()) == {"refs/heads/main": "rejected"}
    assert target.git("show", "main:theirs") == "1"


def test_an_empty_source_does_not_empty_its_target(sample, target, run):
    run()
    before = refs_of(target.path)
    for name in refs_of(sample.path, *COPIED):
        sample.delete(name)
    assert "--force" in run()["error"]
    shutil.rmtree(INTO)
    assert "--force" in run("--overwrite-target")["error"]
    assert refs_of(target.path) == before
    target.git("config", "receive.denyDeleteCurrent", "ignore")
    run("--force")
    assert not refs_of(target.path)


def test_errors_have_a_kind_and_a_way_out(sample, second, run):
    row = run()
    assert row["error_kind"] == "RepositoryNotFound" and "create it" in row["error"]
    install_hook(new_target(second).path, "update", 'test "$1" != refs/heads/topic')
    row = run()
    assert "hook declined" in row["error"] and statuses(row)["refs/heads/main"] == "new"
    second.use(reply(503))
    assert run()["error_kind"] == "NetworkError"
    second.middleware[:] = [reply(401)]
    row = run()
    assert row["error_kind"] == "AuthenticationError" and "GITNET_TO_TOKEN" in row["error"]


def test_a_dry_run_tells_what_the_real_one_does(sample, target, url, to, run):
    def everything():
        paths = [*Path().rglob("*"), *target.path.rglob("*")]
        return {path: path.is_file() and path.read_bytes() for path in paths}

    for _ in range(2):
        before = everything()
        told, shown = run("--dry-run"), gitnet("mirror", url, "--into", INTO, "--to", to, "-n")
        assert everything() == before
        assert "refs/heads/main" in shown.stdout
        done = run()
        assert [told[key] for key in ("status", "updates", "pushed")] == [
            done[key] for key in ("status", "updates", "pushed")
        ]
        sample.commit({"new": "1"}, parent="v0.1")


@pytest.mark.parametrize(
    ("paths", "template", "words"),
    [
        (["a/app", "b/App.git"], "/{name}", "both be pushed"),
        (["a", "b"], "/one.git", "both be pushed"),
        (["a/app"], "/{repo}", "braces"),
        (["a/app"], "{name}/x", "only in the path"),
        (["a/...git"], "/team/{name}/x", "cannot be part"),
        (["a/..%2Fb kept"], "/team/{name}", "cannot be part"),
        (["a/%252e%252e/b kept"], "/team/{path}", "cannot be part"),
    ],
)
def test_bad_targets_end_the_run_before_any_work(server, second, paths, template, words):
    Path("list").write_text("".join(f"{server.url}/{path}\n" for path in paths))
    args = ["--from", "list", "--into", INTO, "--shard", "1/2", "--to", second.url + template]
    assert_failed(gitnet("mirror", *args), 2, words)
    assert not server.requests and not second.requests and not INTO.exists()


def test_a_name_stays_a_path(server, second, sample):
    odd = sample.copy(server.root / "team" / "a?b#c@d e.git")
    target = new_target(second, "copies/team/a?b#c@d e")
    sync(server.url_of(odd), "--to", f"{second.url}/copies/{{path}}.git")
    assert_equal(sample, target)
    args = [server.url_of(odd), "--into", INTO, "--to", f"{server.url}/{{path}}"]
    assert_failed(gitnet("mirror", *args), 2, "also a source")


def test_each_side_sees_only_its_own_credentials(server, second, sample, target, run):
    server.use(require_login("x-access-token", "source-token"))
    second.use(require_login("bot", "target-token"))
    os.environ["GITNET_TOKEN"] = "source-token"
    home_file(".netrc", "default login any password for-the-source\n")
    git("config", "--global", "http.extraHeader", "Private-Token: for-the-source")
    assert run()["error_kind"] == "AuthenticationError"
    os.environ |= {"GITNET_TO_TOKEN": "target-token", "GITNET_TO_USERNAME": "bot"}
    run()
    assert_equal(sample, target)
    assert {request.headers["authorization"] for request in server.requests} == {
        basic("x-access-token:source-token")
    }
    assert set(logins_seen(second)) == {None, "bot:target-token"}
    assert not any("private-token" in request.headers for request in second.requests)


async def test_two_accounts_on_one_host(server, sample, url):
    target = accept_pushes(Upstream.create(server.root / "copy" / "sample.git"))
    server.use(
        when(lambda request: request.path.startswith("/copy/"), require_login("to", "second")),
        when(lambda request: request.path.startswith("/sample"), require_login("from", "first")),
    )
    (result,) = await library.mirror(
        url, INTO, to=server.url + "/copy/{name}", auth=("from", "first"), to_auth=("to", "second")
    )
    assert result.pushed[0].name == "refs/heads/main"
    assert_equal(sample, target)
    assert 401 not in {exchange.status for exchange in server.exchanges}


def test_per_host_bounds_the_target(tmp_path_factory, server, second, sample, to):
    running, most, lock = 0, 0, threading.Lock()

    def count(request, handler):
        nonlocal running, most
        with lock:
            running += 1
            most = max(most, running)
        request.server_closing.wait(0.03)
        response = handler(request)
        response = replace(response, body=response.read())
        with lock:
            running -= 1
        return response

    second.use(count)
    with GitServer(server.root) as third:
        urls = [
            host.url_of(sample.copy(server.root / f"r{n}.git"))
            for n, host in enumerate([server, third] * 2)
        ]
        targets = [new_target(second, f"r{n}") for n in range(4)]
        sync(*urls, "--to", to, "--per-host", "1")
    assert most == 1
    assert_equal(sample, targets[-1])


def start(*args):
    command = [*COMMAND, "mirror", "--into", INTO, *args]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def test_an_interrupted_run_prints_its_summary(url, to, second, target):
    def interrupt(request, handler):
        process.send_signal(signal.SIGTERM)
        request.server_closing.wait()
        raise Hangup

    second.use(on_push(interrupt))
    process = start(url, "--to", to)
    assert "1 repository: 1 not finished" in process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 130


@pytest.mark.slow
def test_a_changing_fleet_with_failures_and_kills_on_both_sides(server, second, sample, to):
    chance, processes = random.Random(1), []
    sources = [sample.copy(server.root / f"r{n}.git") for n in range(3)]
    targets = [new_target(second, f"r{n}") for n in range(3)]
    args = [*map(server.url_of, sources), "--to", to]

    def kill(request, handler):
        response = handler(request).read()
        processes[-1].kill()
        raise Hangup(response)

    too_large = when(lambda request: is_push(request) and len(request.body) > 25_000, reply(413))
    faults = [
        (second, on_push(kill, times=1)),
        (server, on_pack(cut_at(200))),
        (second, on_push(lose_answer)),
        (server, on_pack(kill, times=1)),
        (second, on_push(hang_up, times=2)),
        (second, too_large),
        (second, reply(500)),
    ]
    for number, (host, fault) in enumerate(faults):
        for source in sources:
            for size in range(3):
                parent = chance.choice([None, None, "v1.0"]) if size == 0 else None
                source.commit({f"f{size}": noise(10_000 + 3 * number + size)}, parent=parent)
            old, new = ("a", "a/b") if number % 2 else ("a/b", "a")
            source.delete(f"refs/heads/{old}") if number else None
            source.branch(new)
            source.tag(f"t{number % 3}", message=str(number))
        host.use(fault)
        processes.append(start(*args, "--retries", "0"))
        assert "Traceback" not in processes[-1].communicate(timeout=PATIENCE)[1]
        host.middleware.clear()
        if number % 2 == 0:
            assert not any(row["error"] for row in sync(*args).values())
            for source, target in zip(sources, targets, strict=True):
                assert_equal(source, target)
                assert not refs_of(target.path, "refs/gitnet")
    assert [process.returncode for process in processes].count(-signal.SIGKILL) == 2


def test_lfs_objects_go_first_and_only_once(server, second, sample, target, run):
    source_lfs, target_lfs = LfsServer(server.url), LfsServer(second.url)
    server.use(source_lfs)
    second.use(target_lfs)
    lfsconfig = f"[lfs]\nurl = {server.url}/sample.git/info/lfs\n"
    sample.commit({"a.bin": source_lfs.add(b"old"), ".lfsconfig": lfsconfig})
    sample.commit({"a.bin": source_lfs.add(b"new"), "b.bin": source_lfs.add(b"there already")})
    sample.set_ref("refs/pull/8/head", sample.commit({"c.bin": source_lfs.add(b"proposed")}, "pr"))
    sample.delete("refs/heads/pr")
    target_lfs.add(b"there already")
    run()  # The refs alone. A later --lfs makes up for that.

    def uploads():
        return sorted(request.body for request in second.requests if is_upload(request))

    del source_lfs.objects[oid_of(b"proposed")]
    assert run("--lfs")["error_kind"] == "NotFound"
    source_lfs.add(b"proposed")
    assert run("--lfs")["error"] is None
    assert uploads() == [b"new", b"old"]
    second.exchanges.clear()
    assert (run("--lfs")["status"], len(second.requests)) == ("unchanged", 1)

    sample.commit({"a.bin": source_lfs.add(b"newest")})
    second.middleware.insert(0, when(is_upload, reply(403)))
    assert run("--lfs")["status"] == "failed"
    assert target.resolve("main") != sample.resolve("main")
    del second.middleware[0]
    run("--lfs")
    assert set(uploads()) == {b"newest"}
    assert_equal(sample, target)

    shutil.rmtree(target.path)
    new_target(second)
    target_lfs.objects.clear()
    run()
    assert run("--lfs")["status"] == "updated"
    assert len(target_lfs.objects) == 4
