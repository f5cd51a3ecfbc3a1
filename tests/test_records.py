"""A record behaves as a dataclass of the same definition does."""

import copy
import dataclasses
import inspect
import pickle
from types import SimpleNamespace

import pytest

import gitnet
from gitnet.records import field, record


@pytest.fixture(
    params=[(record, field), (dataclasses.dataclass, dataclasses.field)],
    ids=["record", "dataclass"],
)
def classes(request):
    define, describe = request.param

    @define(frozen=True)
    class Login:
        user: str
        password: str = describe(default="", repr=False)
        notes: list[str] = describe(default_factory=list, compare=False)

        def __post_init__(self):
            if not self.user:
                raise ValueError("no user")

    @define(frozen=True, kw_only=True)
    class Expiring(Login):
        seconds: int = 60

    @define()
    class Counter:
        count: int = 0

    return SimpleNamespace(Login=Login, Expiring=Expiring, Counter=Counter)


def test_fields_come_from_arguments_defaults_and_factories(classes):
    login = classes.Expiring("ann", seconds=5)
    assert dataclasses.asdict(login) == {"user": "ann", "password": "", "notes": [], "seconds": 5}
    assert login.notes is not classes.Expiring("ann").notes
    assert classes.Expiring.seconds == 60


@pytest.mark.parametrize(
    ("args", "kwargs", "message"),
    [
        ((), {}, "missing 1 required positional argument: 'user'"),
        (("a",), {"typo": 1}, "unexpected keyword argument 'typo'"),
        (("a",), {"user": "b"}, "multiple values for argument 'user'"),
        (("a", "b", [], 5), {}, "positional arguments but 5 were given"),
    ],
)
def test_a_wrong_call_is_a_type_error(classes, args, kwargs, message):
    with pytest.raises(TypeError, match=message):
        classes.Expiring(*args, **kwargs)


def test_repr_leaves_out_what_is_secret(classes):
    assert repr(classes.Expiring("a", "secret")).endswith("(user='a', notes=[], seconds=60)")


def test_equality_and_hash_go_by_class_and_compared_fields(classes):
    assert len({classes.Login("a"), classes.Login("a", notes=["b"])}) == 1
    assert classes.Login("a") != classes.Login("a", "b")
    assert classes.Login("a") != classes.Expiring("a")


def test_only_a_class_that_is_not_frozen_can_change_and_it_has_no_hash(classes):
    with pytest.raises(dataclasses.FrozenInstanceError):
        classes.Login("a").user = "b"
    with pytest.raises(dataclasses.FrozenInstanceError):
        del classes.Login("a").user
    counter = classes.Counter()
    counter.count += 1
    assert counter == classes.Counter(1)
    with pytest.raises(TypeError, match="unhashable"):
        hash(counter)


def test_replace_copies_and_checks_again(classes):
    login = classes.Expiring("a", seconds=1)
    assert dataclasses.replace(login, user="b") == classes.Expiring("b", seconds=1)
    with pytest.raises(ValueError, match="no user"):
        dataclasses.replace(login, user="")


def test_a_dataclass_can_inherit_the_fields(classes):
    @dataclasses.dataclass(frozen=True)
    class Scoped(classes.Login):
        scope: str = "all"

    assert list(inspect.signature(Scoped).parameters) == ["user", "password", "notes", "scope"]
    assert dataclasses.replace(Scoped("a"), scope="one") == Scoped("a", "", [], "one")


def test_limits_serve_a_caller_as_a_dataclass():
    limits = dataclasses.replace(gitnet.Limits.untrusted(), max_refs=5)
    assert dataclasses.is_dataclass(limits)
    assert limits == pickle.loads(pickle.dumps(limits)) == copy.deepcopy(limits)
    assert inspect.signature(gitnet.Limits).parameters["max_redirects"].default == 20
