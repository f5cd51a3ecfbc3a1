import os
from pathlib import Path

import pytest

from tests.support.git import git
from tests.support.pushes import Twins, accept_pushes


@pytest.fixture(autouse=True)
def _fixed_dates(_isolated_test, short_backoff):
    os.environ["GIT_AUTHOR_DATE"] = os.environ["GIT_COMMITTER_DATE"] = "1800000000 +0000"


@pytest.fixture
def twins(server, sample):
    pair = Twins.of(server, sample)
    yield pair
    pair.assert_sound()


@pytest.fixture
def work(sample, url):
    """A clone of the sample project, which takes pushes."""
    accept_pushes(sample)
    git("clone", "-q", "--template=", url, "work")
    return Path("work").absolute()
