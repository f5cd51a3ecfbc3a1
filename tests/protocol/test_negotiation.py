"""Which commits the negotiator offers as haves, on histories that branch and merge."""

import pytest

from gitnet.protocol.fetch.negotiation import Negotiator

# root - a1 - a2 - merge
#     \           /
#      b1 ----- b2 - b3
BRANCHING = {
    "root": (0, []),
    "a1": (1, ["root"]),
    "b1": (2, ["root"]),
    "a2": (3, ["a1"]),
    "b2": (4, ["b1"]),
    "merge": (5, ["a2", "b2"]),
    "b3": (6, ["b2"]),
}


def branches(**lengths):
    """Branches such as a1..aN that share no commit. Commits of one number have the same time."""
    return {
        f"{name}{number}": (number, [f"{name}{number - 1}"] if number > 1 else [])
        for name, length in lengths.items()
        for number in range(1, length + 1)
    }


def test_branches_are_interleaved_by_time_and_each_commit_is_offered_once():
    negotiator = Negotiator(BRANCHING.get, ["merge", "b3"], [])
    assert negotiator.next_haves() == ["b3", "merge", "b2", "a2", "b1", "a1", "root"]
    assert negotiator.exhausted


def test_an_advertised_commit_hides_its_ancestors_but_not_the_other_side_of_a_merge():
    negotiator = Negotiator(BRANCHING.get, ["merge"], ["b2"])
    assert negotiator.next_haves() == ["merge", "b2", "a2", "a1"]


def test_a_tip_that_is_not_a_local_commit_is_skipped():
    assert Negotiator(BRANCHING.get, ["absent", "a1"], []).next_haves() == ["a1", "root"]


@pytest.mark.parametrize(("stateless", "repeated"), [(True, ["a15"]), (False, [])])
def test_an_acknowledgment_ends_one_branch_and_is_repeated_only_if_stateless(stateless, repeated):
    negotiator = Negotiator(branches(a=20, b=20).get, ["a20", "b20"], [])
    assert negotiator.next_haves(stateless=stateless)[-2:] == ["a13", "b13"]
    negotiator.acknowledge(["a15"])
    rest_of_b = [f"b{number}" for number in range(12, 0, -1)]
    assert negotiator.next_haves(stateless=stateless) == repeated + rest_of_b
    assert negotiator.exhausted


@pytest.mark.parametrize(("stateless", "last"), [(True, 512), (False, 256)])
def test_batches_double_but_stay_small_on_a_stateful_stream(stateless, last):
    negotiator = Negotiator(branches(a=2000).get, ["a2000"], [])
    sizes = [len(negotiator.next_haves(stateless=stateless)) for _ in range(6)]
    assert sizes == [16, 32, 64, 128, 256, last]


@pytest.mark.parametrize(("acknowledged", "gives_up"), [(["b2000"], True), ([], False)])
def test_it_gives_up_on_a_long_branch_only_once_something_is_common(acknowledged, gives_up):
    history = branches(a=2000) | {"b2000": (2000, [])}
    negotiator = Negotiator(history.get, ["a2000", "b2000"], [])
    negotiator.next_haves()
    negotiator.acknowledge(acknowledged)
    for _ in range(4):
        assert not negotiator.exhausted
        negotiator.next_haves()
    assert negotiator.exhausted == gives_up


def test_later_tips_wait_for_the_second_round():
    negotiator = Negotiator(BRANCHING.get, ["a2"], [], later_tips=["b3"])
    assert negotiator.next_haves() == ["a2", "a1", "root"]
    assert not negotiator.exhausted
    assert negotiator.next_haves() == ["b3", "b2", "b1"]


def in_a_line(commit):
    number = int(commit)
    return number, [str(number - 1)] if number else []


def test_haves_go_newest_first_and_stop_at_an_acknowledged_commit():
    negotiator = Negotiator(in_a_line, ["99"], [])
    assert negotiator.next_haves() == [str(number) for number in range(99, 83, -1)]
    negotiator.acknowledge(["90", "never offered"])
    assert negotiator.exhausted
    assert negotiator.next_haves() == ["90"]


def test_nothing_below_an_advertised_commit_is_offered():
    assert Negotiator(in_a_line, ["99"], ["97"]).next_haves() == ["99", "98", "97"]
