"""Have peers clone one repository in turns, and check that their results agree."""

import argparse
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from benchmarks.peers import ENGINES, clone
from benchmarks.processes import Cost, git, typical
from benchmarks.server import Conditions, Server, serve

Figures = dict[str, dict[str, Any]]
_NAME = "repository.git"


def race(
    repository: Path,
    options: argparse.Namespace,
    rate_mbit: float | None = None,
    inspect: Callable[[Path], None] = lambda _: None,
    depth: int | None = None,
) -> Figures:
    """The median figures of each peer. `inspect` sees each peer's first clone."""
    costs: dict[str, list[Cost]] = {peer: [] for peer in options.peers}
    figures: Figures = {}
    expected: dict[str, str] = {}
    with (
        serve(options.work, {_NAME: repository}) as server,
        tempfile.TemporaryDirectory(dir=options.work) as scratch,
    ):
        result = Path(scratch, "clone")
        _warm_up(server, options.peers, result, depth)
        server.configure(Conditions(rate_mbit=rate_mbit))
        # The server reads the refs for its first answer, which must not be a timed one.
        git(Path(scratch), "ls-remote", server.url(_NAME), "HEAD")
        server.take_counters()
        for turn in range(options.runs):
            for peer in options.peers:
                clear(result)
                cost = clone(peer, server.url(_NAME), result, depth)
                counters = server.take_counters()
                if counters.recorded:
                    raise SystemExit(f"{peer} was timed on an answer not yet recorded; run again")
                print(f"  run {turn + 1}: {peer} {cost.wall:.2f} s", file=sys.stderr)
                costs[peer].append(cost)
                if turn == 0:
                    found = describe(result)
                    expected = expected or found
                    figures[peer] = {
                        "agrees": agrees(peer, found, expected),
                        "requests": counters.requests,
                        "bytes": counters.bytes,
                    }
                    inspect(result)
    for peer, runs in costs.items():
        figures[peer] |= asdict(typical(runs)) | {"runs": [asdict(cost) for cost in runs]}
    return figures


def print_table(figures: Figures) -> None:
    yardsticks = [peer for peer in ("git", "gitoxide", "dulwich") if peer in figures]
    titles = ["wall s", "CPU s", "peak MB", *(f"x {peer}" for peer in yardsticks)]
    print(" " * 8 + "".join(f"{title:>11}" for title in titles))
    for peer, row in figures.items():
        ratios = "".join(f"{row['wall'] / figures[other]['wall']:11.2f}" for other in yardsticks)
        remark = "" if row["agrees"] else "  (its result differs)"
        print(
            f"{peer:8}{row['wall']:11.2f}{row['cpu']:11.2f}{row['peak_mb']:11.0f}{ratios}{remark}"
        )


def _warm_up(server: Server, peers: tuple[str, ...], result: Path, depth: int | None) -> None:
    server.configure(Conditions(refuse_packs=True))
    for peer in peers:
        # The refusal makes each fail. Any other failure comes again in the timed run.
        with suppress(SystemExit):
            clone(peer, server.url(_NAME), result, depth)
        clear(result)


def clear(result: Path) -> None:
    if result.exists():
        shutil.rmtree(result)
    os.sync()


def describe(result: Path) -> dict[str, str]:
    """Every ref and working file of a clone, with its value."""
    refs = git(result, "for-each-ref", "--format=%(refname) %(objectname)").split("\n")
    found = {f"ref {name}": value for name, _, value in (line.partition(" ") for line in refs)}
    found["ref HEAD"] = git(result, "rev-parse", "HEAD", "--symbolic-full-name", "HEAD")
    for folder, folders, files in os.walk(result):
        if ".git" in folders:
            folders.remove(".git")
        for path in (Path(folder, name) for name in folders + files):
            key = f"file {path.relative_to(result)}"
            if path.is_symlink():
                found[key] = f"link {os.readlink(path)}"
            elif path.is_file():
                with path.open("rb") as file:
                    digest = hashlib.file_digest(file, "sha256").hexdigest()
                found[key] = f"{path.stat().st_mode & 0o100} {digest}"
    return found


def agrees(peer: str, found: dict[str, str], expected: dict[str, str]) -> bool:
    """A difference is fatal for gitnet, and a warning for the other libraries."""
    different = sorted({name for name, _ in found.items() ^ expected.items()})
    if different:
        message = f"{peer} differs from the first peer in {len(different)} places: {different[:5]}"
        if peer in ENGINES:
            raise SystemExit(message)
        print(message, file=sys.stderr)
    return not different
