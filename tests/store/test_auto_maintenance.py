"""Fetches do not let packs pile up."""

from pathlib import Path

import pytest

from gitnet import Client
from tests.support import packs
from tests.support.cli import gitnet
from tests.support.compare import assert_sound_packs
from tests.support.git import Upstream
from tests.support.stores import TEXT, add_blobs, loose_files, loose_refs, pack_files


@pytest.mark.slow
async def test_a_mirror_has_few_packs_after_200_fetches_that_each_keep_one(server):
    mirror, answers, counts = Upstream(Path("m.git").absolute()), [], []
    server.use(lambda request, forward: answers[-1](request, forward))
    old, parents = None, []
    async with Client() as client:
        for number in range(201):
            new = packs.blob((old.data if old else TEXT) + b"%d\n" % number)
            root = packs.tree({"file": new})
            tip = packs.commit(root, *parents)
            builder = packs.PackBuilder().add(tip, root)
            thin = builder.ref_delta(new, old) if old else builder.add(new)
            answers.append(packs.serve_pack(thin.build(), {"refs/heads/main": tip}))
            [result] = await client.mirror([(f"{server.url}/any.git", "m.git")])
            assert result.status == ("updated" if old else "cloned"), result.error
            if not old:
                mirror.git("config", "fetch.unpackLimit", "1")
            assert not loose_files(mirror)
            counts.append(len(pack_files(mirror)))
            old, parents = new, [tip]
    assert counts[:3] == [1, 2, 3]
    assert max(counts) <= 12
    assert mirror.git("rev-list", "--count", "main") == "201"
    assert mirror.git("fsck", "--strict") == ""
    assert not loose_refs(mirror)
    assert_sound_packs(mirror.path)


@pytest.mark.parametrize(
    ("setting", "is_merged"),
    [("gc.auto=6700", True), ("gc.auto=0", False), ("maintenance.auto=false", False)],
)
def test_a_fetch_merges_a_pile_of_packs_unless_told_not_to(repo, url, setting, is_merged):
    pile = {add_blobs(repo, str(number)) for number in range(9)}
    outcome = gitnet("-C", repo.path, "-c", setting, "fetch", url, "main:main")
    assert outcome.code == 0, outcome.stderr
    assert pile & pack_files(repo) == (set() if is_merged else pile)
    repo.git("fsck")
