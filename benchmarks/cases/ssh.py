"""Clone through `ssh` from an sshd on loopback. Needs OpenSSH and the dev extra."""

import argparse
import shlex
import subprocess
import tempfile
from dataclasses import asdict
from pathlib import Path

from benchmarks.generate import generated, project
from benchmarks.peers import ENGINES, add_peer_arguments, clone
from benchmarks.processes import Cost, environment, git, typical
from benchmarks.race import Figures, agrees, clear, describe, print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("repository", nargs="?", type=Path, help="default: a generated one")
    add_peer_arguments(parser, ("git", "native"), runs=3)
    parser.add_argument("--live", action="store_true", help="time the server's packing too")


def run(options: argparse.Namespace) -> dict[str, object]:
    from tests.support.sshd import SshServer

    if not {*options.peers} <= {"git", *ENGINES}:
        raise SystemExit("only git and gitnet can use the ssh program")
    repository = options.repository or generated(
        options.work, "generated-1000-files", project(1000, commits=251), deltas=True
    )
    costs: dict[str, list[Cost]] = {peer: [] for peer in options.peers}
    figures: Figures = {}
    expected: dict[str, str] = {}
    with tempfile.TemporaryDirectory(dir=options.work) as scratch, SshServer(Path(scratch)) as sshd:
        if not options.live:
            sshd.install("git-upload-pack", _with_ready_pack(repository, Path(scratch, "pack")))
        url, result = sshd.url_of(repository), Path(scratch, "clone")
        for _ in range(options.runs):
            for peer in options.peers:
                clear(result)
                costs[peer].append(clone(peer, url, result, GIT_SSH_COMMAND=sshd.command))
                found = describe(result)
                expected = expected or found
                figures[peer] = {"agrees": agrees(peer, found, expected)}
    for peer, runs in costs.items():
        figures[peer] |= asdict(typical(runs))
    print_table(figures)
    return {"live": options.live, "peers": figures}


def _with_ready_pack(repository: Path, pack: Path) -> str:
    """Write the pack of a whole clone, and return an upload-pack command that always sends it."""
    tips = git(repository, "rev-parse", "HEAD", "--branches", "--tags")
    with pack.open("wb") as file:
        subprocess.run(
            [
                "git",
                "-C",
                repository,
                "pack-objects",
                "-q",
                "--revs",
                "--stdout",
                "--delta-base-offset",
            ],
            input=f"{tips}\n".encode(),
            stdout=file,
            env=environment(),
            check=True,
        )
    hook = f"uploadpack.packObjectsHook=cat >/dev/null; cat {shlex.quote(str(pack))}; :"
    return f'exec git -c {shlex.quote(hook)} upload-pack "$@"'
