"""Sync N and ten times N unchanged mirrors, and compare with git in a shell loop."""

import argparse
import json
import os
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path

from benchmarks.generate import generated, project
from benchmarks.peers import positive
from benchmarks.processes import Cost, measure, typical
from benchmarks.server import Server, serve

_DESCRIPTORS = 256
_TARGETS = "targets/"
# Each runs in the fleet's directory, with this interpreter as $1.
_SCRIPTS = {
    "git": "xargs -P8 -I{} git -C {} fetch --quiet --prune < paths",
    "gitnet": 'exec "$1" -m gitnet mirror --from list --into . --json > report',
}
# $2 is the URL that the targets are below.
_SCRIPTS_WITH_TARGETS = {
    "git": "xargs -P8 -I{} sh -c "
    """'cd "$0" && git fetch --quiet --prune && git push -q --mirror "$1$0"' {} "$2" < paths""",
    "gitnet": 'exec "$1" -m gitnet mirror --from list --into . --to "$2{name}.git" --json > report',
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--count", type=positive, default=300, metavar="N", help="default: 300")
    parser.add_argument(
        "--runs", type=positive, default=3, metavar="N", help="of the small fleet (default: 3)"
    )
    parser.add_argument("--to", action="store_true", help="also compare each with a target")
    parser.add_argument("--small-only", action="store_true", help="skip the tenfold fleet")


def run(options: argparse.Namespace) -> dict[str, object]:
    upstream = generated(options.work, "generated-20-files", project(20, commits=6), deltas=True)
    names = [f"{number}.git" for number in range(options.count * (1 if options.small_only else 10))]
    few = names[: options.count]
    served = [*names, *(_TARGETS + name for name in names)]
    with (
        serve(options.work, dict.fromkeys(served, upstream)) as server,
        tempfile.TemporaryDirectory(dir=options.work) as scratch,
    ):
        fleet = _Fleet(server, Path(scratch), _SCRIPTS_WITH_TARGETS if options.to else _SCRIPTS)
        fleet.populate(names)
        turns = [[fleet.time(peer, few) for peer in _SCRIPTS] for _ in range(options.runs)]
        git, small = map(typical, zip(*turns, strict=True))
        large = None if options.small_only else fleet.time("gitnet", names)
        requests = fleet.requests / len(names)
    against_git, growth = small.wall / git.wall, large.wall / small.wall if large else None
    print(f"unchanged mirrors, with at most {_DESCRIPTORS} descriptors")
    for peer, some, cost in (("git", few, git), ("gitnet", few, small), ("gitnet", names, large)):
        if cost:
            times = f"{cost.wall:9.2f} s{cost.cpu:9.2f} s of CPU"
            print(f"{peer:8}{len(some):6}{times}{cost.peak_mb:6.0f} MB")
    print(f"{against_git:.2f} x git's time")
    if growth:
        print(f"{growth:.1f} x as long for ten times as many")
    print(f"requests for each mirror: {requests:.2f}")
    return {
        "count": options.count,
        "git": asdict(git),
        "few": asdict(small),
        "many": asdict(large) if large else None,
        "against_git": against_git,
        "growth": growth,
        "requests_each": requests,
    }


class _Fleet:
    def __init__(self, server: Server, directory: Path, scripts: dict[str, str]) -> None:
        self._scripts = scripts
        self.requests = 0
        self._server = server
        self._directory = directory

    def populate(self, names: list[str]) -> None:
        """Mirror the first, and link its files into the others: neither peer writes to them."""
        first = self._directory / names[0]
        self._sync("gitnet", names[:1])
        config = (first / "config").read_text()
        parts = [(path.relative_to(first), path.is_dir()) for path in sorted(first.rglob("*"))]
        for name in names[1:]:
            (twin := self._directory / name).mkdir()
            url = self._server.url(name)
            (twin / "config").write_text(config.replace(self._server.url(names[0]), url))
            for part, is_directory in parts:
                if is_directory:
                    (twin / part).mkdir()
                elif part != Path("config"):
                    os.link(first / part, twin / part)
        for peer in _SCRIPTS:  # The server records its answers.
            self._sync(peer, names[:1])
        self._server.take_counters()
        os.sync()

    def time(self, peer: str, names: list[str]) -> Cost:
        cost = self._sync(peer, names)
        counters = self._server.take_counters()
        if counters.recorded:
            raise SystemExit(f"{peer} was timed on an answer not yet recorded; run again")
        if peer == "gitnet":
            lines = (self._directory / "report").read_text().splitlines()
            if [json.loads(line)["status"] for line in lines] != ["unchanged"] * len(names):
                raise SystemExit("gitnet did not report every mirror as unchanged")
        self.requests = counters.requests
        print(f"  {peer}, {len(names)} mirrors: {cost.wall:.2f} s", file=sys.stderr)
        return cost

    def _sync(self, peer: str, names: list[str]) -> Cost:
        listed = "".join(f"{self._server.url(name)} {name}\n" for name in names)
        (self._directory / "list").write_text(listed)
        (self._directory / "paths").write_text("".join(f"{name}\n" for name in names))
        script = f'cd "$0" && ulimit -n {_DESCRIPTORS} && {self._scripts[peer]}'
        return measure(
            ["sh", "-c", script, str(self._directory), sys.executable, self._server.url(_TARGETS)],
            {},
        )
