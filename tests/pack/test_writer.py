"""A merged pack keeps its deltas, but not chains of any length."""

from pathlib import Path

import pytest

from tests.support.cli import gitnet
from tests.support.git import Upstream
from tests.support.packs import PackBuilder, blob
from tests.support.sample import noise


@pytest.mark.parametrize("form", [PackBuilder.ofs_delta, PackBuilder.ref_delta])
def test_a_chain_that_runs_through_several_packs_is_shortened(form):
    repo = Upstream.create(Path("repo.git").absolute())
    versions = [blob(noise(500) + b"x" * number) for number in range(241)]
    for start, end in ((0, 90), (90, 170), (170, 240)):
        pack = PackBuilder().add(versions[start])
        for number in range(start, end):
            form(pack, versions[number + 1], versions[number])
        repo.git("index-pack", "--stdin", stdin=pack.build())
    before = repo.git("cat-file", "--batch-all-objects", "--batch")
    assert gitnet("-C", repo.path, "repack", "-a").code == 0
    assert repo.git("cat-file", "--batch-all-objects", "--batch") == before
    [idx] = repo.path.glob("objects/pack/*.idx")
    statistics = repo.git("verify-pack", "--stat-only", idx).splitlines()
    assert statistics[0] == "non delta: 3 objects"
    assert statistics[-1].startswith("chain length = 100:")
