"""Clone N and ten times N objects, files and refs, and compare the times."""

import argparse
from collections.abc import Iterator

from benchmarks.generate import commit, file, generated, ref
from benchmarks.peers import ENGINES, add_peer_arguments, positive
from benchmarks.race import race


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_peer_arguments(parser, ENGINES, runs=3)
    parser.add_argument(
        "--count", type=positive, default=10_000, metavar="N", help="default: 10000"
    )


def run(options: argparse.Namespace) -> dict[str, object]:
    figures: dict[str, object] = {}
    for name, stream in (("objects", _objects), ("files", _files), ("refs", _refs)):
        few, many = (
            race(generated(options.work, f"{name}-{count}", stream(count), deltas=True), options)
            for count in (options.count, 10 * options.count)
        )
        ratios = {peer: many[peer]["wall"] / few[peer]["wall"] for peer in options.peers}
        figures[name] = {"count": options.count, "few": few, "many": many, "ratios": ratios}
        print(f"{options.count} and {10 * options.count} {name}")
        for peer, ratio in ratios.items():
            times = f"{few[peer]['wall']:9.2f} s{many[peer]['wall']:9.2f} s"
            print(f"{peer:8}{times}{ratio:9.1f} x{many[peer]['peak_mb']:9.0f} MB")
    return figures


def _objects(count: int) -> Iterator[bytes]:
    """Each commit brings itself, a tree and a blob."""
    for number in range(count // 3 + 1):
        yield commit(number)
        yield file(f"{number % 50}.txt", b"a line that stays\n" * 20 + b"%d\n" % number)


def _files(count: int) -> Iterator[bytes]:
    yield commit(0)
    for number in range(count):
        yield file(f"{number // 100}/{number}.txt", b"file %d\n" % number)


def _refs(count: int) -> Iterator[bytes]:
    """Branches and tags, ten to a commit."""
    for number in range(count):
        if number % 10 == 0:
            yield commit(number // 10)
            yield file("version", b"%d\n" % number)
        yield ref(f"refs/{'tags' if number % 2 else 'heads'}/r{number}", number // 10)
