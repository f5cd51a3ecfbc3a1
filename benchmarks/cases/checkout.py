"""CI checkouts with 50 ms added to each request: 20 submodules, and one directory of many."""

import argparse
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from itertools import chain
from pathlib import Path

from benchmarks.generate import commit, file, generated, project
from benchmarks.peers import ENGINES, add_peer_arguments
from benchmarks.processes import Cost, git, measure, typical
from benchmarks.race import Figures, print_table
from benchmarks.server import Conditions, serve

_LATENCY = 0.05
_SUBMODULES = [f"library-{number}" for number in range(20)]
_TOP = "top.git"
_CLONE = ("clone", "--quiet", "--depth=1")

Checkout = Callable[[str, str, str], Cost]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("repository", nargs="?", type=Path, help="for the sparse checkout")
    parser.add_argument("directory", nargs="?", default="Documentation", help="to check out")
    add_peer_arguments(parser, ("git", *ENGINES), runs=5)


def run(options: argparse.Namespace) -> dict[str, object]:
    if not set(options.peers) <= {"git", *ENGINES}:
        raise SystemExit("only git and gitnet take part in this case")
    library = generated(options.work, "library", project(20, commits=10), deltas=True)
    stream = _superproject(git(library, "rev-parse", "HEAD"))
    served = dict.fromkeys(_SUBMODULES, library)
    served[_TOP] = generated(options.work, "superproject", stream)
    print(f"depth 1 with {len(_SUBMODULES)} submodules")
    figures: dict[str, object] = {"submodules": _compare(options, served, _with_submodules)}
    if options.repository:
        print(f"depth 1, blobless, only {options.directory}")
        figures["sparse"] = _compare(
            options, {_TOP: options.repository}, lambda *args: _sparse(options.directory, *args)
        )
    return figures


def _superproject(pinned: str) -> Iterator[bytes]:
    text = "".join(f'[submodule "{n}"]\npath = {n}\nurl = ../{n}\n' for n in _SUBMODULES)
    links = (f"M 160000 {pinned} {name}\n".encode() for name in _SUBMODULES)
    return chain([commit(0), file(".gitmodules", text.encode())], links)


def _gitnet(engine: str, *args: str) -> Cost:
    return measure([sys.executable, "-m", "gitnet", *_CLONE, *args], {"GITNET_ENGINE": engine})


def _with_submodules(peer: str, url: str, result: str) -> Cost:
    if peer in ENGINES:
        return _gitnet(peer, "--recurse-submodules", url, result)
    return measure(["git", *_CLONE, "--recurse-submodules", "--jobs=8", url, result], {})


def _sparse(directory: str, peer: str, url: str, result: str) -> Cost:
    if peer in ENGINES:
        return _gitnet(peer, "--filter=blob:none", "--sparse-path", directory, url, result)
    # git's cheapest way: with the cone set before any checkout, it asks for blobs only once.
    script = (
        f'git {" ".join(_CLONE)} --filter=blob:none --no-checkout "$1" "$2" && cd "$2" && '
        'git sparse-checkout set --cone "$3" && git checkout --quiet'
    )
    return measure(["sh", "-c", script, "sh", url, result, directory], {})


def _compare(
    options: argparse.Namespace, served: Mapping[str, Path], checkout: Checkout
) -> Figures:
    costs: dict[str, list[Cost]] = {peer: [] for peer in options.peers}
    figures: Figures = {}
    expected = ""
    with serve(options.work, served) as server, tempfile.TemporaryDirectory(dir=options.work) as at:
        result = Path(at, "clone")
        server.configure(Conditions(latency=_LATENCY))
        # The first turn is not timed: it has the answers recorded, and checks the results.
        for peer in options.peers:
            checkout(peer, server.url(_TOP), str(result))
            index = git(result, "ls-files", "--stage", "-t", "--recurse-submodules")
            expected = expected or index
            if index != expected or git(result, "status", "--porcelain"):
                raise SystemExit(f"{peer} differs from the first peer, or its status is not clean")
            shutil.rmtree(result)
        server.take_counters()
        for peer in options.peers * options.runs:
            costs[peer].append(checkout(peer, server.url(_TOP), str(result)))
            counters = server.take_counters()
            if counters.recorded:
                raise SystemExit(f"{peer} was timed on an answer not yet recorded; run again")
            figures[peer] = {"agrees": True, "requests": counters.requests, "bytes": counters.bytes}
            shutil.rmtree(result)
    for peer, runs in costs.items():
        figures[peer] |= asdict(typical(runs)) | {"runs": [asdict(cost) for cost in runs]}
    print_table(figures)
    for peer, row in figures.items():
        print(f"{peer:8}{row['requests']:11} requests{row['bytes']:11} bytes")
    return figures
