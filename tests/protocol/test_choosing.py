import pytest

from gitnet.config.refspec import Refspec
from gitnet.errors import UsageError
from gitnet.protocol.fetch.negotiation import Negotiator


@pytest.mark.parametrize("text", ["a/*:b", "a:b/*", "a/*/*:b/*/*", "^a:b", "^", "a..b", "a/*"])
def test_a_malformed_refspec_is_refused(text):
    with pytest.raises(UsageError):
        Refspec.parse(text)


def test_a_glob_maps_names_in_both_directions():
    spec = Refspec.parse("+refs/heads/a*a:refs/remotes/o/*")
    assert spec.to_local("refs/heads/ax/ya") == "refs/remotes/o/x/y"
    assert spec.to_remote("refs/remotes/o/x/y") == "refs/heads/ax/ya"
    assert spec.to_local("refs/heads/a") is None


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
