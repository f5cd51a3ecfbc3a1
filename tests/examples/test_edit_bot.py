"""The bot of `examples/`, against a server whose branch moves while it works."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.examples.pages import TOP
from tests.support.git import Upstream
from tests.support.keys import configure, ssh_key
from tests.support.pushes import accept_pushes

LINES = "version = 1\n\n\nowner = team\n"


@pytest.fixture
def upstream(server):
    key, allowed = Path("key").absolute(), Path("allowed").absolute()
    allowed.write_text(f"bot@example.com {ssh_key(key)}\n")
    configure({"gpg.format": "ssh", "user.signingKey": key, "gpg.ssh.allowedSignersFile": allowed})
    upstream = Upstream.create(server.root / "app.git")
    upstream.commit({"app.conf": LINES})
    accept_pushes(upstream)
    return upstream


def run_bot(server, upstream, *rivals):
    """Each rival commit lands between the bot's look at the refs and its push."""
    pending = list(rivals)

    def race(request, answer):
        if request.method == "POST" and "receive-pack" in request.path and pending:
            upstream.commit(pending.pop(0))
        return answer(request)

    server.use(race)
    words = [server.url_of(upstream), "work", "app.conf", LINES.replace("1", "2")]
    command = [sys.executable, TOP / "examples/edit_bot.py", *words]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)


def test_the_bot_lands_a_signed_commit_after_losing_two_races(server, upstream):
    done = run_bot(server, upstream, {"other": "x"}, {"app.conf": LINES.replace("team", "ops")})
    assert done.stdout.strip() == upstream.resolve("main"), done.stderr
    assert upstream.git("show", "main:app.conf") == "version = 2\n\n\nowner = ops"
    assert upstream.git("log", "--format=%G?", "main").split() == ["G", "N", "N", "N"]


def test_the_bot_gives_way_to_a_conflicting_edit(server, upstream):
    done = run_bot(server, upstream, {"app.conf": LINES.replace("1", "3")})
    assert done.returncode == 1
    assert "conflict in 'app.conf'" in done.stderr
    assert upstream.git("rev-list", "--count", "main") == "2"
