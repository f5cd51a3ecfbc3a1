"""Two work trees of one upstream: gitnet works in one, git in the other, and they stay alike."""

import shutil
from pathlib import Path

from tests.support.cli import Outcome, assert_failed, gitnet
from tests.support.compare import describe, working_files
from tests.support.git import Upstream, executable, git, run_git, symlink
from tests.support.server import GitServer
from tests.support.verdict import assert_verdict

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


class WorkTrees:
    """Copies of a template, with their upstream on `server`."""

    def __init__(self, template: Template, server: GitServer) -> None:
        self.upstream = template.upstream.copy(server.root / "origin.git")
        self.ours, self.gits = Path("ours").absolute(), Path("gits").absolute()
        for repository in (self.ours, self.gits):
            config = shutil.copytree(template.clone, repository, symlinks=True) / ".git/config"
            config.write_text(
                config.read_text().replace(template.url, server.url_of(self.upstream))
            )
        self.git("update-index", "-q", "--refresh")

    def git(self, *args: str) -> None:
        for repository in (self.ours, self.gits):
            git(*args, cwd=repository)

    def write(self, name: str, text: str) -> None:
        for repository in (self.ours, self.gits):
            (repository / name).parent.mkdir(parents=True, exist_ok=True)
            (repository / name).write_text(text)

    def assert_both_do(self, *args: str) -> None:
        git(*args, cwd=self.gits)
        outcome = gitnet("-C", self.ours, *args)
        assert outcome.code == 0, outcome.stderr
        found, expected = describe(self.ours), describe(self.gits)
        for aspect in expected:
            assert found[aspect] == expected[aspect], f"the repositories differ in: {aspect}"
        assert git("write-tree", cwd=self.ours) == git("write-tree", cwd=self.gits)

    def assert_both_refuse(self, *args: str, naming: str, code: int = 1) -> None:
        expected = run_git(*args, cwd=self.gits)
        assert_verdict(self.assert_refused(*args, naming=naming, code=code), expected, fails=True)

    def assert_refused(self, *args: str, naming: str, code: int = 1) -> Outcome:
        before = self._checked_out()
        outcome = gitnet("-C", self.ours, *args)
        assert_failed(outcome, code, naming)
        assert self._checked_out() == before
        return outcome

    def _checked_out(self) -> list[object]:
        return [
            working_files(self.ours),
            git("for-each-ref", "refs/heads", cwd=self.ours),
            *((self.ours / ".git" / name).read_bytes() for name in ("HEAD", "index", "config")),
        ]
