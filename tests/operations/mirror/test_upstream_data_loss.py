"""What an upstream loses need not be lost from its mirror."""

from tests.support.cli import gitnet
from tests.support.git import git
from tests.support.mirrors import assert_mirrored, place, refs, statuses, sync

REPLACED = "refs/gitnet/replaced/"


def test_an_upstream_that_lost_all_refs_is_a_failure_unless_forced(url, app, protocol):
    sync(url)
    before = refs(app.path)
    for name in before:
        app.delete(name)
    assert "--force" in sync(url)[url]["error"]
    assert refs(place(url)) == before
    assert statuses(url, "--force") == {"updated": 1}
    assert refs(place(url)) == {}
    assert statuses(url) == {"unchanged": 1}


def test_an_upstream_that_was_always_empty_is_no_failure(server, upstream, protocol):
    url = server.url_of(upstream)
    assert statuses(url, "--lfs") == {"cloned": 1}
    assert statuses(url) == {"unchanged": 1}
    upstream.commit({"a": "1"})
    assert statuses(url) == {"updated": 1}
    assert_mirrored({url: upstream})


def test_replaced_tips_are_kept_from_upstream_from_gitnet_and_from_git(url, app):
    sync(url)
    old = refs(app.path)
    saved = {f"{REPLACED}{name.removeprefix('refs/')}/{one}": one for name, one in old.items()}
    app.commit({"a": "rewritten"}, parent="main~1")
    app.delete("refs/heads/topic")
    app.tag("v1", message="Moved")
    sync(url, "--keep-replaced")
    assert refs(place(url)) == refs(app.path) | saved
    app.commit({"a": "forward"})
    app.set_ref(next(iter(saved)), "main")
    assert statuses(url, "--keep-replaced") == {"updated": 1}
    app.commit({"a": "further"})
    assert statuses(url) == {"updated": 1}
    assert gitnet("-C", place(url), "fetch", "--prune").code == 0
    git("-C", place(url), "fetch", "--prune")
    git("-C", place(url), "gc", "--prune=now")
    assert refs(place(url)) == refs(app.path) | saved
    git("-C", place(url), "fsck")
