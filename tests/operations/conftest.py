"""Set-up that is made once, and copied for each test."""

import pytest

from tests.support.git import Upstream
from tests.support.sample import make_sample
from tests.support.server import GitServer


@pytest.fixture(scope="session")
def _pristine_sha256_sample(tmp_path_factory: pytest.TempPathFactory) -> Upstream:
    return make_sample(tmp_path_factory.mktemp("sha256"), "sha256")


@pytest.fixture
def sha256_sample(server: GitServer, _pristine_sha256_sample: Upstream) -> Upstream:
    return _pristine_sha256_sample.copy(server.root / "sha256.git")
