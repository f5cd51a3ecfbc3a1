"""Looking up many objects or refs at once gives what looking up each would."""

from contextlib import closing

import pytest

from gitnet.config.user_setup import UserSetup
from gitnet.errors import Conflict, NotFound
from gitnet.limits import Limits
from gitnet.store.discovery import open_git_dir

_ABSENT = [f"{number:02x}" * 20 for number in range(1, 256)]


@pytest.fixture
def git_dir(sample):
    """A repository with packed and loose objects of every type."""
    sample.git("repack", "-ad")
    sample.commit({"loose": "not in a pack"})
    sample.tag("loose", message="Not in a pack")
    with closing(open_git_dir(str(sample.path), UserSetup(), Limits())) as opened:
        yield opened


@pytest.fixture
def types(sample, git_dir):
    listed = sample.git("cat-file", "--batch-all-objects", "--batch-check")
    return dict(line.split()[:2] for line in listed.splitlines())


def test_packed_and_loose_objects_are_present_and_no_others(git_dir, types):
    assert git_dir.objects.present_among([*types, *_ABSENT]) == types.keys()


def test_the_types_are_those_that_git_gives(git_dir, types):
    assert git_dir.objects.unreplaced.types_of(types) == types
    with pytest.raises(NotFound):
        git_dir.objects.unreplaced.types_of([*types, _ABSENT[0]])


def test_a_packed_ref_cannot_lie_anywhere_below_another(git_dir):
    ids = dict.fromkeys(["refs/pull/1", "refs/pull/1-2", "refs/pull/1/a/head"], _ABSENT[0])
    with pytest.raises(Conflict, match="'refs/pull/1' cannot be both"):
        git_dir.ref_writer.write_initial(ids, {})


def test_packed_refs_that_git_has_rewritten_are_read_again(sample, git_dir):
    sample.git("pack-refs", "--all")
    tip = git_dir.refs.get("HEAD")
    git_dir.ref_writer.write_initial({"refs/heads/main": tip, "refs/heads/gone": tip}, {})
    sample.git("update-ref", "-d", "refs/heads/gone")
    assert git_dir.refs.packed().ids == {"refs/heads/main": tip}
