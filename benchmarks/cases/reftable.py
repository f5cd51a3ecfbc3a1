"""Fetch one changed ref into a mirror of 100,000 refs, with each way of storing them."""

import argparse
import sys
import tempfile
from itertools import chain
from pathlib import Path
from statistics import median

from benchmarks.cases.refs import many_refs
from benchmarks.peers import positive
from benchmarks.processes import git, measure
from benchmarks.server import serve

_GITNET = (sys.executable, "-m", "gitnet")
_FORMATS = ("files", "reftable")
_MOVED = "refs/pull/1/head"
_REFSPECS = {"all refs listed": (), "one ref named": ("origin", f"+{_MOVED}:{_MOVED}")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--count", type=positive, default=100_000, help="of refs (default: 100000)")
    parser.add_argument("--runs", type=positive, default=9, metavar="N", help="default: 9")


def run(options: argparse.Namespace) -> dict[str, object]:
    source, figures = many_refs(options.work, options.count, options.count), dict[str, object]()
    with (
        serve(options.work, {"app.git": source}) as server,
        tempfile.TemporaryDirectory(dir=options.work) as scratch,
    ):
        mirrors = {name: Path(scratch, name) for name in _FORMATS}
        for name, path in mirrors.items():
            words = ["clone", "-q", "--mirror", f"--ref-format={name}", server.url("app.git")]
            measure([*_GITNET, *words, str(path)], {})
        for title, operands in _REFSPECS.items():
            times: dict[str, list[float]] = {name: [] for name in _FORMATS}
            written = dict.fromkeys(_FORMATS, 0)
            # The first turn is not timed: it has the answers recorded. Each format leads in turn.
            turns = (_FORMATS[:: -1 if turn % 2 else 1] for turn in range(options.runs + 1))
            for name in chain.from_iterable(turns):
                seconds, size = _fetch(mirrors[name], operands)
                times[name].append(seconds)
                written[name] = max(written[name], size)
            print(title)
            for name in _FORMATS:
                wall, ratio = (
                    median(times[name][1:]),
                    median(times[name][1:]) / median(times["files"][1:]),
                )
                print(
                    f"  {name:10}{wall:7.3f} s{ratio:6.2f} x files{written[name]:9} bytes of refs"
                )
                figures[f"{title}, {name}"] = {"wall": wall, "bytes": written[name]}
    return figures


def _fetch(mirror: Path, operands: tuple[str, ...]) -> tuple[float, int]:
    """Set a ref back, and return the time that its fetch takes and the ref data that it writes."""
    tip = git(mirror, "rev-parse", _MOVED)
    git(mirror, "update-ref", _MOVED, f"{tip}~1")
    before = _ref_files(mirror)
    wall = measure([*_GITNET, "-C", str(mirror), "fetch", "-q", *operands], {}).wall
    if git(mirror, "rev-parse", _MOVED) != tip:
        raise SystemExit("the fetch has not moved the ref")
    return wall, sum(size for *_, size in _ref_files(mirror) - before)


def _ref_files(mirror: Path) -> set[tuple[Path, int, int]]:
    paths = [*mirror.glob("packed-refs"), *mirror.glob("refs/**/*"), *mirror.glob("reftable/*")]
    return {
        (path, path.stat().st_mtime_ns, path.stat().st_size) for path in paths if path.is_file()
    }
