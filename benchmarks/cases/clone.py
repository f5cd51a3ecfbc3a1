"""Clone one repository with each peer."""

import argparse
from pathlib import Path

from benchmarks.chart import draw
from benchmarks.generate import generated, project
from benchmarks.peers import PEERS, add_peer_arguments, positive
from benchmarks.race import print_table, race


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("repository", nargs="?", type=Path, help="default: a generated one")
    add_peer_arguments(parser, PEERS, runs=3)
    parser.add_argument("--rate", type=positive, metavar="MBIT", help="limit the link, in Mbit/s")
    parser.add_argument("--chart", type=Path, metavar="FILE.svg", help="draw the wall times")
    parser.add_argument("--depth", type=positive, metavar="N", help="make shallow clones")
    parser.add_argument(
        "--files", type=positive, default=15_000, metavar="N", help="to generate (default: 15000)"
    )
    parser.add_argument(
        "--directories", type=positive, metavar="N", help="generate small files in so many"
    )


def run(options: argparse.Namespace) -> dict[str, object]:
    repository = options.repository or _generated(options)
    peers = race(repository, options, options.rate, depth=options.depth)
    title = repository.resolve().name.removesuffix(".git")
    size = min(row["bytes"] for row in peers.values())
    title += f", {size / 2**20:.0f} MiB" + (f" at {options.rate} Mbit/s" if options.rate else "")
    title += f", depth {options.depth}" if options.depth else ""
    figures = {"title": title, "peers": peers}
    print(title)
    print_table(peers)
    if options.rate:
        figures["wire_seconds"] = seconds = size * 8 / (options.rate * 1e6)
        print(f"wire time {seconds:.2f} s")
    if options.chart:
        options.chart.write_text(draw([figures]))
    return figures


def _generated(options: argparse.Namespace) -> Path:
    name, commits = f"generated-{options.files}-files", options.files // 8 + 1
    if options.directories:
        name, commits = f"{name}-{options.directories}-directories", 10
    stream = project(options.files, commits, options.directories)
    return generated(options.work, name, stream, deltas=True)
