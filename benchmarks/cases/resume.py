"""Count the bytes that a clone costs when its connection is cut, or its process is killed."""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.peers import clone, positive
from benchmarks.processes import environment, git
from benchmarks.server import Conditions, Server, serve

NAME = "repository.git"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("repository", type=Path)
    parser.add_argument("--cuts", type=positive, nargs="*", default=[30, 60, 90], metavar="PERCENT")
    parser.add_argument("--kill", type=positive, default=80, metavar="PERCENT")
    parser.add_argument("--drop", type=positive, metavar="MIB", help="also cut every answer here")


def run(options: argparse.Namespace) -> dict[str, object]:
    ratios = {}
    with (
        serve(options.work, {NAME: options.repository}) as server,
        tempfile.TemporaryDirectory(dir=options.work) as scratch,
    ):
        place = Path(scratch, "clone")
        unbroken, expected = _finish(server, place)
        trials = {
            f"cut at {share}%": Conditions(cut_after=unbroken * share // 100, max_cuts=1)
            for share in options.cuts
        }
        if options.drop:
            trials[f"drops after {options.drop} MiB"] = Conditions(cut_after=options.drop << 20)
        trials[kill := f"killed at {options.kill}%"] = Conditions()
        for title, conditions in trials.items():
            spent = _kill(server, place, unbroken * options.kill // 100) if title == kill else 0
            server.configure(conditions)
            size, state = _finish(server, place)
            if state != expected:
                raise SystemExit(f"{title}: the result differs from that of an unbroken clone")
            ratios[title] = (spent + size) / unbroken
            print(f"{title:<20} {ratios[title]:.2f} x the bytes", flush=True)
    return {"unbroken_bytes": unbroken, "ratios": ratios}


def _finish(server: Server, place: Path) -> tuple[int, object]:
    clone("native", server.url(NAME), place)
    packed = [line for line in git(place, "count-objects", "-v").splitlines() if "in-pack" in line]
    state = git(place, "for-each-ref"), git(place, "status", "--porcelain"), packed
    shutil.rmtree(place)
    return server.take_counters().bytes, state


def _kill(server: Server, place: Path, size: int) -> int:
    """The link is slowed, so that little lies in the socket's buffers when the kill comes."""
    server.configure(Conditions(rate_mbit=max(20, size * 8 / 10e6)))
    partial = place / ".git/gitnet/partial.pack"
    command = [sys.executable, "-m", "gitnet", "clone", "--quiet", server.url(NAME), place]
    with subprocess.Popen(command, env=environment()) as process:
        while not (partial.exists() and partial.stat().st_size >= size):
            if process.poll() is not None:
                raise SystemExit("the clone ended before it could be killed")
            time.sleep(0.005)
        process.kill()
    time.sleep(0.5)
    return server.take_counters().bytes
