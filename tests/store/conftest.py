"""The repository that is kept up."""

from pathlib import Path

import pytest

from tests.support.git import Upstream


@pytest.fixture
def repo() -> Upstream:
    return Upstream.create(Path("repo.git").absolute())
