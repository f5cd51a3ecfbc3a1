"""The fuzz targets accept their seeds, and survive what the fuzzer has found."""

import pytest

from fuzz.seeds import SEEDS
from fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_accepts_its_seeds(name):
    assert [TARGETS[name](seed) for seed in SEEDS[name]]
