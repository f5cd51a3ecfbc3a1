"""Servers that take pushes, and twins on which git and gitnet push side by side."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from tests.support.cli import Outcome, gitnet
from tests.support.git import Upstream, fsck, git, git_directory, run_git
from tests.support.messages import Handler, Hangup, Middleware, Request, Response
from tests.support.quirks import when
from tests.support.server import GitServer


def accept_pushes(upstream: Upstream) -> Upstream:
    with open(upstream.path / "config", "a") as config:
        config.write("[http]\nreceivepack\n[receive]\nadvertisePushOptions\nautogc = false\n")
    return upstream


def install_hook(repository: Path, name: str, script: str) -> None:
    path = git_directory(repository) / "hooks" / name
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)


def refs_of(repository: Path, *prefixes: str) -> dict[str, str]:
    lines = git("for-each-ref", "--format=%(refname) %(objectname)", *prefixes, cwd=repository)
    return dict(line.split() for line in lines.splitlines())


def commit(repository: Path, name: str = "file", content: str | bytes | None = None) -> str:
    """Commit a file, by default one more line of it, and return the id."""
    path = repository / name
    if content is None:
        content = (path.read_text() if path.exists() else "") + "line\n"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    git("add", "--sparse", name, cwd=repository)
    git("commit", "-qm", f"Change {name}", cwd=repository)
    return git("rev-parse", "HEAD", cwd=repository)


def is_push(request: Request) -> bool:
    return request.path.endswith("/git-receive-pack") and request.body != b"0000"


def on_push(quirk: Middleware, *, times: int | None = None) -> Middleware:
    return when(is_push, quirk, times=times)


def pushes(server: GitServer) -> list[Request]:
    return list(filter(is_push, server.requests))


def hang_up(request: Request, handler: Handler) -> Response:
    raise Hangup


def lose_answer(request: Request, handler: Handler) -> Response:
    handler(request).read()
    raise Hangup


@dataclass
class Twins:
    """Two clones of two equal servers. gitnet pushes from `ours`, and git from `gits`."""

    ours: Path
    gits: Path
    servers: tuple[Upstream, Upstream]
    urls: tuple[str, str]

    @classmethod
    def of(cls, server: GitServer, upstream: Upstream, *flags: str) -> Self:
        first = accept_pushes(upstream).copy(server.root / "ours" / "app.git")
        second = upstream.copy(server.root / "gits" / "app.git")
        urls = server.url_of(first), server.url_of(second)
        git("clone", "-q", "--template=", *flags, urls[0], "ours")
        ours = Path("ours").absolute()
        gits = shutil.copytree(ours, Path("gits").absolute(), symlinks=True)
        git("remote", "set-url", "origin", urls[1], cwd=gits)
        return cls(ours, gits, (first, second), urls)

    def git(self, *args: str) -> None:
        """Run git in both clones. URL stands for the clone's own server."""
        for clone, url in zip((self.ours, self.gits), self.urls, strict=True):
            git(*(arg.replace("URL", url) for arg in args), cwd=clone)

    def commit(self, name: str = "file") -> None:
        for clone in (self.ours, self.gits):
            commit(clone, name)

    def on_servers(self, *args: str) -> None:
        for upstream in self.servers:
            upstream.git(*args)

    def commit_on_servers(self, branch: str = "main") -> None:
        for upstream in self.servers:
            upstream.commit({"theirs": upstream.resolve(branch)}, branch)

    def hook(self, name: str, script: str) -> None:
        for upstream in self.servers:
            install_hook(upstream.path, name, script)

    def push(self, *args: str, fails: bool | None = False) -> Outcome:
        """Push with both. They must agree, in verdict, porcelain rows and all that they leave."""
        own, other = ([arg.replace("URL", url) for arg in args] for url in self.urls)
        expected = run_git("push", "--porcelain", *other, cwd=self.gits)
        outcome = gitnet("-C", self.ours, "push", "--porcelain", *own)
        assert outcome.code == (1 if expected.returncode else 0), (outcome, expected)
        assert fails is None or fails == bool(outcome.code), outcome
        rows, expected_rows = _rows(outcome.stdout), _rows(expected.stdout.decode())
        if any(row.endswith("(fetch first)") for row in rows):
            # After this rejection, git over HTTP does not list all the refs that fail with it.
            rows = [row for row in rows if row in expected_rows or "atomic push failed" not in row]
        assert rows == expected_rows, outcome
        assert refs_of(self.servers[0].path) == refs_of(self.servers[1].path)
        assert self._state(self.ours) == self._state(self.gits)
        return outcome

    def assert_sound(self) -> None:
        fsck(self.servers[0].path)
        assert not (git_directory(self.ours) / "gitnet").exists()

    def _state(self, clone: Path) -> object:
        git_dir = git_directory(clone)
        logs = {
            str(path.relative_to(git_dir)): path.read_text()
            for path in git_dir.glob("logs/refs/remotes/**/*")
            if path.is_file()
        }
        config = (git_dir / "config").read_text().replace("/gits/", "/ours/")
        return refs_of(clone), logs, config


def _rows(porcelain: str) -> list[str]:
    return [line for line in porcelain.splitlines() if "\t" in line]
