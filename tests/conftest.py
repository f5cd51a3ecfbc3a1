"""Every test runs in an empty directory of its own, cut off from the machine's settings."""

import gc
import os
import signal
import tempfile
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.support")

from gitnet.transport import retries  # noqa: E402
from tests.support.cores import cores_for  # noqa: E402
from tests.support.environment import isolated_environment  # noqa: E402
from tests.support.git import Upstream  # noqa: E402
from tests.support.quick import quick_sample  # noqa: E402
from tests.support.sample import make_sample  # noqa: E402
from tests.support.server import GitServer  # noqa: E402

settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
# Chosen by `scripts/test --fuzz`.
settings.register_profile(
    "fresh",
    settings.get_profile("repeatable"),
    derandomize=False,
    max_examples=1000,
    print_blob=True,
)
settings.load_profile("repeatable")


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--quick", action="store_true", help="run a sample of the fast tests")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    for item in items:
        if item.nodeid.startswith("tests/pack/"):
            item.add_marker("engine")
        if item.nodeid.startswith("tests/gitea/"):
            item.add_marker("slow")
        if item.get_closest_marker("ref_files") and os.environ.get("GITNET_TEST_REF_FORMAT"):
            item.add_marker(pytest.mark.skip("it looks at the files of loose or packed refs"))
    if config.getoption("--quick"):
        kept = quick_sample(items)
        config.hook.pytest_deselected(items=[item for item in items if item not in kept])
        items[:] = [item for item in items if item in kept]


def pytest_sessionstart() -> None:
    """A shell starts background jobs with SIGINT ignored. A handler resets that in our children."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish() -> None:
    """Or each full collection walks through every module that any test imports."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item: pytest.Item) -> Iterator[None]:
    with cores_for(item.nodeid):
        return (yield)


def _new_directory(factory: pytest.TempPathFactory, prefix: str) -> Path:
    """`factory.mktemp` would list all the earlier ones each time."""
    return Path(tempfile.mkdtemp(prefix=prefix, dir=factory.getbasetemp()))


@pytest.fixture(scope="session", autouse=True)
def _isolated_session(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    environment = isolated_environment(tmp_path_factory.mktemp("home"))
    with mock.patch.dict(os.environ, environment, clear=True):
        yield


@pytest.fixture(autouse=True)
def _isolated_test(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    base = _new_directory(tmp_path_factory, "test")
    (base / "home").mkdir()
    (base / "work").mkdir()
    environment = isolated_environment(base / "home")
    with mock.patch.dict(os.environ, environment, clear=True), chdir(base / "work"):
        yield


@pytest.fixture
def short_backoff(monkeypatch: pytest.MonkeyPatch) -> None:
    """Retries in this process hardly wait."""
    monkeypatch.setattr(retries, "_FIRST_DELAY", 0.001)


@pytest.fixture
def server(tmp_path_factory: pytest.TempPathFactory) -> Iterator[GitServer]:
    with GitServer(_new_directory(tmp_path_factory, "served")) as running:
        yield running


@pytest.fixture(params=[2, 0], ids=["v2", "v0"])
def protocol(request: pytest.FixtureRequest, server: GitServer) -> int:
    """Run the test twice: against a server of each protocol version."""
    server.protocol = request.param
    return request.param


@pytest.fixture
def upstream(server: GitServer) -> Upstream:
    """An empty repository on the server."""
    return Upstream.create(server.root / "upstream.git")


@pytest.fixture(scope="session")
def _pristine_sample(tmp_path_factory: pytest.TempPathFactory) -> Upstream:
    return make_sample(tmp_path_factory.mktemp("sample"))


@pytest.fixture
def sample(server: GitServer, _pristine_sample: Upstream) -> Upstream:
    """The sample project on the server; a test may change it."""
    return _pristine_sample.copy(server.root / "sample.git")


@pytest.fixture
def url(server: GitServer, sample: Upstream) -> str:
    """The URL of the sample project."""
    return server.url_of(sample)


@pytest.fixture(scope="session")
def _pristine_sha256_sample(tmp_path_factory: pytest.TempPathFactory) -> Upstream:
    return make_sample(tmp_path_factory.mktemp("sha256"), "sha256")


@pytest.fixture
def sha256_sample(server: GitServer, _pristine_sha256_sample: Upstream) -> Upstream:
    return _pristine_sha256_sample.copy(server.root / "sha256.git")
