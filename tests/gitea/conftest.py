"""One Gitea for all these tests, in which each test makes repositories of its own."""

import itertools
from pathlib import Path

import pytest

from tests.support.git import Upstream
from tests.support.gitea import Gitea
from tests.support.lfs import ATTRIBUTES, configure_git_lfs, oid_of, pointer_to
from tests.support.sample import noise

_numbers = itertools.count()


@pytest.fixture(scope="session")
def gitea(tmp_path_factory):
    with Gitea(tmp_path_factory.mktemp("gitea")) as running:
        yield running


@pytest.fixture
def name():
    """A repository name that no other test has."""
    return f"project-{next(_numbers)}"


@pytest.fixture
def publish(gitea, name):
    """A function that pushes to a new repository, and returns its URL."""

    def publish(source, suffix="", *, lfs=False, **settings):
        url = gitea.create(name + suffix, **settings)
        gitea.push(source, url, lfs=lfs)
        return url

    return publish


@pytest.fixture
def project(_pristine_sample):
    """The sample project, not yet published."""
    return _pristine_sample.copy(Path("project.git").absolute())


@pytest.fixture
def lfs_project():
    """A project with three LFS objects: one in the past, one on main, and one on a branch."""
    configure_git_lfs()
    source = Upstream.create(Path("art.git").absolute())

    def stored(size):
        content = noise(size)
        oid = oid_of(content)
        path = source.path / "lfs/objects" / oid[:2] / oid[2:4] / oid
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        return pointer_to(content)

    source.commit({".gitattributes": ATTRIBUTES, "art/big.bin": stored(1000)})
    source.commit({"art/big.bin": stored(200_000)})
    source.commit({"art/side.bin": stored(3000)}, "side", parent="main")
    return source
