"""A fleet of mirrors follows its upstreams, whatever fails or dies on the way."""

import random
import signal
from pathlib import Path

import pytest

from tests.support import quirks
from tests.support.compare import working_files
from tests.support.faults import KILL, FaultDriver
from tests.support.git import git
from tests.support.mirrors import INTO, assert_mirrored, place, statuses, sync


def under(url):
    return lambda request: request.path.startswith("/" + url.split("/", 3)[3])


def churn(upstream, chance, turn):
    upstream.commit({f"f{turn}": chance.randbytes(2000)}, parent=chance.choice(["main", "main~1"]))
    upstream.tag("v1", "main", message=f"Turn {turn}")
    # A branch gives way to a directory of its name, and back.
    old, new = ("topic/sub", "topic") if turn % 2 else ("topic", "topic/sub")
    upstream.delete(f"refs/heads/{old}")
    upstream.branch(new, "main~1")
    upstream.set_head(chance.choice(["main", new]))


@pytest.mark.slow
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


@pytest.mark.parametrize("tags", [0, 300])
def test_an_unchanged_mirror_takes_one_request(server, url, app, tags):
    created = "".join(f"create refs/tags/t{number} main\n" for number in range(tags))
    app.git("update-ref", "--stdin", stdin=created.encode())
    assert statuses(url) == {"cloned": 1}
    server.exchanges.clear()
    assert statuses(url) == {"unchanged": 1}
    assert len(server.requests) == 1
    app.tag("v1", "topic")
    assert statuses(url) == {"updated": 1}
    assert_mirrored({url: app})
