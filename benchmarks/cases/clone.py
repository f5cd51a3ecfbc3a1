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
    parser.add_argument(
        "--files", type=positive, default=12_000, metavar="N", help="to generate (default: 12000)"
    )


def run(options: argparse.Namespace) -> dict[str, object]:
    repository = options.repository or generated(
        options.work,
        f"generated-{options.files}-files",
        project(options.files, commits=options.files // 4 + 1),
        deltas=True,
    )
    peers = race(repository, options, options.rate)
    title = repository.resolve().name.removesuffix(".git")
    size = min(row["bytes"] for row in peers.values())
    title += f", {size / 2**20:.0f} MiB" + (f" at {options.rate} Mbit/s" if options.rate else "")
    figures = {"title": title, "peers": peers}
    print(title)
    print_table(peers)
    if options.rate:
        figures["wire_seconds"] = seconds = size * 8 / (options.rate * 1e6)
        print(f"wire time {seconds:.2f} s")
    if options.chart:
        options.chart.write_text(draw([figures]))
    return figures
