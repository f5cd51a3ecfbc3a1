"""Repositories in which gitnet and git have done the same so far."""

import os

import pytest

from tests.support.edits import FILES, POEM
from tests.support.pair import FIXED_DATES, Pair


@pytest.fixture
def empty() -> Pair:
    os.environ.update(FIXED_DATES)
    return Pair.init()


@pytest.fixture
def pair(empty: Pair) -> Pair:
    empty.write(FILES | {"poem": POEM})
    empty.commit_all("Start")
    return empty
