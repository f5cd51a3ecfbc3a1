"""A delta rebuilds its target, and is about as small as the change."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gitnet.limits import MIB, Limits
from gitnet.pack.delta import apply_delta
from gitnet.pack.engine import load_engine
from gitnet.pack.entry import BLOB
from tests.support.examples import scaled

PIECES = st.binary(max_size=300) | st.builds(
    bytes.__mul__, st.binary(max_size=3), st.integers(0, 99)
)


def checked_delta(base, target):
    delta = load_engine().make_delta(base, target, 2 * len(target) + 20)
    assert apply_delta(BLOB, base, delta, Limits()) == target
    return delta


@settings(max_examples=scaled(200), deadline=None)
@given(st.lists(PIECES, min_size=1, max_size=8), st.data())
def test_any_delta_rebuilds_its_target_and_respects_its_limit(pieces, data):
    base = b"".join(pieces)
    target = b"".join(data.draw(st.lists(st.sampled_from(pieces) | PIECES, max_size=8)))
    delta = checked_delta(base, target)
    assert load_engine().make_delta(base, target, len(delta)) == delta
    assert load_engine().make_delta(base, target, len(delta) - 1) is None


@pytest.mark.parametrize("size", [1000, 0x10000, 17 * MIB])
def test_an_edit_costs_its_own_size_and_a_few_bytes(size):
    base = random.Random(0).randbytes(size)
    assert len(checked_delta(base, base)) < 25
    edited = base[size // 2 :] + b"A new line\n" + base[3 : size // 2]
    assert len(checked_delta(base, edited)) < 40
