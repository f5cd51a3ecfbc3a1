"""The files that steer a checkout come from the server too, and must not cost without bound."""

import pytest

from tests.hostile.serving import RECURSE, assert_tree_is_refused, submodule
from tests.hostile.victim import OURS
from tests.support.git import gitlink
from tests.support.packs import blob, tree

MIB = 1 << 20


@pytest.mark.parametrize("writer", ["clone", "pull"])
def test_one_large_attributes_file_in_a_thousand_directories(victim, server, writer):
    rules = blob(b"".join(b"%s%d* text\n" % (b"a" * 1000, n) for n in range(100)))
    directory = tree({".gitattributes": rules})
    objects = [tree(dict.fromkeys(map(str, range(1000)), directory)), directory, rules]
    saying = ["attribute rules", "--max-metadata-bytes"]
    assert_tree_is_refused(victim, server, writer, objects, saying)


@pytest.mark.parametrize(
    "settings",
    [{"url": "./" * MIB}, {"name": "a/" * MIB + "a"}, {"branch": "a " * MIB}],
    ids=["url", "name", "value"],
)
@pytest.mark.slow
def test_a_setting_of_megabytes_in_gitmodules(victim, server, upstream, lib, settings):
    upstream.commit(submodule(lib, **settings))
    victim.is_refused("clone", RECURSE, server.url_of(upstream), OURS, saying="more than 16,384")


def test_thousands_of_submodules_are_not_asked_for(victim, server, upstream, lib):
    names = [f"s{number}" for number in range(5001)]
    text = "".join(f'[submodule "{name}"]\npath={name}\nurl=../lib.git\n' for name in names)
    upstream.commit({".gitmodules": text} | dict.fromkeys(names, gitlink(lib)))
    victim.is_refused("clone", RECURSE, server.url_of(upstream), OURS, saying="--max-submodules")
    assert not any("lib.git" in request.path for request in server.requests)


@pytest.mark.parametrize(
    ("text", "saying"),
    [(" " * MIB + "x\n", "untracked 'mine'"), ("*\n" * 3 * MIB, "over 4.0 MiB")],
    ids=["a line", "a file"],
)
def test_a_huge_gitignore_makes_no_file_expendable(victim, server, upstream, text, saying):
    upstream.commit({".gitignore": text})
    victim.succeeds("clone", server.url_of(upstream), OURS)
    (OURS / "mine").write_text("precious")
    upstream.commit({"mine": "theirs"})
    victim.is_refused("-C", OURS, "pull", saying=saying)
