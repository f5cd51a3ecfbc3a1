"""The one large file of the LFS tests, and what became of it."""

import random

from tests.support.checkouts import OURS
from tests.support.cli import assert_failed, gitnet
from tests.support.compare import working_files
from tests.support.lfs import is_download

CONTENT = random.Random(0).randbytes(300_000)
FILE = OURS / "art/big.bin"


def fail(*args, code=1):
    outcome = gitnet(*args)
    assert_failed(outcome, code)
    assert "art/big.bin" in outcome.stderr.splitlines()[-1]
    return outcome


def stored(repository):
    found = working_files(repository / ".git/lfs/objects")
    return {path: content for path, (_, content) in found.items() if content is not None}


def downloads(server):
    return list(filter(is_download, server.requests))
