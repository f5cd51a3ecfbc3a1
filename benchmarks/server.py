"""Start and steer the recording server, which runs in a process of its own."""

import json
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO

from benchmarks.processes import git


@dataclass(frozen=True)
class Conditions:
    rate_mbit: float | None = None
    latency: float = 0
    """Seconds added to each request."""
    cut_after: int | None = None
    """Drop the connection after this many bytes of an answer."""
    max_cuts: int | None = None
    refuse_packs: bool = False
    """Record a pack, but answer 403: the client warms the server up without cloning."""


@dataclass
class Counters:
    requests: int = 0
    bytes: int = 0
    """Of the answers' bodies."""
    recorded: int = 0
    """Answers that git had to make, which spoils a timing."""
    cuts: int = 0


class Server:
    def __init__(self, orders: IO[str], replies: IO[str], repositories: Mapping[str, Path]):
        self._orders = orders
        self._replies = replies
        self._port = int(replies.readline())
        git_dirs = {
            path: git(path, "rev-parse", "--absolute-git-dir")
            for path in set(repositories.values())
        }
        self._repositories = {name: git_dirs[path] for name, path in repositories.items()}
        self.configure(Conditions())

    def url(self, name: str) -> str:
        return f"http://127.0.0.1:{self._port}/{name}"

    def configure(self, conditions: Conditions) -> None:
        """Also resets the counters, and has the server read the refs again."""
        self._ask({"repositories": self._repositories, "conditions": asdict(conditions)})

    def take_counters(self) -> Counters:
        """What happened since the last call."""
        return self._ask(None)

    def _ask(self, order: object) -> Counters:
        print(json.dumps(order), file=self._orders, flush=True)
        return Counters(**json.loads(self._replies.readline()))


@contextmanager
def serve(work: Path, repositories: Mapping[str, Path]) -> Iterator[Server]:
    """Serve each repository under its name."""
    with subprocess.Popen(
        [sys.executable, "-m", "benchmarks.replay", work / "recordings"],
        cwd=Path(__file__).parent.parent,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        assert process.stdin and process.stdout
        yield Server(process.stdin, process.stdout, repositories)
