"""Run the mirror command, and compare what it made with the upstreams."""

import json
from collections import Counter
from pathlib import Path

from tests.support.cli import gitnet
from tests.support.git import fsck, git

INTO = Path("mirrors")


def place(url):
    return INTO / url.removeprefix("http://").replace(":", "_")


def sync(*args):
    outcome = gitnet("mirror", "--json", "--retries", "0", "--into", INTO, *args)
    rows = [json.loads(line) for line in outcome.stdout.splitlines()]
    assert outcome.code == any(row["status"] == "failed" for row in rows), outcome.stderr
    return {row["url"]: row for row in rows}


def statuses(*args):
    return Counter(row["status"] for row in sync(*args).values())


def refs(path, prefix="refs/"):
    lines = git("--git-dir", path, "for-each-ref", "--format=%(refname) %(objectname)", prefix)
    return dict(line.split() for line in lines.splitlines())


def assert_mirrored(upstreams):
    for url, upstream in upstreams.items():
        assert refs(place(url)) == refs(upstream.path)
        assert (place(url) / "HEAD").read_text() == (upstream.path / "HEAD").read_text()
        fsck(place(url))
