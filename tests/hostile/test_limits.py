"""Each limit refuses what is over it, says how to raise it, and then lets the same input by."""

from dataclasses import fields

import pytest

import gitnet
from tests.hostile.serving import FILE, RECURSE, ROOT, offer, submodule
from tests.hostile.serving import TIP as LIB
from tests.hostile.victim import OURS
from tests.support import quirks
from tests.support.packs import PackBuilder, blob, commit, delta_between, raw_tree, tree

pytestmark = pytest.mark.engine

BASE = blob(bytes(200_000))
GROWN = blob(BASE.data + b"more")
MODULES = blob(submodule(LIB.id)[".gitmodules"].encode())
INNER = tree({"base": BASE, "grown": GROWN})
OUTER = tree({"inner": INNER})
TOP = raw_tree(("100644", ".gitmodules", MODULES), ("160000", "lib", LIB), ("40000", "out", OUTER))
TIP = commit(TOP)
OBJECTS = [TIP, TOP, OUTER, INNER, MODULES, LIB, ROOT, FILE, BASE]
PACK = PackBuilder().add(*OBJECTS).ofs_delta(GROWN, BASE).build()


def exactly(needed):
    return needed - 1, needed


TOO_LOW_AND_ENOUGH = {
    "max_pack_bytes": exactly(2 * len(PACK)),  # The submodule is sent the same pack.
    "max_objects": exactly(len(OBJECTS) + 1),
    "max_object_bytes": exactly(len(GROWN.data)),
    "max_metadata_bytes": exactly(len(TIP.data)),
    "max_delta_bytes": exactly(len(BASE.data + delta_between(BASE, GROWN) + GROWN.data)),
    "max_expansion": exactly(1),
    "max_refs": exactly(len(["HEAD", "main", "lib"])),
    "max_response_bytes": (100, 100_000),
    "max_redirects": exactly(1),
    "max_tree_depth": exactly(2),
    "max_checkout_files": exactly(len([".gitmodules", "lib", "out", "inner", "base", "grown"])),
    "max_checkout_bytes": exactly(len(MODULES.data + BASE.data + GROWN.data)),
    "max_submodules": exactly(1),
    "max_submodule_depth": exactly(1),
}

every_limit = pytest.mark.parametrize("name", [field.name for field in fields(gitnet.Limits)])


@pytest.fixture
def url(server):
    offer(server, PACK, TIP, {"refs/heads/lib": LIB})
    server.middleware.insert(0, quirks.redirect("/old/", f"{server.url}/new/"))
    return f"{server.url}/old/app.git"


def flag_of(name):
    return "--" + name.replace("_", "-")


def advice(name, value):
    return f"over the limit of {value:,}; raise it with {flag_of(name)} or Limits({name}=...)"


def assert_all_arrived():
    assert (OURS / "out/inner/grown").read_bytes() == GROWN.data
    assert (OURS / "lib/file").read_bytes() == FILE.data


@every_limit
def test_a_flag_sets_the_limit(victim, url, name):
    low, enough = TOO_LOW_AND_ENOUGH[name]
    victim.is_refused("clone", RECURSE, flag_of(name), low, url, OURS, saying=advice(name, low))
    victim.succeeds("clone", RECURSE, flag_of(name), enough, url, OURS)
    assert_all_arrived()


@every_limit
async def test_a_keyword_sets_the_limit(server, url, name):
    server.protocol = 0
    low, enough = (gitnet.Limits(**{name: value}) for value in TOO_LOW_AND_ENOUGH[name])
    with pytest.raises(gitnet.LimitExceeded) as refusal:
        await gitnet.clone(url, OURS, recurse_submodules=True, limits=low)
    assert advice(name, getattr(low, name)) in str(refusal.value)
    assert not OURS.exists()
    await gitnet.clone(url, OURS, recurse_submodules=True, limits=enough)
    assert_all_arrived()


@pytest.mark.parametrize("name", ["max_tree_depth", "max_checkout_files", "max_checkout_bytes"])
def test_a_checkout_is_counted_before_any_file_is_written(victim, url, name):
    low, enough = TOO_LOW_AND_ENOUGH[name]
    victim.succeeds("clone", "--no-checkout", url, OURS)
    checkout = ("-C", OURS, "checkout", RECURSE, "main", flag_of(name))
    victim.is_refused(*checkout, low, saying=advice(name, low))
    assert list(OURS.iterdir()) == [OURS / ".git"]
    victim.succeeds(*checkout, enough)
    assert_all_arrived()


@pytest.mark.parametrize("name", ["max_refs", "max_objects"])
def test_a_mirror_is_held_to_the_limits_too(victim, url, name):
    low, enough = TOO_LOW_AND_ENOUGH[name]
    mirror = ("mirror", url, "--into", OURS, flag_of(name))
    victim.is_refused(*mirror, low, saying=advice(name, low))
    victim.succeeds(*mirror, enough)
