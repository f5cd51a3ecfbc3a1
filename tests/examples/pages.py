"""Finds the fenced blocks of the README and the docs, and runs them against loopback."""

import io
import os
import re
import shlex
import subprocess
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from string import Template
from textwrap import dedent
from unittest import mock

from tests.support.checkouts import succeed
from tests.support.cli import PATIENCE

TOP = Path(__file__).parents[2]
PAGES = [TOP / "README.md", *sorted(TOP.glob("docs/**/*.md"))]

# The only lines that are left out. A block of nothing else needs no test.
NOT_RUN = {
    r"pipx? install ": "it needs a package index; scripts/test-install checks the install",
    r"python3? -m venv ": "it is the first step of an install",
    r"scripts/demo\b": "it installs; scripts/test-install runs its second half",
    r"scripts/test\b": "it is this suite, or the check of the install",
    r"python -m benchmarks\b": "the benchmarks take minutes",
}

_FENCED = re.compile(r"^[ \t]*(`{3,}|~{3,})[^\n]*\n(.*?)^[ \t]*\1", re.DOTALL | re.MULTILINE)


@dataclass(frozen=True)
class Block:
    page: str
    line: int
    text: str

    def __str__(self) -> str:
        return f"{self.page}:{self.line}"


def blocks_in(page: str, markdown: str) -> list[Block]:
    return [
        Block(page, markdown.count("\n", 0, fenced.start()) + 1, dedent(fenced[2]))
        for fenced in _FENCED.finditer(markdown)
    ]


def all_blocks() -> list[Block]:
    return [
        block
        for page in PAGES
        for block in blocks_in(page.relative_to(TOP).as_posix(), page.read_text("utf-8"))
    ]


# These are not run: test_protocol_page.py compares them with the fixtures.
TRANSCRIPTS = [block for block in all_blocks() if block.page == "docs/protocol.md"]


def find_block(page: str, phrase: str) -> Block:
    found = [block for block in all_blocks() if block.page == page and phrase in block.text]
    assert len(found) == 1, f"{page} has {len(found)} blocks with {phrase!r}"
    return found[0]


def runnable(script: str) -> str:
    lines = script.splitlines()
    return "\n".join(line for line in lines if not any(re.match(p, line) for p in NOT_RUN)).strip()


class Example:
    """A block in which `origin` stands for every https host."""

    def __init__(self, block: Block, origin: str) -> None:
        self.origin = origin
        self.was_used = False
        self._text = block.text
        self._name = str(block)

    def replace(self, old: str, new: str | Path) -> None:
        assert old in self._text
        self._text = self._text.replace(old, str(new))

    def read(self) -> str:
        self.was_used = True
        text = re.sub(r"https://[\w.-]+(:\d+)?", self.origin, self._text)
        assert set(re.findall(r"://([\w.-]+)", text)) <= {"127.0.0.1"}
        return text

    def run_in_shell(self, **variables: str) -> str:
        return shell(self.read(), **variables)

    def run_commands(self, **variables: str) -> None:
        commands(self.read(), **variables)

    def run_in_python(self) -> str:
        with redirect_stdout(io.StringIO()) as printed:
            exec(compile(self.read(), self._name, "exec"), {"__name__": "__main__"})
        return printed.getvalue()


def shell(script: str, **variables: str) -> str:
    """Run a script in which every command must succeed, and return its stdout."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", runnable(script)],
        env=os.environ | {"PATH": path} | variables,
        input="",
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def commands(script: str, **variables: str) -> None:
    """Run lines of the form `[NAME=VALUE...] gitnet ...` in this process, which saves start-ups."""
    for line in runnable(script).replace("\\\n", "").splitlines():
        words = shlex.split(Template(line).substitute(variables), comments=True)
        start = words.index("gitnet")
        assignments = dict(word.split("=", 1) for word in words[:start])
        with mock.patch.dict(os.environ, variables | assignments):
            succeed(*words[start + 1 :])
