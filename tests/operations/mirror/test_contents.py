"""What a mirror leaves out, and what it holds besides refs."""

from tests.support.git import git
from tests.support.lfs import ATTRIBUTES, LfsServer, is_download, oid_of
from tests.support.mirrors import assert_mirrored, place, refs, statuses, sync


def test_excluded_refs_are_neither_fetched_nor_a_change(url, app):
    pull = app.commit({"pull": "1"}, "pull", parent="main")
    app.set_ref("refs/pull/1/head", pull)
    flags = [url, "--exclude=refs/pull/*", "--exclude=refs/heads/pull"]
    sync(*flags)
    app.set_ref("refs/pull/2/head", pull)
    assert statuses(*flags) == {"unchanged": 1}
    app.commit({"a": "3"})
    assert statuses(*flags) == {"updated": 1}
    assert refs(place(url)) == {name: one for name, one in refs(app.path).items() if one != pull}
    assert pull not in git("-C", place(url), "cat-file", "--batch-all-objects", "--batch-check")
    assert statuses(url) == {"updated": 1}
    assert_mirrored({url: app})


def test_lfs_objects_of_all_history_are_mirrored_once_even_after_a_failure(server, url, app):
    def stored():
        files = (path for path in (place(url) / "lfs/objects").rglob("*") if path.is_file())
        return {path.name: path.read_bytes() for path in files}

    server.use(lfs := LfsServer(server.url))
    app.commit({".gitattributes": ATTRIBUTES, "a.bin": lfs.add(b"old")})
    app.commit({"a.bin": lfs.add(b"new")})
    sync(url)
    assert stored() == {}
    sync(url, "--lfs")
    assert stored() == lfs.objects
    app.commit({"b.bin": lfs.add(b"late")}, "topic")
    del lfs.objects[oid_of(b"late")]
    assert oid_of(b"late") in sync(url, "--lfs")[url]["error"]
    lfs.add(b"late")
    sync(url, "--lfs")
    assert stored() == lfs.objects
    assert sum(map(is_download, server.requests)) == 3
    server.exchanges.clear()
    assert statuses(url, "--lfs") == {"unchanged": 1}
    assert len(server.requests) == 1
