"""The clients that are compared, each as a command that takes a URL and a directory."""

import argparse
import shutil
import sys
from pathlib import Path

from benchmarks.processes import Cost, measure

ENGINES = ("native", "python")

_GITNET = (sys.executable, "-m", "gitnet", "clone", "--quiet")
_PYGIT2 = """
import sys, pygit2
pygit2.clone_repository(*sys.argv[-2:], depth=int(sys.argv[2]) if sys.argv[3:] else 0)
"""
_DULWICH = """
import sys
from dulwich import porcelain
porcelain.clone(*sys.argv[-2:], depth=int(sys.argv[2]) if sys.argv[3:] else None).close()
"""
_COMMANDS = {
    "git": ("git", "clone", "--quiet"),
    "gitoxide": ("gix", "--no-verbose", "clone"),
    "pygit2": (sys.executable, "-c", _PYGIT2),
    "dulwich": (sys.executable, "-c", _DULWICH),
    "native": _GITNET,
    "python": _GITNET,
}
# `cargo install gitoxide` brings that peer.
PEERS = tuple(peer for peer in _COMMANDS if peer != "gitoxide" or shutil.which("gix"))


def clone(
    peer: str, url: str, destination: Path, depth: int | None = None, **variables: str
) -> Cost:
    variables |= {"GITNET_ENGINE": peer} if peer in ENGINES else {}
    flags = ["--depth", str(depth)] if depth else []
    return measure([*_COMMANDS[peer], *flags, url, str(destination)], variables)


def add_peer_arguments(parser: argparse.ArgumentParser, peers: tuple[str, ...], runs: int) -> None:
    parser.add_argument(
        "--peers", type=_parse_peers, default=peers, help=f"default: {','.join(peers)}"
    )
    parser.add_argument("--runs", type=positive, default=runs, metavar="N", help=f"default: {runs}")


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def _parse_peers(text: str) -> tuple[str, ...]:
    names = text.split(",")
    if not set(names) <= set(PEERS):
        raise argparse.ArgumentTypeError(f"choose from {','.join(PEERS)}")
    # git goes first, because the others are compared with the first.
    return tuple(peer for peer in PEERS if peer in names)
