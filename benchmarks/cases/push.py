"""Push to a server that only stores the body, for time, bytes and peak memory."""

import argparse
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from benchmarks.generate import commit, file, file_header, generated, project
from benchmarks.peers import ENGINES, add_peer_arguments
from benchmarks.processes import Cost, environment, git, measure, typical
from benchmarks.receiver import read_commands, receive_pushes

_CASES = ("all", "recent", "line", "blob")
_RECENT_COMMITS = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "repository", nargs="?", type=Path, help="for all and recent (default: a generated one)"
    )
    parser.add_argument(
        "--case",
        action="append",
        choices=_CASES,
        help=f"all refs, the last {_RECENT_COMMITS} commits, a line in 4 MB, or a blob of 1 GiB",
    )
    parser.add_argument("--no-verify", action="store_true", help="do not have git index each pack")
    add_peer_arguments(parser, ("git", *ENGINES), runs=3)


def run(options: argparse.Namespace) -> dict[str, object]:
    if not set(options.peers) <= {"git", *ENGINES}:
        raise SystemExit("only git and the two engines can push here")
    figures: dict[str, object] = {}
    for case in options.case or _CASES:
        with tempfile.TemporaryDirectory(dir=options.work) as scratch:
            # A clone, because a push writes to its repository.
            repository = Path(scratch, "sender.git")
            git(options.work, "clone", "--mirror", _source(case, options), repository)
            refspecs, have = _prepare(case, repository)
            figures[case] = peers = _race(repository, refspecs, have, options)
        print(f"{case:8}{'wall s':>9}{'CPU s':>9}{'peak MB':>9}{'objects':>9}{'bytes':>14}")
        for peer, row in peers.items():
            line = f"{peer:8}{row['wall']:9.2f}{row['cpu']:9.2f}{row['peak_mb']:9.0f}"
            line += f"{row['objects']:9}{row['bytes']:14,}"
            if theirs := peers.get("git"):
                line += f"  x git: {row['wall'] / theirs['wall']:.2f} time,"
                line += f" {row['bytes'] / theirs['bytes']:.2f} bytes"
            print(line)
    return figures


def _source(case: str, options: argparse.Namespace) -> Path:
    if case == "blob":
        return generated(options.work, "push-blob", _large_blob())
    if case == "line":
        return generated(options.work, "push-line", [commit(0), file("table.csv", _table())])
    if options.repository:
        return Path(options.repository).resolve()
    return generated(options.work, "push-project", project(2000, 2000), deltas=True)


def _large_blob() -> Iterator[bytes]:
    chance = random.Random(0)
    yield commit(0) + file_header("large.bin", 1 << 30)
    yield from (chance.randbytes(1 << 20) for _ in range(1024))


def _table(changed_line: int | None = None) -> bytes:
    chance = random.Random(0)
    lines = [f"{number:06},{chance.randbytes(16).hex()}\n" for number in range(100_000)]
    if changed_line is not None:
        lines[changed_line] = "A changed line\n"
    return "".join(lines).encode()


def _prepare(case: str, repository: Path) -> tuple[list[str], str | None]:
    """The refspecs to push, and the commit that the server's main is at."""
    if case == "all":
        return ["refs/*:refs/*"], None
    have = None
    if case == "recent":
        have = git(repository, "rev-parse", f"HEAD~{_RECENT_COMMITS}")
    if case == "line":
        have = git(repository, "rev-parse", "HEAD")
        stream = commit(1) + f"from {have}\n".encode() + file("table.csv", _table(50_000))
        command = ["git", "fast-import", "--quiet"]  # So few objects are stored loose.
        subprocess.run(command, cwd=repository, env=environment(), input=stream, check=True)
    return ["HEAD:refs/heads/main"], have


def _race(
    repository: Path, refspecs: list[str], have: str | None, options: argparse.Namespace
) -> dict[str, dict[str, Any]]:
    body = repository.with_name("body")
    costs: dict[str, list[Cost]] = {peer: [] for peer in options.peers}
    figures: dict[str, dict[str, Any]] = {}
    expected: dict[str, str] = {}
    with receive_pushes({"refs/heads/main": have} if have else {}, body) as url:
        for turn in range(options.runs):
            for peer in options.peers:
                program = ["git"] if peer == "git" else [sys.executable, "-m", "gitnet"]
                command = [*program, "-C", str(repository), "push", "--quiet", url, *refspecs]
                costs[peer].append(measure(command, {"GITNET_ENGINE": peer}))
                commands, start = read_commands(body)
                if commands != (expected := expected or commands):
                    raise SystemExit(f"{peer} pushed other refs than the first peer")
                with body.open("rb", buffering=0) as pack:
                    pack.seek(start + 8)
                    objects = int.from_bytes(pack.read(4))
                    figures[peer] = {"objects": objects, "bytes": body.stat().st_size - start}
                    if turn == 0 and peer != "git" and not options.no_verify:
                        pack.seek(start)
                        _verify(repository, pack.fileno(), have, list(commands.values()))
                body.unlink()
    return {peer: figures[peer] | asdict(typical(runs)) for peer, runs in costs.items()}


def _verify(sender: Path, pack: int, have: str | None, tips: list[str]) -> None:
    """Have git index the pack in a repository with only `have`, and follow the new tips there."""
    with tempfile.TemporaryDirectory(dir=sender.parent) as scratch:
        git(Path(scratch), "init", "--bare", "--template=")
        if have:
            git(Path(scratch), "fetch", "--no-tags", sender, have)
        command = ["git", "index-pack", "--stdin", "--fix-thin"]
        subprocess.run(
            command, cwd=scratch, env=environment(), stdin=pack, capture_output=True, check=True
        )
        git(Path(scratch), "rev-list", "--objects", "--quiet", *tips)
