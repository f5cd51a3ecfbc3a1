"""A fleet of mirrors follows its upstreams, whatever fails or dies on the way."""

import json
import os
import random
import signal
import subprocess
import threading
import time
from collections import Counter
from pathlib import Path

import pytest

from gitnet import Client, MirrorResult, UsageError, mirror
from gitnet.config.values import Config
from gitnet.operations.mirror.fleet import Listed, in_shard, plan_fleet
from tests.support import quirks
from tests.support.cli import COMMAND, PATIENCE, assert_failed, gitnet, gitnet_on_terminal
from tests.support.compare import working_files
from tests.support.faults import KILL, FaultDriver
from tests.support.git import Upstream, git
from tests.support.lfs import ATTRIBUTES, LfsServer, is_download, oid_of
from tests.support.logins import LOGIN, PASSWORD, USER, home_file, logins_seen, with_login
from tests.support.server import GitServer

INTO = Path("mirrors")
REPLACED = "refs/gitnet/replaced/"


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    upstream = Upstream.create(tmp_path_factory.mktemp("mirror") / "small.git")
    upstream.commit({"a": "1"})
    upstream.commit({"a": "2"})
    upstream.commit({"b": "1"}, "topic", parent="main~1")
    upstream.tag("v1", message="A release")
    return upstream


@pytest.fixture
def fleet(server, small):
    """Puts so many repositories on a server, and gives them by URL."""

    def make(count, on=server):
        upstreams = [small.copy(on.root / "team" / f"r{number}.git") for number in range(count)]
        return {on.url_of(upstream): upstream for upstream in upstreams}

    return make


@pytest.fixture
def app(server, small):
    return small.copy(server.root / "app.git")


@pytest.fixture
def url(server, app):
    return server.url_of(app)


@pytest.fixture
def other_server(tmp_path):
    with GitServer(tmp_path) as running:
        yield running


def place(url):
    return INTO / url.removeprefix("http://").replace(":", "_")


def sync(*args):
    outcome = gitnet("mirror", "--json", "--retries", "0", "--into", INTO, *args)
    rows = [json.loads(line) for line in outcome.stdout.splitlines()]
    assert outcome.code == any(row["status"] == "failed" for row in rows), outcome.stderr
    return {row["url"]: row for row in rows}


def statuses(*args):
    return Counter(row["status"] for row in sync(*args).values())


def refs(path, prefix="refs/"):
    lines = git("--git-dir", path, "for-each-ref", "--format=%(refname) %(objectname)", prefix)
    return dict(line.split() for line in lines.splitlines())


def assert_mirrored(upstreams):
    for url, upstream in upstreams.items():
        assert refs(place(url)) == refs(upstream.path)
        assert (place(url) / "HEAD").read_text() == (upstream.path / "HEAD").read_text()
        git("--git-dir", place(url), "fsck", "--no-dangling")


def under(url):
    return lambda request: request.path.startswith("/" + url.split("/", 3)[3])


# The whole fleet


def churn(upstream, chance, turn):
    upstream.commit({f"f{turn}": chance.randbytes(2000)}, parent=chance.choice(["main", "main~1"]))
    upstream.tag("v1", "main", message=f"Turn {turn}")
    # A branch gives way to a directory of its name, and back.
    old, new = ("topic/sub", "topic") if turn % 2 else ("topic", "topic/sub")
    upstream.delete(f"refs/heads/{old}")
    upstream.branch(new, "main~1")
    upstream.set_head(chance.choice(["main", new]))


def test_a_changing_fleet_ends_equal_to_its_upstreams_after_failures_and_kills(server, fleet):
    upstreams, chance, kills = fleet(3), random.Random(0), 0
    faults = [quirks.reply(500), quirks.on_pack(quirks.cut_at(-40)), quirks.reply(404)]
    command = ["mirror", "--into", str(INTO), *upstreams]
    with FaultDriver() as driver:
        for turn, (broken, fault) in enumerate(zip(upstreams, faults, strict=True)):
            for upstream in upstreams.values():
                churn(upstream, chance, turn)
            server.use(quirks.when(under(broken), quirks.reply(403)))
            for step in chance.sample(range(1, 40), 3):
                outcome = driver.run(Path.cwd(), command, KILL, step)
                assert outcome.code in (-signal.SIGKILL, 1), outcome.stderr
                kills += outcome.code == -signal.SIGKILL
            server.middleware[:] = [quirks.when(under(broken), fault)]
            rows = sync(*upstreams)
            assert [url for url in rows if rows[url]["status"] == "failed"] == [broken]
            assert_mirrored({url: upstreams[url] for url in upstreams if url != broken})
            server.middleware.clear()
            assert statuses(*upstreams)["unchanged"] == 2
            assert_mirrored({broken: upstreams[broken]})
    assert kills >= 5
    assert not list(INTO.rglob("*.lock"))


def test_a_mirror_is_cloned_left_alone_and_updated_with_its_head(url, app, protocol):
    assert statuses(url) == {"cloned": 1}
    assert statuses(url) == {"unchanged": 1}
    app.set_head("topic")
    assert statuses(url) == {"updated": 1}
    assert_mirrored({url: app})
    app.delete("refs/heads/main")
    assert statuses(url) == {"updated": 1}
    assert_mirrored({url: app})


def test_an_unchanged_mirror_takes_one_request_and_on_v2_no_write(server, url, app, protocol):
    for _ in ("cloned", "updated"):
        app.commit({"a": "3"})
        sync(url)
        server.exchanges.clear()
        before = working_files(INTO)
        assert statuses(url) == {"unchanged": 1}
        assert len(server.requests) == 1
        if protocol == 2:
            assert working_files(INTO) == before


def test_a_server_that_goes_back_to_v0_is_still_followed(server, url, app):
    sync(url)
    server.protocol = 0
    app.commit({"a": "3"})
    assert statuses(url) == {"updated": 1}
    assert_mirrored({url: app})


def test_a_mirror_that_git_made_is_taken_over(url, app):
    git("clone", "--mirror", url, place(url))
    app.commit({"a": "3"})
    assert statuses(url) == {"updated": 1}
    assert_mirrored({url: app})


async def test_the_api_gives_results_in_the_order_of_the_list(server, url):
    told = []
    urls = [(url, Path("named.git")), f"{server.url}/absent"]
    good, bad = await mirror(urls, INTO, on_result=told.append)
    assert isinstance(good, MirrorResult)
    assert (good.status, good.path, good.error) == ("cloned", "mirrors/named.git", None)
    assert (bad.status, bad.url) == ("failed", urls[1])
    assert set(told) == {good, bad}


# Destinations


@pytest.mark.parametrize(
    ("address", "name"),
    [
        ("https://example.com/team/app", "example.com/team/app.git"),
        ("https://ann:pw@Example.COM:443/team/app.git/", "example.com/team/app.git"),
        ("https://example.com:8443/my%20app/.git", "example.com_8443/my app.git"),
        ("http://[::1]:81/app", "__1_81/app.git"),
    ],
)
def test_a_mirror_is_named_after_its_host_and_path(address, name):
    (member,) = plan_fleet([Listed(address, None)], "mirrors", Config([]))
    assert member.name == name


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("{url} ../out.git", "not a path inside"),
        ("{url} {cwd}/out.git", "not a path inside"),
        ("{url} .", "not a path inside"),
        ("{host}/%2e%2e/%2e%2e/out", "not a path inside"),
        ("{host}/..%2f..%2fout", "not a path inside"),
        ("{host}/a%00b", "not a path inside"),
        ("{host}/", "no path"),
        ("{host}/app", "both be mirrored"),
        ("{url}/refs/inner", "inside the mirror"),
        ("{url} {url}", "second URL"),
        ("Our repositories", ""),
        ("git@example.com:team/app.git", ""),
        ("{url} caf\udce9.git", "UTF-8"),
    ],
)
def test_a_bad_line_is_named_before_any_work(server, line, words):
    url = f"{server.url}/app.git"
    line = line.format(url=url, host=server.url, cwd=Path.cwd())
    Path("list").write_bytes(os.fsencode(f"{url}\r\n\r\n{line}\r\n"))
    assert_failed(gitnet("mirror", "--from", "list", "--into", INTO), 2, "line 3 of list", words)
    assert (server.requests, os.listdir()) == ([], ["list"])


@pytest.mark.parametrize(
    "obstacle", ["file", "file above", "directory", "clone", "other mirror", "link", "mirror above"]
)
def test_what_is_in_the_way_is_reported_and_left_untouched(url, app, obstacle):
    path = INTO / "above/here"
    INTO.mkdir()
    match obstacle:
        case "file" | "directory" | "file above":
            file = {"file": path, "directory": path / "notes", "file above": path.parent}[obstacle]
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text("mine")
        case "clone":
            git("clone", "--bare", url, path)
        case "other mirror" | "mirror above":
            git("clone", "--mirror", app.path, path if obstacle == "other mirror" else path.parent)
        case "link":
            Path("outside").mkdir()
            path.parent.symlink_to("../outside")
    Path("list").write_text(f"{url} above/here\n")
    before = working_files(Path.cwd())
    assert "above" in sync("--from", "list")[url]["error"]
    assert working_files(Path.cwd()) == before


# Lists


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")],
)
def test_an_untidy_list_reads_like_a_clean_one(fleet, encoding, newline):
    one, two = fleet(2)
    lines = [f"{one} ", "# Équipe", " ", f"\t{two} \t my café.git  # ours", f"{one}/", one]
    Path("list").write_bytes(newline.join(lines).encode(encoding))
    rows = sync("--from", "list")
    assert {url: (row["status"], row["path"]) for url, row in rows.items()} == {
        one: ("cloned", str(place(one))),
        two: ("cloned", "mirrors/my café.git"),
    }


def test_a_list_without_a_url_is_refused():
    Path("list").write_text("# Nothing came of the export.\n")
    assert_failed(gitnet("mirror", "--from", "list", "--into", INTO), 2, "no URL")


def test_a_list_can_come_from_the_standard_input_in_an_ascii_locale(url, app):
    command = [*COMMAND, "mirror", "--from", "-", "--into", INTO]
    locale = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run(command, input=f"{url} café".encode(), env=locale, timeout=PATIENCE, check=True)
    assert refs(INTO / "café") == refs(app.path)


@pytest.mark.parametrize(
    "flag", ["--jobs=0", "--per-host=0", "--shard=0/2", "--shard=3/2", "--shard=1", "--exclude=x"]
)
def test_a_bad_flag_is_refused_before_any_work(server, flag):
    assert_failed(gitnet("mirror", flag, f"{server.url}/a", "--into", INTO), 2, flag[2:6])
    assert (server.requests, os.listdir()) == ([], [])


# Hosts and logins


@pytest.mark.parametrize(("jobs", "per_host", "together"), [(2, 8, 2), (8, 1, 2), (8, 2, 4)])
def test_jobs_and_per_host_bound_the_work(server, other_server, jobs, per_host, together):
    active, seen, meeting = [], [], threading.Barrier(together, timeout=PATIENCE)

    def gauge(request, forward):
        active.append(request.headers["host"])
        seen.append(Counter(active.copy()))
        meeting.wait()
        time.sleep(0.03)  # Gives one too many the chance to show up.
        active.remove(request.headers["host"])
        return quirks.reply(404)(request, forward)

    urls = [f"{host.url}/r{number}" for host in (server, other_server) for number in range(4)]
    server.use(gauge)
    other_server.use(gauge)
    assert statuses(f"--jobs={jobs}", f"--per-host={per_host}", *urls) == {"failed": 8}
    assert max(count.total() for count in seen) == together
    assert max(max(count.values()) for count in seen) <= per_host


def test_repositories_share_connections(server, fleet):
    assert statuses("--per-host=1", *fleet(3)) == {"cloned": 3}
    assert server.connection_count == 1


def test_a_429_for_one_repository_holds_back_the_others_on_its_host(server, fleet):
    arrivals = []

    def is_too_soon(request):
        arrivals.append(time.monotonic())
        return arrivals[-1] < arrivals[0] + 1

    server.use(quirks.when(is_too_soon, quirks.reply(429, headers={"Retry-After": "1"})))
    assert statuses("--jobs=1", *fleet(3)) == {"failed": 1, "cloned": 2}


def test_a_token_is_for_a_list_of_one_origin(server, other_server, url, monkeypatch):
    monkeypatch.setenv("GITNET_TOKEN", PASSWORD)
    outcome = gitnet("mirror", url, f"{other_server.url}/a", "--into", INTO)
    assert_failed(outcome, 2, "GITNET_TOKEN", "per-host")
    assert server.requests == other_server.requests == []
    server.use(quirks.require_login("x-access-token", PASSWORD))
    assert statuses(url) == {"cloned": 1}


async def test_several_origins_take_an_auth_function_but_no_fixed_login(
    server, other_server, fleet
):
    async def auth(url):
        return (USER, PASSWORD) if url.startswith(f"{server.url}/") else None

    urls = [*fleet(1), *fleet(1, other_server)]
    with pytest.raises(UsageError, match="per-host"):
        await mirror(urls, INTO, auth=(USER, PASSWORD))
    async with Client(auth=auth) as client:
        assert [result.status for result in await client.mirror(urls, INTO)] == ["cloned"] * 2
    assert (set(logins_seen(server)), set(logins_seen(other_server))) == ({LOGIN}, {None})


def test_a_stored_login_reaches_only_its_own_host(server, other_server, fleet):
    git("config", "--global", "credential.helper", "store")
    home_file(".git-credentials", with_login(server.url) + "\n")
    for host in (server, other_server):
        host.use(quirks.require_login(USER, PASSWORD))
    assert statuses("-j1", *fleet(2), *fleet(1, other_server)) == {"cloned": 2, "failed": 1}
    assert set(logins_seen(other_server)) == {None}


# What is mirrored


def test_excluded_refs_are_neither_fetched_nor_a_change(url, app):
    pull = app.commit({"pull": "1"}, "pull", parent="main")
    app.set_ref("refs/pull/1/head", pull)
    flags = [url, "--exclude=refs/pull/*", "--exclude=refs/heads/pull"]
    sync(*flags)
    app.set_ref("refs/pull/2/head", pull)
    assert statuses(*flags) == {"unchanged": 1}
    app.commit({"a": "3"})
    assert statuses(*flags) == {"updated": 1}
    assert refs(place(url)) == {name: one for name, one in refs(app.path).items() if one != pull}
    assert pull not in git("-C", place(url), "cat-file", "--batch-all-objects", "--batch-check")
    assert statuses(url) == {"updated": 1}
    assert_mirrored({url: app})


def test_lfs_objects_of_all_history_are_mirrored_once_even_after_a_failure(server, url, app):
    def stored():
        files = (path for path in (place(url) / "lfs/objects").rglob("*") if path.is_file())
        return {path.name: path.read_bytes() for path in files}

    server.use(lfs := LfsServer(server.url))
    app.commit({".gitattributes": ATTRIBUTES, "a.bin": lfs.add(b"old")})
    app.commit({"a.bin": lfs.add(b"new")})
    sync(url)
    assert stored() == {}
    sync(url, "--lfs")
    assert stored() == lfs.objects
    app.commit({"b.bin": lfs.add(b"late")}, "topic")
    del lfs.objects[oid_of(b"late")]
    assert oid_of(b"late") in sync(url, "--lfs")[url]["error"]
    lfs.add(b"late")
    sync(url, "--lfs")
    assert stored() == lfs.objects
    assert sum(map(is_download, server.requests)) == 3
    server.exchanges.clear()
    assert statuses(url, "--lfs") == {"unchanged": 1}
    assert len(server.requests) == 1


# Disasters


def test_an_upstream_that_lost_all_refs_is_a_failure_unless_forced(url, app, protocol):
    sync(url)
    before = refs(app.path)
    for name in before:
        app.delete(name)
    assert "--force" in sync(url)[url]["error"]
    assert refs(place(url)) == before
    assert statuses(url, "--force") == {"updated": 1}
    assert refs(place(url)) == {}
    assert statuses(url) == {"unchanged": 1}


def test_an_upstream_that_was_always_empty_is_no_failure(server, upstream, protocol):
    url = server.url_of(upstream)
    assert statuses(url, "--lfs") == {"cloned": 1}
    assert statuses(url) == {"unchanged": 1}
    upstream.commit({"a": "1"})
    assert statuses(url) == {"updated": 1}
    assert_mirrored({url: upstream})


def test_replaced_tips_are_kept_from_upstream_from_gitnet_and_from_git(url, app):
    sync(url)
    old = refs(app.path)
    saved = {f"{REPLACED}{name.removeprefix('refs/')}/{one}": one for name, one in old.items()}
    app.commit({"a": "rewritten"}, parent="main~1")
    app.delete("refs/heads/topic")
    app.tag("v1", message="Moved")
    sync(url, "--keep-replaced")
    assert refs(place(url)) == refs(app.path) | saved
    app.commit({"a": "forward"})
    app.set_ref(next(iter(saved)), "main")
    assert statuses(url, "--keep-replaced") == {"updated": 1}
    app.commit({"a": "further"})
    assert statuses(url) == {"updated": 1}
    assert gitnet("-C", place(url), "fetch", "--prune").code == 0
    git("-C", place(url), "fetch", "--prune")
    git("-C", place(url), "gc", "--prune=now")
    assert refs(place(url)) == refs(app.path) | saved
    git("-C", place(url), "fsck")


# Output


def test_json_has_one_object_for_each_repository_and_no_secret(server, url, app):
    server.use(quirks.require_login(USER, PASSWORD))
    absent, old = f"{server.url}/absent.git", app.resolve("main")
    sync(with_login(url))
    new = app.commit({"a": "3"})
    rows = sync(with_login(url), with_login(absent))
    good, bad = rows[url], rows[absent]
    assert list(good) == ["url", "path", "status", "updates", "bytes", "seconds", "error"]
    assert (good["path"], good["status"], good["error"]) == (str(place(url)), "updated", None)
    assert [(u["name"], u["old"], u["new"]) for u in good["updates"]] == [
        ("refs/heads/main", old, new)
    ]
    assert good["bytes"] > 0
    assert (bad["status"], bad["bytes"], bad["updates"]) == ("failed", 0, [])
    assert absent in bad["error"]
    assert PASSWORD not in f"{rows} {working_files(INTO)}"


def test_a_log_has_a_line_for_each_repository_and_a_summary(server, url):
    command = ["mirror", "-j1", url, f"{server.url}/absent", "--into", INTO]
    outcome = gitnet(*command)
    assert outcome.code == 1
    assert [line.split()[0] for line in outcome.stdout.splitlines()] == ["cloned", "failed"]
    assert outcome.stderr.startswith("2 repositories: 1 cloned, 1 failed")
    assert [line.split()[0] for line in gitnet(*command, "-q").stdout.splitlines()] == ["failed"]


def test_a_terminal_shows_how_far_the_run_is(url):
    outcome = gitnet_on_terminal("mirror", url, "--into", INTO)
    assert outcome.code == 0
    assert "Mirroring" in outcome.stderr
    assert url.partition("://")[2] in outcome.stderr
    assert outcome.stdout.startswith("cloned")


# Past one machine


def test_shards_together_mirror_each_repository_once(fleet):
    upstreams = fleet(4)
    taken = [url for index in (1, 2, 3) for url in sync(f"--shard={index}/3", *upstreams)]
    assert sorted(taken) == sorted(upstreams)


def test_shards_are_even_and_one_more_only_takes_from_the_others():
    listed = [Listed(f"https://example.com/r{number}", None) for number in range(1000)]
    members = plan_fleet(listed, "mirrors", Config([]))
    four, five = (
        [{m for m in members if in_shard(m, index + 1, count)} for index in range(count)]
        for count in (4, 5)
    )
    assert all(170 <= len(shard) <= 230 for shard in five)
    assert all(after < before for before, after in zip(four, five, strict=False))


@pytest.fixture
def dask(tmp_path_factory):
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_outlives_a_worker_and_keeps_its_token_to_one_origin(
    server, other_server, fleet, dask
):
    upstreams, flag = fleet(6), f"--scheduler={dask.scheduler.address}"
    victim, _ = dask.run(os.getpid).values()
    both_busy = threading.Barrier(2, lambda: os.kill(victim, signal.SIGKILL), PATIENCE)

    def kill_midway(body):
        yield body[: len(body) // 2]
        both_busy.wait()
        yield body[len(body) // 2 :]

    server.use(quirks.on_pack(quirks.rewrite_body(kill_midway), times=2))
    assert statuses(flag, *upstreams) == {"cloned": 6}
    assert sum(request.wants_objects for request in server.requests) > 6
    assert_mirrored(upstreams)

    def report(*flags):
        rows = sync(*flags, *upstreams, f"{server.url}/absent")
        return {url: row | {"seconds": 0} for url, row in rows.items()}

    assert report(flag) == report()

    dask.wait_for_workers(2, PATIENCE)
    assert victim not in dask.run(os.getpid).values()
    dask.run(lambda: os.environ.update(GITNET_TOKEN=PASSWORD))
    one = next(iter(upstreams))
    rows = sync(flag, one, f"{other_server.url}/a")
    assert ["per-host" in row["error"] for row in rows.values()] == [True, True]
    assert other_server.requests == []
    server.use(quirks.require_login("x-access-token", PASSWORD))
    assert statuses(flag, one) == {"unchanged": 1}
