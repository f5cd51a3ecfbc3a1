"""Every run here is under the cap on memory, and must leave its surroundings as they were."""

import os
from collections.abc import Iterator
from contextlib import chdir, closing
from pathlib import Path

import pytest

pytest.register_assert_rewrite("tests.hostile.victim", "tests.hostile.serving")

from tests.hostile.capped import CappedProcess  # noqa: E402
from tests.hostile.victim import OUTSIDE, Victim  # noqa: E402
from tests.support.environment import isolated_environment  # noqa: E402
from tests.support.git import Upstream  # noqa: E402
from tests.support.server import GitServer  # noqa: E402


@pytest.fixture(scope="session")
def capped(_isolated_session: None) -> Iterator[CappedProcess]:
    with closing(CappedProcess()) as process:
        yield process


@pytest.fixture
def victim(_isolated_test: None, capped: CappedProcess, tmp_path: Path) -> Iterator[Victim]:
    # So deep that no run of `..` in these tests gets out of `tmp_path`.
    here, home, temporary = tmp_path / "a/b/c/d", tmp_path / "home", tmp_path / "tmp"
    for directory in (here / OUTSIDE / "inner", home, temporary):
        directory.mkdir(parents=True)
    for name in ("file", "inner/file"):
        (here / OUTSIDE / name).write_text("precious\n")
    os.environ.update(isolated_environment(home), TMPDIR=str(temporary), TERM="xterm")
    with chdir(here):
        yield Victim(capped, tmp_path)


@pytest.fixture(scope="session")
def _pristine_lib(tmp_path_factory: pytest.TempPathFactory) -> Upstream:
    library = Upstream.create(tmp_path_factory.mktemp("lib"))
    library.commit({"file": "content\n"})
    return library


@pytest.fixture
def lib(server: GitServer, _pristine_lib: Upstream) -> str:
    """The tip of a harmless repository that is served as `lib.git`."""
    return _pristine_lib.copy(server.root / "lib.git").resolve("main")
