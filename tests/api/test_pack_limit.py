"""A caller can bound what one transfer takes."""

import os
import shutil

import pytest

import gitnet
from tests.support import cli, quirks
from tests.support.git import git
from tests.support.leaks import assert_valid
from tests.support.sample import noise

pytestmark = pytest.mark.engine


def test_max_pack_bytes_stops_a_transfer_before_its_end(protocol, server, upstream):
    upstream.commit({"large": noise(300_000)})
    server.use(quirks.on_pack(quirks.stall_at(200_000)))
    outcome = cli.gitnet("clone", "--max-pack-bytes=100K", server.url_of(upstream), "app")
    cli.assert_failed(outcome, 1, "--max-pack-bytes", "102,400")
    assert os.listdir() == []


async def test_max_pack_bytes_is_exact_and_spares_the_repository(sample, url):
    git("clone", url, "app")
    sample.commit({"large": noise(50_000)})
    size = (await gitnet.fetch(shutil.copytree("app", "twin", symlinks=True))).bytes
    with pytest.raises(gitnet.LimitExceeded):
        await gitnet.fetch("app", limits=gitnet.Limits(max_pack_bytes=size - 1))
    assert_valid("app")
    assert (await gitnet.fetch("app", limits=gitnet.Limits(max_pack_bytes=size))).updates
