"""A clean `status` on many files, start-up included, and the working files that it opens."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from benchmarks.generate import commit, file, generated
from benchmarks.peers import positive
from benchmarks.processes import Cost, environment, git, measure, typical
from benchmarks.race import Figures, print_table

_PROGRAMS = {"git": ["git"], "gitnet": [sys.executable, "-m", "gitnet"]}
_WATCHED = """
import os, sys
opened = []
sys.addaudithook(lambda event, args: event == "open" and opened.append(args[0]))
from gitnet.cli.main import main
code = main(sys.argv[1:])
print(*(os.fsdecode(one) for one in opened if not isinstance(one, int)), sep="\\n", file=sys.stderr)
sys.exit(code)
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--count", type=positive, default=50_000, help="files (default: 50000)")
    parser.add_argument("--runs", type=positive, default=9, help="default: 9")


def run(options: argparse.Namespace) -> dict[str, object]:
    source = generated(options.work, f"status-{options.count}", _files(options.count))
    costs: dict[str, list[Cost]] = {peer: [] for peer in _PROGRAMS}
    with tempfile.TemporaryDirectory(dir=options.work) as scratch:
        top = Path(scratch, "clone")
        git(options.work, "clone", "--quiet", source, top)
        # git reads each file from the same second as the index, until it writes a newer index.
        time.sleep(1.1)
        git(top, "update-index", "--refresh", "--force-write-index")
        os.sync()
        opened = _opened_files(top)
        for peer in [*_PROGRAMS] * options.runs:
            costs[peer].append(measure([*_PROGRAMS[peer], "-C", str(top), "status"], {}))
    figures: Figures = {
        peer: {"agrees": True, **asdict(typical(runs)), "runs": [asdict(cost) for cost in runs]}
        for peer, runs in costs.items()
    }
    print_table(figures)
    print(f"gitnet opened {len(opened)} of {options.count} working files")
    return {"count": options.count, "opened": len(opened), **figures}


def _files(count: int) -> Iterator[bytes]:
    """Twenty to a directory, two levels deep."""
    yield commit(0)
    for number in range(count):
        yield file(f"part{number // 1000}/module{number // 20}/{number}.txt", b"%d\n" % number)


def _opened_files(top: Path) -> list[str]:
    command = [sys.executable, "-c", _WATCHED, "-C", str(top), "status", "--porcelain"]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True)
    if done.returncode or done.stdout or git(top, "status", "--porcelain"):
        raise SystemExit(f"the status is not clean:\n{done.stdout[:2000]}{done.stderr[-2000:]}")
    return [path for path in done.stderr.splitlines() if path.startswith(f"{top}/part")]
