"""Partial clones, and getting what they leave out."""

import asyncio
from dataclasses import replace

import pytest

from gitnet import Client, CorruptData, NotFound, ProtocolError, Repository, UsageError
from tests.support.checkouts import (
    GITS,
    OURS,
    allow_filters,
    assert_same_checkout,
    objects_in,
    requests_of,
    succeed,
)
from tests.support.cli import gitnet
from tests.support.compare import assert_same_repository
from tests.support.git import git

pytestmark = pytest.mark.engine

# With the requests that a checkout adds for each.
FILTERS = {"blob:none": 1, "blob:limit=1k": 1, "tree:0": 2}


@pytest.fixture(autouse=True)
def _filters(sample):
    allow_filters(sample)


def fetch_objects(ids):
    async def run():
        async with Client() as client:
            await client.fetch_objects(OURS, ids)

    asyncio.run(run())


@pytest.mark.parametrize("spec", FILTERS)
def test_a_partial_clone_equals_gits_and_git_fetches_lazily_in_it(server, protocol, url, spec):
    requests = requests_of(server, "clone", "--filter", spec, url, OURS)
    git("clone", "--template=", "--filter", spec, url, GITS)
    assert objects_in(OURS) == objects_in(GITS)
    assert_same_repository(OURS, GITS)
    packs = OURS.glob(".git/objects/pack/*.pack")
    assert {pack.with_suffix(".promisor").exists() for pack in packs} == {True}
    assert requests == (3 if protocol == 2 else 2) + FILTERS[spec]
    assert git("show", "v0.1:src/app.py", cwd=OURS).endswith("return 199\n")


@pytest.mark.parametrize("spec", ["blob:none", "tree:0"])
def test_pull_and_checkout_keep_the_filter_and_fetch_in_batches(
    server, protocol, sample, url, spec
):
    succeed("clone", "--filter", spec, url, OURS)
    git("clone", "--template=", "--filter", spec, url, GITS)
    sample.commit({"new/0/file": "passing\n"})
    sample.commit({f"new/{n}/file": f"{n}\n" for n in range(30)})
    assert requests_of(server, "-C", OURS, "pull") <= 3 + FILTERS[spec]
    assert sample.resolve("main~1:new/0/file") not in objects_in(OURS)
    git("pull", cwd=GITS)
    assert_same_checkout()
    assert requests_of(server, "-C", OURS, "checkout", "v0.1") == 1 + FILTERS[spec]
    git("checkout", "v0.1", cwd=GITS)
    assert_same_checkout()
    assert requests_of(server, "-C", OURS, "checkout", "main") == 0


def test_a_partial_clone_by_git_can_be_checked_out_and_deepened(url):
    git("clone", "--no-checkout", "--depth=1", "--filter=tree:0", url, OURS)
    succeed("-C", OURS, "checkout", "main")
    succeed("-C", OURS, "fetch", "--unshallow")
    git("clone", url, GITS)
    assert_same_checkout()
    assert git("rev-list", "HEAD", cwd=OURS) == git("rev-list", "HEAD", cwd=GITS)


@pytest.mark.parametrize("spec", ["blob:none", "tree:0"])
def test_a_promised_object_cannot_be_read_until_it_is_fetched(server, protocol, sample, url, spec):
    succeed("clone", "--bare", "--filter", spec, url, OURS)
    ids = [sample.resolve("v0.1^{tree}"), sample.resolve("v0.1:old.txt")]
    with Repository(OURS) as repository:
        with pytest.raises(NotFound, match=r"promised.*fetch_objects"):
            repository.read_file("old.txt", "v0.1")
        server.exchanges.clear()
        fetch_objects(ids)
        fetch_objects(ids)
        # The server leaves out a blob that is asked for together with its tree.
        assert len(server.exchanges) == 1 + FILTERS[spec]
        assert repository.read_file("old.txt", "v0.1") == b"old\n"
    assert sample.resolve("v0.1:README.md") not in objects_in(OURS)


@pytest.mark.parametrize(("name", "error"), [("HEAD", UsageError), ("1" * 40, ProtocolError)])
def test_fetch_objects_names_what_it_cannot_get(url, name, error):
    succeed("clone", "--bare", "--filter=blob:none", url, OURS)
    with pytest.raises(error, match=name):
        fetch_objects([name])


def test_a_server_that_keeps_back_a_promised_object_is_an_error(server, sample, url):
    succeed("clone", "--bare", "--filter=blob:none", url, OURS)
    wanted, other = sample.resolve("main:a0"), sample.resolve("main:a.b")

    def swap(request, handler):
        return handler(replace(request, body=request.body.replace(wanted.encode(), other.encode())))

    server.use(swap)
    with pytest.raises(CorruptData, match=wanted):
        fetch_objects([wanted])


def test_a_server_without_filters_gives_one_warning_and_everything(protocol, sample, url):
    sample.git("config", "uploadpack.allowFilter", "false")
    assert succeed("clone", "--filter=tree:0", url, OURS).stderr.count("no filters") == 1
    git("clone", url, GITS)
    assert objects_in(OURS) == objects_in(GITS)
    assert_same_checkout()


@pytest.mark.parametrize("spec", ["", "blob", "blob:limit=-1", "tree:0\n", "sparse:oid=main"])
def test_an_unknown_filter_is_refused_before_any_request(server, url, spec):
    outcome = gitnet("clone", f"--filter={spec}", url, OURS)
    assert outcome.code != 0
    assert "not a filter" in outcome.stderr
    assert not server.exchanges
