"""The fuzz targets accept their seeds."""

import pytest

from fuzz.seeds import SEEDS
from fuzz.targets import TARGETS

pytestmark = pytest.mark.engine


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_accepts_its_seeds(name):
    assert SEEDS[name]
    for seed in SEEDS[name]:
        TARGETS[name](seed)  # A target raises for what it refuses.
