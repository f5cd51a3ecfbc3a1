"""Repositories in which gitnet and git have done the same so far."""

import os

import pytest

from tests.support.edits import FILES, POEM
from tests.support.side_by_side import FIXED_DATES, SideBySide


@pytest.fixture
def empty() -> SideBySide:
    os.environ.update(FIXED_DATES)
    return SideBySide()


@pytest.fixture
def pair(empty: SideBySide) -> SideBySide:
    empty.write(FILES | {"poem": POEM})
    empty.commit_all("Start")
    return empty
