"""`clone --mirror` of a repository with 100,000 refs, as a busy host's pull requests make."""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from benchmarks.generate import commit, file, generated, ref
from benchmarks.peers import ENGINES, add_peer_arguments, positive
from benchmarks.processes import Cost, git, measure, typical
from benchmarks.race import Figures, agrees, clear, print_table
from benchmarks.server import serve

_NAME = "repository.git"
_CLONE = ("clone", "--quiet", "--mirror")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--count", type=positive, default=100_000, metavar="N", help="of refs (default: 100000)"
    )
    parser.add_argument(
        "--commits", type=positive, metavar="N", help="that they share (default: one each)"
    )
    add_peer_arguments(parser, ("git", *ENGINES), runs=3)


def run(options: argparse.Namespace) -> Figures:
    if not set(options.peers) <= {"git", *ENGINES}:
        raise SystemExit("only git and gitnet take part in this case")
    count, commits = options.count, options.commits or options.count
    source = many_refs(options.work, count, commits)
    costs: dict[str, list[Cost]] = {peer: [] for peer in options.peers}
    figures: Figures = {}
    expected: dict[str, str] = {}
    with (
        serve(options.work, {_NAME: source}) as server,
        tempfile.TemporaryDirectory(dir=options.work) as scratch,
    ):
        result = Path(scratch, "clone")
        # The first turn is not timed: it has the answers recorded, and checks the results.
        for peer in options.peers:
            _clone(peer, server.url(_NAME), result)
            found = _refs_of(result)
            expected = expected or found
            figures[peer] = {"agrees": agrees(peer, found, expected)}
        server.take_counters()
        for peer in options.peers * options.runs:
            costs[peer].append(_clone(peer, server.url(_NAME), result))
            if server.take_counters().recorded:
                raise SystemExit(f"{peer} was timed on an answer not yet recorded; run again")
    for peer, runs in costs.items():
        figures[peer] |= asdict(typical(runs)) | {"runs": [asdict(cost) for cost in runs]}
    print(f"clone --mirror of {count} refs to {commits} commits")
    print_table(figures)
    return figures


def many_refs(work: Path, count: int, commits: int) -> Path:
    name = f"generated-{count}-refs-{commits}"
    return generated(work, name, _history(count, commits), deltas=True)


def _history(count: int, commits: int) -> Iterator[bytes]:
    for number in range(commits):
        yield commit(number)
        yield file("version", b"%d\n" % number)
    for number in range(count):
        name = f"refs/pull/{number}/head" if number % 100 else f"refs/tags/v{number // 100}"
        yield ref(name, number % commits)


def _clone(peer: str, url: str, result: Path) -> Cost:
    clear(result)
    if peer in ENGINES:
        command = [sys.executable, "-m", "gitnet", *_CLONE, url, str(result)]
        return measure(command, {"GITNET_ENGINE": peer})
    return measure(["git", *_CLONE, url, str(result)], {})


def _refs_of(result: Path) -> dict[str, str]:
    lines = git(result, "show-ref", "--head", "--dereference").split("\n")
    found = {name: value for value, _, name in (line.partition(" ") for line in lines)}
    return found | {"the branch": git(result, "symbolic-ref", "HEAD")}
