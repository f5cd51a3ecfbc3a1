"""Each host gets a bounded share of the work, and only its own login."""

import threading
import time
from collections import Counter

import pytest

from gitnet import Client, UsageError, mirror
from tests.support import quirks
from tests.support.cli import PATIENCE, assert_failed, gitnet
from tests.support.git import git
from tests.support.logins import LOGIN, PASSWORD, USER, home_file, logins_seen, with_login
from tests.support.mirrors import INTO, statuses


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


class SimulatedClock:
    """Stands in for anyio's. Time passes only by sleeping."""

    now = 0

    def current_time(self):
        return self.now

    async def sleep(self, seconds):
        self.now += seconds


def test_a_429_for_one_repository_holds_back_the_others_on_its_host(server, fleet, monkeypatch):
    clock = SimulatedClock()
    monkeypatch.setattr("gitnet.transport.network.rate_limit.anyio", clock)
    too_soon = quirks.reply(429, headers={"Retry-After": "20"})
    server.use(quirks.when(lambda request: clock.now < 20, too_soon))
    assert statuses("--jobs=1", *fleet(3)) == {"failed": 1, "cloned": 2}
    assert clock.now == 20


def test_a_token_is_for_a_list_of_one_origin(server, other_server, url, monkeypatch):
    monkeypatch.setenv("GITNET_TOKEN", PASSWORD)
    outcome = gitnet("mirror", url, f"{other_server.url}/a", "--into", INTO)
    assert_failed(outcome, 2, "GITNET_TOKEN", "per-host")
    assert server.requests == other_server.requests == []
    server.use(quirks.require_login("x-access-token", PASSWORD))
    assert statuses(url) == {"cloned": 1}


async def test_several_origins_take_an_auth_function_but_no_fixed_credentials(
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


def test_stored_credentials_reach_only_their_own_host(server, other_server, fleet):
    git("config", "--global", "credential.helper", "store")
    home_file(".git-credentials", with_login(server.url) + "\n")
    for host in (server, other_server):
        host.use(quirks.require_login(USER, PASSWORD))
    assert statuses("-j1", *fleet(2), *fleet(1, other_server)) == {"cloned": 2, "failed": 1}
    assert set(logins_seen(other_server)) == {None}
