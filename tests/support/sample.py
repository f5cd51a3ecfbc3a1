"""A small project with one of everything that a clone must carry."""

import random
from pathlib import Path

from tests.support.git import Upstream, executable, gitlink, symlink


def noise(size: int) -> bytes:
    """Bytes that do not compress, the same in every run."""
    return random.Random(size).randbytes(size)


def make_sample(path: Path, algorithm: str = "sha1") -> Upstream:
    """Branches `main`, `topic` (merged) and `release/1.x` (not merged), with tags on them."""
    upstream = Upstream.create(path, algorithm=algorithm)
    source = "".join(f"def step_{n}():\n    return {n}\n\n" for n in range(200))
    first = upstream.commit({"README.md": "# Sample\n", "src/app.py": source, "old.txt": "old\n"})
    upstream.tag("v0.1")
    upstream.commit(
        {
            "src/app.py": source + "# second\n",
            "old.txt": None,
            "empty": "",
            "bin/run": executable("#!/bin/sh\n"),
            "docs/readme": symlink("../README.md"),
            "docs/nowhere": symlink("missing"),
            "vendor/lib": gitlink("1" * len(first)),
            "assets/noise.bin": noise(20_000),
            # A tree sorts these three in another order than the index does.
            "a/b": "b\n",
            "a.b": "a.b\n",
            "a0": "a0\n",
        }
    )
    upstream.tag("v1.0", message="Version 1.0")
    upstream.commit({"FIXES": "backport\n"}, "release/1.x", parent="main")
    upstream.tag("v1.1", "release/1.x", message="Version 1.1")
    upstream.commit({"topic.txt": "topic\n"}, "topic", parent="main")
    upstream.commit({"src/app.py": source + "# third\n"})
    upstream.commit({"topic.txt": "topic\n"}, merge="topic", message="Merge topic")
    upstream.tag("latest")
    upstream.tag("v2.0", message="Version 2.0")
    upstream.set_ref("refs/pull/7/head", upstream.commit({"idea": "?\n"}, "pr", parent="main"))
    upstream.delete("refs/heads/pr")
    upstream.git("repack", "-adfq")
    return upstream
