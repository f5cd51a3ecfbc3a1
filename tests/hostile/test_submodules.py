"""`.gitmodules` is not believed: no name, path or URL in it leads anywhere that it must not."""

import pytest

from tests.hostile.serving import RECURSE, move, submodule
from tests.hostile.victim import OURS, OUTSIDE

UNSAFE = [
    *(
        ({"name": name}, "name")
        for name in ("", "..", "../../../outside", "a/../../hooks", "..\\outside", "a\rb")
    ),
    ({"name": "{outside}"}, "name"),
    ({"path": "-lib"}, "path '-lib'"),
    ({"update": "!touch ../ran"}, "asks to run a command"),
    *(({"url": url}, "protocol.file.allow") for url in ("-u", "lib.git", "{lib}", "file://{lib}")),
    ({"url": ""}, "is not a URL"),
    ({"url": "ext::true"}, "is refused"),
    ({"url": "git://{host}/l"}, "not 'git'"),
    *(({"url": url}, "SSH URL") for url in ("ssh://-oProxyCommand=x/l", "-oa@b:l", "host:-l")),
    ({"url": "../../../lib.git"}, "leads out of its host"),
    *(({"url": url}, "control character") for url in ("../lib.git\n[core]", "http://{host}/l\r")),
]


@pytest.fixture
def top(server, upstream):
    return server.url_of(upstream)


@pytest.fixture
def pin(server, upstream, lib, victim):
    places = {
        "lib": server.root / "lib.git",
        "host": server.url.removeprefix("http://"),
        "outside": OUTSIDE.absolute(),
    }
    return lambda **fields: upstream.commit(
        submodule(lib, **{key: value.format(**places) for key, value in fields.items()})
    )


def assert_no_submodule_was_asked_for(server):
    assert all(request.path.startswith("/upstream.git/") for request in server.requests)


def two_submodules(commit, first, second, **settings):
    one = submodule(commit, first, path="a", **settings)
    other = submodule(commit, second, path="b", **settings)
    return one | other | {".gitmodules": one[".gitmodules"] + other[".gitmodules"]}


@pytest.mark.parametrize(("fields", "cause"), UNSAFE, ids=[str(fields) for fields, _ in UNSAFE])
def test_an_unsafe_submodule_is_refused(victim, server, top, pin, fields, cause):
    pin(**fields)
    causes = ["submodule name", "is not safe"] if cause == "name" else ["submodule", cause]
    victim.is_refused("clone", RECURSE, top, OURS, saying=causes)
    assert_no_submodule_was_asked_for(server)


@pytest.mark.parametrize("writer", ["pull", "checkout"])
@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"name": "../../../outside"}, "is not safe"), ({"url": "{lib}"}, "protocol.file.allow")],
    ids=["name", "url"],
)
def test_one_that_arrives_later_is_refused(
    victim, server, upstream, top, pin, writer, fields, cause
):
    upstream.commit({"file": "harmless\n"})
    victim.succeeds("clone", RECURSE, top, OURS)
    config = (OURS / ".git/config").read_text()
    pin(**fields)
    victim.is_refused(*move(victim, writer), saying=["submodule", cause])
    assert_no_submodule_was_asked_for(server)
    assert (OURS / ".git/config").read_text() == config


def test_an_include_in_gitmodules_is_not_followed(victim, upstream, top, lib):
    files = submodule(lib)
    (included := OUTSIDE.absolute() / "config").write_text('[submodule "lib"]\nupdate = none\n')
    upstream.commit(files | {".gitmodules": f"{files['.gitmodules']}[include]\npath={included}\n"})
    victim.succeeds("clone", RECURSE, top, OURS)
    assert (OURS / "lib/file").exists()


@pytest.mark.parametrize("second", ["lib/hooks", "LIB/hooks", "LIB"])
def test_one_git_directory_inside_another_is_refused(victim, server, upstream, top, lib, second):
    upstream.commit(two_submodules(lib, "lib", second))
    victim.is_refused("clone", RECURSE, top, OURS, saying="would be stored inside another")
    assert_no_submodule_was_asked_for(server)


@pytest.mark.parametrize(("old", "new"), [("lib", "lib/hooks"), ("lib/hooks", "lib")])
def test_a_name_that_nests_with_an_earlier_one_is_refused(victim, upstream, top, lib, old, new):
    upstream.commit(submodule(lib, old))
    victim.succeeds("clone", RECURSE, top, OURS)
    upstream.commit({"lib": None} | submodule(lib, new, path="b"))
    victim.is_refused("-C", OURS, "pull", saying="would be stored")
    assert not (OURS / ".git/modules" / new / "HEAD").exists()


def test_submodules_nested_too_deeply_are_refused(victim, upstream, top):
    commit = upstream.commit({"code": "innermost\n"})
    for _ in range(11):
        commit = upstream.commit(submodule(commit, url="../upstream.git"))
    victim.is_refused("clone", RECURSE, top, OURS, saying="--max-submodule-depth")


def test_submodules_that_multiply_are_counted_over_all_levels(victim, upstream, top):
    commit = upstream.commit({"code": "innermost\n"})
    for _ in range(4):
        commit = upstream.commit(two_submodules(commit, "a", "b", url="../upstream.git"))
    clone = ("clone", RECURSE, "--max-submodules=3", top, OURS)
    victim.is_refused(*clone, saying="the number of submodules is over the limit of 3")
