"""A list is shared among machines, by shards or by a cluster."""

import os
import signal
import threading
import time

import pytest

from gitnet.config.values import Config
from gitnet.operations.mirror.sources import Listed, in_shard, plan_fleet
from tests.support import quirks
from tests.support.cli import PATIENCE, gitnet
from tests.support.git import Upstream
from tests.support.logins import PASSWORD
from tests.support.mirrors import assert_mirrored, statuses, sync
from tests.support.pushes import accept_pushes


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


@pytest.mark.slow
def test_a_429_for_one_worker_holds_back_the_others(server, fleet, dask):
    arrivals = []

    def is_first(request):
        arrivals.append(time.monotonic())
        return len(arrivals) == 1

    server.use(quirks.when(is_first, quirks.reply(429, headers={"Retry-After": "2"})))
    flags = f"--scheduler={dask.scheduler.address}", "--jobs=1", "--retries=0"
    assert statuses(*flags, *fleet(2)) == {"failed": 1, "cloned": 1}
    assert arrivals[1] - arrivals[0] > 1.5


@pytest.mark.slow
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


@pytest.mark.slow
def test_workers_keep_the_network_policy(server, fleet, dask):
    rows = sync(f"--scheduler={dask.scheduler.address}", "--public-only", *fleet(2))
    assert [row["error_kind"] for row in rows.values()] == ["PolicyViolation"] * 2
    assert server.connection_count == 0


def test_workers_push_to_targets_with_the_settings_of_c_less_secrets(server, app, url, dask):
    target = accept_pushes(Upstream.create(server.root / "copies" / "app.git"))
    settings = ["-c", "http.userAgent=git/from-c", "-c", "http.extraHeader=Authorization: secret"]
    flags = ["--scheduler", dask.scheduler.address, "--to", server.url + "/copies/{name}.git"]
    outcome = gitnet(*settings, "mirror", url, "--into", "mirrors", *flags)
    assert outcome.code == 0, outcome
    assert "http.extraHeader" in outcome.stderr
    assert target.resolve("main") == app.resolve("main")
    assert {request.headers["user-agent"] for request in server.requests} == {"git/from-c"}
    assert not any("authorization" in request.headers for request in server.requests)
