"""What a run tells a program, a log and a terminal."""

import time
from pathlib import Path

from gitnet import MirrorResult, mirror
from tests.support import quirks
from tests.support.cli import gitnet, gitnet_on_terminal
from tests.support.compare import working_files
from tests.support.logins import PASSWORD, USER, with_login
from tests.support.mirrors import INTO, place, sync


async def test_the_api_gives_results_in_the_order_of_the_list(server, url):
    told = []
    urls = [(url, Path("named.git")), f"{server.url}/absent"]
    good, bad = await mirror(urls, INTO, on_result=told.append)
    assert isinstance(good, MirrorResult)
    assert (good.status, good.path, good.error) == ("cloned", "mirrors/named.git", None)
    assert (bad.status, bad.url) == ("failed", urls[1])
    assert set(told) == {good, bad}


def test_json_has_one_object_for_each_repository_and_no_secret(server, url, app):
    server.use(quirks.require_login(USER, PASSWORD))
    absent, old = f"{server.url}/absent.git", app.resolve("main")
    sync(with_login(url))
    new = app.commit({"a": "3"})
    rows = sync(with_login(url), with_login(absent))
    good, bad = rows[url], rows[absent]
    assert " ".join(good) == "url path status updates bytes seconds error pushed error_kind"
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


def test_a_terminal_shows_how_far_the_run_is(server, url):
    def slowly(request, forward):
        time.sleep(0.2)  # The table is drawn ten times a second, and a quick mirror never shows.
        return forward(request)

    server.use(slowly)
    outcome = gitnet_on_terminal("mirror", url, "--into", INTO)
    assert outcome.code == 0
    assert "Mirroring" in outcome.stderr
    assert url.partition("://")[2] in outcome.stderr
    assert outcome.stdout.startswith("cloned")
