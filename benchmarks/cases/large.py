"""Clone a 1 GiB blob and a pack over 2 GiB, for peak memory; git verifies each idx."""

import argparse
import random
from collections.abc import Iterator
from pathlib import Path

from benchmarks.generate import commit, file_header, generated
from benchmarks.peers import ENGINES, add_peer_arguments, positive
from benchmarks.processes import git
from benchmarks.race import print_table, race

# Of a sixteenth of the large blob each, so that several start beyond twice its size.
_PIECES = 35


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_peer_arguments(parser, ENGINES, runs=1)
    parser.add_argument(
        "--mib", type=positive, default=1024, metavar="N", help="of the blob (default: 1024)"
    )


def run(options: argparse.Namespace) -> dict[str, object]:
    figures: dict[str, object] = {}
    for count, kib in ((1, options.mib * 1024), (_PIECES, options.mib * 64)):
        name = f"blobs-{count}x{kib}KiB"
        repository = generated(options.work, name, _noise(count, kib))
        figures[name] = peers = race(repository, options, inspect=_verify_idx)
        print(f"{count * kib / 1024:.0f} MiB in {count} blob(s); git verified each idx")
        print_table(peers)
    return figures


def _noise(count: int, kib: int) -> Iterator[bytes]:
    chance = random.Random(0)
    yield commit(0)
    for number in range(count):
        yield file_header(f"{number}.bin", kib * 1024)
        for _ in range(kib // 64):
            yield chance.randbytes(64 * 1024)


def _verify_idx(result: Path) -> None:
    indexes = list(result.glob(".git/objects/pack/*.idx"))
    if not indexes:
        raise SystemExit("the clone has no idx")
    git(result, "verify-pack", *indexes)
