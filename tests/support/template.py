"""An upstream and a clone of it, made once and copied for each test of checkout and pull."""

from dataclasses import replace
from pathlib import Path

from tests.support.git import Upstream, executable, git, symlink
from tests.support.pair import Pair
from tests.support.server import GitServer

FILES = {"edited": "old\n", "kept": "kept\n", "removed": "removed\n", "directory/file": "file\n"}
CHANGE = {"edited": "new\n", "removed": None, "added": "added\n", "new/deep/file": "deep\n"}

# What one path can be.
SHAPES = {
    "nothing": {},
    "file": {"path": "text\n"},
    "executable": {"path": executable("text\n")},
    "directory": {"path/file": "inner\n", "path/below/file": "deeper\n"},
    "symlink": {"path": symlink("directory")},
}


class Template:
    """An upstream, which may go on to change, and git's clone of it as it is now."""

    def __init__(self, upstream: Upstream) -> None:
        self.upstream = upstream
        self.clone = upstream.path.with_name("clone")
        with GitServer(upstream.path.parent) as server:
            self.url = server.url_of(upstream)
            git("clone", "--template=", self.url, self.clone)

    def pair(self, server: GitServer) -> Pair:
        """Two copies of the clone, with a copy of the upstream on `server`."""
        upstream = self.upstream.copy(server.root / "origin.git")

        def prepare(top: Path) -> None:
            config = top / ".git/config"
            config.write_text(config.read_text().replace(self.url, server.url_of(upstream)))
            git("update-index", "-q", "--refresh", cwd=top)

        return replace(Pair.copy(self.clone, prepare), upstream=upstream)
