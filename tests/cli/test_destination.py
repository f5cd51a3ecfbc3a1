"""Where a clone goes, and what a failed one leaves."""

import errno
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from tests.support import quirks
from tests.support.cli import COMMAND, PATIENCE, assert_failed, gitnet, gitnet_process
from tests.support.compare import assert_same_repository
from tests.support.git import git


@pytest.mark.parametrize(
    ("path", "flags", "directory"),
    [
        ("/team/app.git", [], "app"),
        ("/team/app", [], "app"),
        ("/team/app.git/", [], "app"),
        ("/team/app/.git", [], "app"),
        ("/team/app.js", [], "app.js"),
        ("/team/app", ["--bare"], "app.git"),
        ("/team/app.git", ["--mirror"], "app.git"),
    ],
)
def test_the_directory_is_named_after_the_url(server, sample, path, flags, directory):
    server.use(quirks.serve_only_at(path.removesuffix("/"), "/sample.git"))
    assert gitnet("clone", *flags, server.url + path).code == 0
    assert os.listdir() == [directory]


@pytest.mark.parametrize("destination", [".", "../ours", "../ours/", "../link"])
def test_an_empty_directory_is_used_in_place(url, monkeypatch, destination):
    git("clone", "--template=", url, "gits")
    os.mkdir("ours")
    os.symlink("ours", "link")
    monkeypatch.chdir("ours")
    assert gitnet("clone", url, destination).code == 0
    assert_same_repository(Path(), Path("../gits"))


def test_missing_parents_are_made(url):
    assert gitnet("clone", url, "deep/down/app").code == 0
    assert Path("deep/down/app/README.md").read_text() == "# Sample\n"


@pytest.mark.parametrize("file", ["taken", "taken/.hidden", "taken/.git/HEAD"])
def test_a_destination_in_use_is_left_alone(url, file):
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    Path(file).write_text("mine")
    before = sorted(Path().rglob("*"))
    assert_failed(gitnet("clone", url, "taken"), 1, "taken")
    assert sorted(Path().rglob("*")) == before
    assert Path(file).read_text() == "mine"


@pytest.mark.parametrize("destination", ["kept", "kept/app", "kept/deep/down/app"])
@pytest.mark.parametrize("flags", [[], ["--bare"]], ids=["plain", "bare"])
def test_a_failed_clone_removes_what_it_made_and_nothing_else(server, url, destination, flags):
    os.mkdir("kept")
    server.use(quirks.say(3, b"out of luck\n"))
    assert_failed(gitnet("clone", *flags, url, destination), 1)
    assert list(Path().rglob("*")) == [Path("kept")]


@pytest.mark.engine
@pytest.mark.parametrize("limit", [1_000, 100_000], ids=["in the pack", "in the checkout"])
def test_a_full_disk_is_reported_and_cleaned_up(server, upstream, limit):
    upstream.commit({"zeros": bytes(2_000_000)})
    script = (
        "import resource, runpy;"
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}));"
        "runpy.run_module('gitnet', run_name='__main__')"
    )
    command = [sys.executable, "-B", "-c", script]
    outcome = gitnet_process("clone", server.url_of(upstream), "app", command=command)
    assert_failed(outcome, 1, os.strerror(errno.EFBIG), *["zeros"] * (limit > 1_000))
    assert os.listdir() == []


def test_ctrl_c_exits_with_130_and_cleans_up(server, url):
    stalled = threading.Event()
    server.use(quirks.on_pack(quirks.stall_at(-100, stalled)))
    process = subprocess.Popen([*COMMAND, "clone", url, "app"], stderr=subprocess.PIPE)
    try:
        assert stalled.wait(PATIENCE)
        process.send_signal(signal.SIGINT)
        _, stderr = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    assert process.returncode == 130
    assert b"Traceback" not in stderr
    assert os.listdir() == []
