"""For scripts/test-install: have the given gitnet clone a private repository with an LFS file."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import quirks
from tests.support.environment import isolated_environment
from tests.support.git import Upstream
from tests.support.lfs import ATTRIBUTES, LfsServer, is_download
from tests.support.logins import PASSWORD, USER, with_login
from tests.support.sample import noise
from tests.support.server import GitServer


def check(program: str, root: Path) -> None:
    content = noise(300_000)
    upstream = Upstream.create(root / "upstream.git")
    with GitServer(root) as server:
        lfs = LfsServer(server.url)
        # Like real storage, it serves a download only if the signature in the query arrives.
        signed = quirks.when(lambda r: is_download(r) and not r.query, quirks.reply(403))
        private = quirks.when(lambda r: not is_download(r), quirks.require_login(USER, PASSWORD))
        server.use(signed, private, lfs)
        upstream.commit({".gitattributes": ATTRIBUTES, "big.bin": lfs.add(content)})
        url = with_login(server.url_of(upstream))
        if subprocess.call([program, "clone", "--progress", url, "clone"], cwd=root):
            sys.exit("the clone failed")
    if (root / "clone/big.bin").read_bytes() != content:
        sys.exit("the LFS file has the wrong content")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        environment = isolated_environment(home=Path(scratch))
        os.environ.clear()
        os.environ.update(environment)
        check(sys.argv[1], Path(scratch))
