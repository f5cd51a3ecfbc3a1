"""Run commands away from the user's configuration, and measure them."""

import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

# A child's ru_maxrss starts at the size of its parent, so a bare interpreter is the parent.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
child = os.posix_spawnp(
    sys.argv[1], sys.argv[1:], os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)]
)
_, status, usage = os.wait4(child, 0)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(status != 0)
"""
_BYTES_IN_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    peak_mb: float
    """Of the largest single process, in millions of bytes."""


def environment() -> dict[str, str]:
    """No git configuration, login or proxy."""
    kept = ("PATH", "PYTHONPATH", "TMPDIR", "LD_LIBRARY_PATH")
    return {name: os.environ[name] for name in kept if name in os.environ} | {
        "HOME": "/nonexistent",
        "GIT_CONFIG_NOSYSTEM": "1",
        "GIT_TERMINAL_PROMPT": "0",
        "LC_ALL": "C.UTF-8",
    }


def git(repository: Path, *args: str | Path) -> str:
    done = subprocess.run(["git", "-C", repository, *args], env=environment(), capture_output=True)
    if done.returncode:
        raise SystemExit(f"git {args[0]} failed in {repository}: {os.fsdecode(done.stderr)}")
    return os.fsdecode(done.stdout).rstrip("\n")


def measure(command: Sequence[str], variables: Mapping[str, str]) -> Cost:
    done = subprocess.run(
        [sys.executable, "-I", "-S", "-c", _LAUNCHER, *command],
        env={**environment(), **variables},
        stdin=subprocess.DEVNULL,
        capture_output=True,
    )
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{os.fsdecode(done.stderr[-2000:])}")
    wall, cpu, peak = map(float, done.stdout.split())
    return Cost(wall, cpu, peak * _BYTES_IN_RSS_UNIT / 1e6)


def typical(costs: Sequence[Cost]) -> Cost:
    """The median of each figure."""
    return Cost(
        median(cost.wall for cost in costs),
        median(cost.cpu for cost in costs),
        median(cost.peak_mb for cost in costs),
    )
