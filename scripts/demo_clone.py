"""The second half of scripts/demo: clone a repository, and show what arrived."""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.environment import isolated_environment
from tests.support.sample import make_sample
from tests.support.server import GitServer


def clone(url: str) -> int:
    destination = Path(tempfile.mkdtemp(prefix="gitnet-demo-"))
    command = ["gitnet", "clone", url, str(destination)]
    print(f"$ {shlex.join(command)}", flush=True)
    # The installed program: `python -m gitnet` would import the checkout, which is our directory.
    if code := subprocess.call(command, executable=Path(sys.executable).with_name("gitnet")):
        shutil.rmtree(destination)
        return code
    print(f"$ ls -A {shlex.quote(str(destination))}", flush=True)
    return subprocess.call(["ls", "-A", destination])


def clone_sample() -> int:
    if not shutil.which("git"):
        sys.exit("The sample's server needs git. Install it, or run: scripts/demo URL")
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        environment = isolated_environment(home=root)
        os.environ.clear()
        os.environ.update(environment)
        sample = make_sample(root / "sample.git")
        with GitServer(root) as server:
            return clone(server.url_of(sample))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="scripts/demo", description="Clone with gitnet.")
    parser.add_argument("url", nargs="?", help="default: a sample repository served on loopback")
    url = parser.parse_args().url
    sys.exit(clone(url) if url else clone_sample())
