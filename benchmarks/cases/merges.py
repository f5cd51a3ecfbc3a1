"""Merge the parents of a repository's last merges again, and compare the trees with git's."""

import argparse
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.peers import positive
from benchmarks.processes import environment, git
from gitnet import MergeConflict, Repository


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("repository", type=Path)
    parser.add_argument("--count", type=positive, default=500, metavar="N", help="default: 500")


def run(options: argparse.Namespace) -> dict[str, object]:
    outcomes, seconds = Counter[str](), {"git": 0.0, "gitnet": 0.0}
    with tempfile.TemporaryDirectory(dir=options.work) as scratch:
        copy = Path(scratch, "copy.git")
        git(options.work, "clone", "--quiet", "--bare", "--shared", options.repository, copy)
        two_parents = ("--min-parents=2", "--max-parents=2")
        merges = git(copy, "rev-list", "--parents", *two_parents, f"-{options.count}", "HEAD")
        with Repository(copy, use_git_config=False) as repository:
            for merge, *parents in map(str.split, merges.splitlines()):
                start = time.perf_counter()
                found = _merged_by_gitnet(repository, *parents)
                middle = time.perf_counter()
                expected = _merged_by_git(copy, *parents)
                seconds["gitnet"] += middle - start
                seconds["git"] += time.perf_counter() - middle
                if found == expected:
                    outcomes["the same tree" if found else "a conflict in both"] += 1
                else:
                    outcome = "A WRONG TREE" if found else "a conflict only in gitnet"
                    outcomes[outcome] += 1
                    print(f"  {merge}: {outcome}")
    for outcome, count in outcomes.most_common():
        print(f"{count:6} {outcome}")
    print(f"git {seconds['git']:.1f} s, gitnet {seconds['gitnet']:.1f} s")
    if outcomes["A WRONG TREE"]:
        raise SystemExit("a clean merge differs from git's")
    return {"outcomes": outcomes, "seconds": seconds}


def _merged_by_gitnet(repository: Repository, ours: str, theirs: str) -> str | None:
    try:
        return repository.merge_trees(ours, theirs, allow_unrelated_histories=True)
    except MergeConflict:
        return None


def _merged_by_git(repository: Path, ours: str, theirs: str) -> str | None:
    command = ["git", "merge-tree", "--write-tree", "--allow-unrelated-histories", ours, theirs]
    done = subprocess.run(command, cwd=repository, env=environment(), capture_output=True)
    if done.returncode not in (0, 1):
        raise SystemExit(done.stderr.decode(errors="replace"))
    return None if done.returncode else done.stdout.decode().strip()
