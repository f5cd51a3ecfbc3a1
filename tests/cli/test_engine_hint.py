"""The hint that a large clone on the Python engine ends with."""

import sys
from importlib.util import find_spec

import pytest

from tests.support import cli
from tests.support.git import Upstream
from tests.support.server import GitServer

HINT = "hint: the native engine"
WITHOUT_KERNEL = (
    sys.executable,
    "-c",
    "import runpy, sys; sys.modules['gitnet.pack._kernel'] = None; runpy.run_module('gitnet')",
)


@pytest.fixture(scope="module")
def large_repository(tmp_path_factory):
    upstream = Upstream.create(tmp_path_factory.mktemp("large") / "large.git")
    commit = b"commit refs/heads/main\ncommitter A <a@example.com> %d +0000\ndata 0\n"
    upstream.git("fast-import", "--quiet", stdin=b"".join(commit % n for n in range(50_000)))
    return upstream


@pytest.fixture
def large(large_repository):
    with GitServer(large_repository.path.parent) as server:
        yield server.url_of(large_repository)


@pytest.fixture
def no_kernel(monkeypatch):
    monkeypatch.delenv("GITNET_ENGINE", raising=False)
    monkeypatch.setattr(cli, "COMMAND", WITHOUT_KERNEL)


def hints_in(outcome):
    assert outcome.code == 0, outcome.stderr
    return outcome.stderr.count(HINT)


def test_a_small_clone_gets_no_hint(no_kernel, url):
    assert hints_in(cli.gitnet_on_terminal("clone", url)) == 0


@pytest.mark.slow
def test_a_large_clone_says_once_how_to_get_the_native_engine(no_kernel, large):
    outcome = cli.gitnet_on_terminal("clone", large)
    assert hints_in(outcome) == 1
    assert "Rust" in outcome.stderr.partition(HINT)[2]


@pytest.mark.slow
def test_quiet_hides_the_hint_even_with_progress(no_kernel, large):
    assert hints_in(cli.gitnet_on_terminal("clone", "--quiet", "--progress", large)) == 0


@pytest.mark.slow
def test_a_log_gets_no_hint(no_kernel, large):
    assert hints_in(cli.gitnet_process("clone", "--progress", large, command=WITHOUT_KERNEL)) == 0


@pytest.mark.slow
def test_choosing_the_python_engine_hides_the_hint(no_kernel, large, monkeypatch):
    monkeypatch.setenv("GITNET_ENGINE", "python")
    assert hints_in(cli.gitnet_on_terminal("clone", large)) == 0


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("gitnet.pack._kernel"), reason="the kernel is not built")
def test_the_native_engine_needs_no_hint(large, monkeypatch):
    monkeypatch.delenv("GITNET_ENGINE", raising=False)
    assert hints_in(cli.gitnet_on_terminal("clone", large)) == 0
