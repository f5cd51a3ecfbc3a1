"""Each command imports exactly the modules that `imports.txt` lists for it.

Every import adds to the time that a command takes to start. If a new one is needed, rewrite the
list with `GITNET_TEST_REWRITE_IMPORTS=1 pytest tests/cli/test_imports.py`, and review the change.
"""

import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from textwrap import fill

import pytest

from gitnet.cli.catalog import SUMMARIES
from tests.support.cli import gitnet_process
from tests.support.pushes import accept_pushes

PINNED = Path(__file__).with_name("imports.txt")
REWRITES = "GITNET_TEST_REWRITE_IMPORTS" in os.environ

# Runs the real entry point, and lists the modules at its exit.
WATCHED = """
import atexit, os, sys
os._exit = lambda code: None
def report():
    with open(os.environ["IMPORTED"], "w") as file:
        print(*(name for name, module in sys.modules.items() if module), file=file)
atexit.register(report)
from gitnet.cli.main import run
run()
"""

# Other packages that are slow to import. What they import in turn is their own affair.
SLOW = {"anyio", "asyncio", "asyncssh", "click", "dask", "fsspec", "httpcore", "httpx", "rich"}
SLOW |= {"ssl", "trio"}


def runs(url: str) -> Iterator[tuple[str, str]]:
    """A name and the words of each run. The rarer commands only load and show their help."""
    whole = {
        "clone": f"clone --depth 1 {url} app",
        "clone--bare": f"clone --bare {url} bare",
        "mirror": f"mirror {url} --into mirrors",
        "mirror--idle": f"mirror {url} --into mirrors",
        "ls-remote": f"ls-remote {url}",
        "fetch": "-C app fetch --unshallow",
        "pull": "-C app pull",
        "checkout": "-C app checkout -b other",
        "status": "-C app status",
        "add": "-C app add .",
        "commit": "-C app commit --allow-empty -m One",
        "push": "-C app push origin other",
        "log": "-C app log",
        "branch": "-C app branch",
        "config": "-C app config a.b c",
        "init": "init new",
    }
    yield from whole.items()
    yield from ((name, f"{name} --help") for name in SUMMARIES if name not in whole)


def imported_by(words: str) -> set[str]:
    outcome = gitnet_process(*words.split(), command=(sys.executable, "-c", WATCHED))
    assert outcome.code == 0, outcome.stderr
    names = Path(os.environ["IMPORTED"]).read_text().split()
    ours = {name.removeprefix("gitnet") for name in names if name.startswith("gitnet.")}
    own_module = {name for name in ours if name.startswith(".cli.commands.")}
    assert len(own_module) == 1, own_module
    return ours - own_module | SLOW.intersection(names)


def serialize(imports: dict[str, set[str]]) -> str:
    """Paragraphs of runs, a colon, and the modules that just these runs import."""
    groups = defaultdict(list)
    for module in sorted(set().union(*imports.values())):
        groups[" ".join(sorted(run for run in imports if module in imports[run]))].append(module)
    return "\n".join(
        fill(f"{names}:", 100, break_on_hyphens=False) + "".join(f"\n  {m}" for m in modules) + "\n"
        for names, modules in sorted(groups.items())
    )


def parse(text: str) -> dict[str, set[str]]:
    imports = defaultdict(set)
    for paragraph in text.split("\n\n"):
        names, modules = paragraph.split(":")
        for name in names.split():
            imports[name].update(modules.split())
    return imports


@pytest.mark.slow
def test_each_command_imports_what_is_pinned(url, sample):
    pytest.importorskip("gitnet.pack._kernel", reason="the list is that of the native engine")
    os.environ.update(GITNET_ENGINE="native", IMPORTED=os.path.abspath("imported"))
    accept_pushes(sample)
    found = {name: imported_by(words) for name, words in runs(url)}
    if REWRITES:
        PINNED.write_text(serialize(found))
    pinned = parse(PINNED.read_text())
    assert found.keys() == pinned.keys()
    changes = [f"{run} now imports {one}" for run in found for one in found[run] - pinned[run]]
    changes += [f"{run} has dropped {one}" for run in found for one in pinned[run] - found[run]]
    assert not changes, "\n".join([*sorted(changes), __doc__])
