"""The second half of scripts/demo: a clone, a resumed clone and a mirror, or a clone of a URL."""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from gitnet.formatting import byte_size
from tests.support import quirks
from tests.support.checkouts import allow_filters
from tests.support.environment import isolated_environment
from tests.support.git import Upstream
from tests.support.pushes import accept_pushes
from tests.support.sample import make_sample, noise
from tests.support.server import GitServer

# The installed program: `python -m gitnet` could import the checkout.
PROGRAM = Path(sys.executable).with_name("gitnet")
FILES, FILE_SIZE = 40, 100_000


def say(text: str) -> None:
    print(text, flush=True)


def run(*command: str) -> None:
    """Show a command and run it. Its failure ends the demo."""
    say(f"$ {shlex.join(command)}")
    if code := subprocess.call(command, executable=PROGRAM if command[0] == "gitnet" else None):
        sys.exit(code)


def bytes_sent(server: GitServer) -> int:
    return sum(len(exchange.sent) for exchange in server.exchanges)


def show_clone(url: str) -> None:
    run("gitnet", "clone", url, "app")
    run("ls", "-A", "app")


def show_resumed_clone(server: GitServer, url: str) -> None:
    """The server must have served one whole clone, and nothing else."""
    whole = bytes_sent(server)
    cut = whole * 3 // 4
    say(f"\n2. The same clone, but the server hangs up after {byte_size(cut)}\n")
    server.use(quirks.on_pack(quirks.cut_at(cut), times=1))
    run("gitnet", "clone", url, "resumed")
    rest = bytes_sent(server) - whole - cut
    say(f"After the break the server sent {byte_size(rest)}. Starting over is {byte_size(whole)}.")
    if not 0 < rest < whole // 2:
        sys.exit("error: the clone did not resume")


def show_mirror(source: Upstream, url: str, root: Path) -> None:
    say("\n3. A mirror to a second server, and a second run after a new commit upstream\n")
    target = accept_pushes(Upstream.create(root / "app.git"))
    with GitServer(root) as second:
        command = ("gitnet", "mirror", url, "--into", "cache", "--to", f"{second.url}/{{name}}.git")
        run(*command)
        source.commit({"NEWS": "One more commit\n"})
        run(*command)
        run("gitnet", "ls-remote", "--heads", second.url_of(target))
    if target.git("show-ref") != source.git("show-ref", "--heads", "--tags"):
        sys.exit("error: the second server's branches and tags differ from the first's")
    say("The second server has the same branches and tags as the first.")


def show_all(root: Path) -> None:
    environment = isolated_environment(home=root)
    os.environ.clear()
    os.environ.update(environment)
    source = make_sample(root / "first/app.git")
    source.commit({f"assets/{n}.bin": noise(FILE_SIZE + n) for n in range(FILES)})
    allow_filters(source)
    with GitServer(root / "first") as server:
        url = server.url_of(source)
        say("\n1. A clone from a server on loopback\n")
        show_clone(url)
        show_resumed_clone(server, url)
        show_mirror(source, url, root / "second")


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="scripts/demo", description="Show a clone, a resumed clone and a mirror, on loopback."
    )
    parser.add_argument("url", nargs="?", help="only clone this repository")
    url = parser.parse_args().url
    if not url and not shutil.which("git"):
        sys.exit("The demo's servers need git. Install it, or run: scripts/demo URL")
    if url and os.path.exists(url):
        url = os.path.abspath(url)
    results = Path(tempfile.mkdtemp(prefix="gitnet-demo-"))
    os.chdir(results)
    try:
        run("gitnet", "--version")
        if url:
            show_clone(url)
        else:
            with tempfile.TemporaryDirectory() as servers:
                show_all(Path(servers))
    except BaseException:
        shutil.rmtree(results)
        raise
    say(f"\nThe results are in {results}")


if __name__ == "__main__":
    main()
