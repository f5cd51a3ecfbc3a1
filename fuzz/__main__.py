"""python -m fuzz TARGET [SECONDS]. A finding is saved in the current directory."""

import os
import sys
import tempfile
from contextlib import chdir, suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["gitnet"]):
    from fuzz.seeds import SEEDS
    from fuzz.targets import TARGETS
    from gitnet.errors import GitnetError
    from gitnet.pack.engine import load_engine
    from gitnet.worktree import sparse_index, split_index  # noqa: F401

    load_engine()  # What is imported later has no coverage.


def main(name: str, seconds: str = "300") -> None:
    def attempt(data: bytes) -> None:
        with suppress(GitnetError):
            TARGETS[name](data)

    flags = [f"-max_total_time={seconds}", "-timeout=5", f"-artifact_prefix={os.getcwd()}/{name}-"]
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        os.mkdir("corpus")
        for number, seed in enumerate(SEEDS[name]):
            Path("corpus", str(number)).write_bytes(seed)
        atheris.Setup([name, *flags, "corpus"], attempt)
        atheris.Fuzz()


main(*sys.argv[1:])
