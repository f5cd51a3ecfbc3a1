import pytest

from gitnet.config.refspec import Refspec
from gitnet.errors import UsageError


@pytest.mark.parametrize("text", ["a/*:b", "a:b/*", "a/*/*:b/*/*", "^a:b", "^", "a..b", "a/*"])
def test_a_malformed_refspec_is_refused(text):
    with pytest.raises(UsageError):
        Refspec.parse(text)


def test_a_glob_maps_names_in_both_directions():
    spec = Refspec.parse("+refs/heads/a*a:refs/remotes/o/*")
    assert spec.to_local("refs/heads/ax/ya") == "refs/remotes/o/x/y"
    assert spec.to_remote("refs/remotes/o/x/y") == "refs/heads/ax/ya"
    assert spec.to_local("refs/heads/a") is None
