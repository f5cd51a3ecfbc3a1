"""`mirror --lfs` gets every object that can be had, and HEAD survives its branch's exclusion."""

import json
import shutil

import pytest

from tests.support.checkouts import allow_filters, succeed
from tests.support.compare import head_of
from tests.support.git import git
from tests.support.lfs import ATTRIBUTES, LfsServer, oid_of, pointer_to
from tests.support.mirrors import place, statuses, sync


@pytest.fixture
def lfs(server, app):
    server.use(lfs := LfsServer(server.url))
    app.commit({".gitattributes": ATTRIBUTES, "a.bin": lfs.add(b"first")})
    return lfs


def stored(url):
    files = (path for path in (place(url) / "lfs/objects").rglob("*") if path.is_file())
    return {path.name: path.read_bytes() for path in files}


@pytest.mark.parametrize("fetcher", [git, succeed], ids=["git", "gitnet"])
def test_objects_are_fetched_after_a_plain_fetch(url, app, lfs, fetcher):
    sync(url, "--lfs")
    app.commit({"a.bin": lfs.add(b"second")})
    fetcher("-C", place(url), "fetch")
    assert statuses(url, "--lfs") == {"updated": 1}
    assert stored(url) == lfs.objects


def test_objects_are_fetched_again_after_the_store_was_removed(url, lfs):
    sync(url, "--lfs")
    shutil.rmtree(place(url) / "lfs")
    assert statuses(url, "--lfs") == {"updated": 1}
    assert stored(url) == lfs.objects


def test_a_state_file_without_a_digest_of_the_refs_opens_and_vouches_for_no_object(
    server, url, lfs
):
    sync(url)
    (path,) = place(url).glob("*/mirror.json")
    capabilities = json.loads(path.read_text())["capabilities"]
    path.write_text(json.dumps({"version": 1, "capabilities": capabilities, "has_lfs": True}))
    server.exchanges.clear()
    assert statuses(url) == {"unchanged": 1}
    assert len(server.requests) == 1
    sync(url, "--lfs")
    assert stored(url) == lfs.objects


def test_a_lost_object_is_named_after_all_the_others_are_fetched(url, app, lfs):
    sync(url, "--lfs")
    app.commit({f"{n}.bin": lfs.add(b"%d" % n) for n in range(40)})
    lost = min(map(oid_of, (b"%d" % n for n in range(40))))
    del lfs.objects[lost]
    row = sync(url, "--lfs")[url]
    assert lost in row["error"]
    assert [update["name"] for update in row["updates"]] == ["refs/heads/main"]
    assert stored(url) == lfs.objects
    assert lost in sync(url, "--lfs")[url]["error"]


def test_no_setting_for_checkouts_and_no_extension_leaves_an_object_out(url, app, lfs):
    extended = lfs.add(b"encrypted").replace("oid", f"ext-0-crypt sha256:{'0' * 64}\noid")
    settings = "[lfs]\nfetchexclude = *\nskipdownloaderrors = true\n"
    app.commit({"b.bin": extended, "lost.bin": pointer_to(b"lost"), ".lfsconfig": settings})
    assert oid_of(b"lost") in sync(url, "--lfs")[url]["error"]
    assert stored(url) == lfs.objects


@pytest.mark.usefixtures("lfs")
def test_a_mirror_that_lacks_the_pointers_is_no_backup_of_their_objects(url, app):
    allow_filters(app)
    git("clone", "--mirror", "--filter=blob:none", url, place(url))
    assert "partial clone" in sync(url, "--lfs")[url]["error"]


@pytest.mark.parametrize("version", ["0", "2"])
def test_head_stays_when_the_default_branch_is_excluded(url, app, version):
    git("config", "--global", "protocol.version", version)
    flags = [url, "--exclude=refs/heads/main"]
    sync(*flags)
    head = head_of(place(url))
    assert head == "ref: refs/heads/main\n"
    assert statuses(*flags) == {"unchanged": 1}
    app.commit({"a": "3"})
    assert statuses(*flags) == {"unchanged": 1}
    assert head_of(place(url)) == head
    app.set_head("topic")
    sync(*flags)
    assert head_of(place(url)) == "ref: refs/heads/topic\n"
