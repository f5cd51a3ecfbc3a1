"""An everyday command imports and opens no more than it needs."""

import os
import sys
from pathlib import Path

import pytest

from tests.support.cli import gitnet, gitnet_process
from tests.support.git import git

# Runs a command, and lists the files that it opened and the modules that it imported.
WATCHED = """
import os, sys
opened = []
sys.addaudithook(lambda event, args: event == "open" and opened.append(args[0]))
from gitnet.cli.main import main
assert not main(sys.argv[1:])
paths = [os.path.abspath(os.fsdecode(one)) for one in opened if not isinstance(one, int)]
print(*paths, *sys.modules, sep="\\n", file=sys.stderr)
"""


def watched(*args: str | Path) -> list[str]:
    outcome = gitnet_process(*args, command=(sys.executable, "-c", WATCHED))
    assert outcome.code == 0, outcome.stderr
    return outcome.stderr.splitlines()


def test_no_everyday_command_imports_httpx():
    Path("file").write_text("text\n")
    for args in ("init", "add .", "commit -m One", "status", "log", "branch b", "config a.b c"):
        seen = watched(*args.split())
        assert "gitnet.cli.main" in seen
        assert "httpx" not in seen


@pytest.mark.parametrize("indexer", [git, gitnet])
def test_a_clean_status_opens_no_working_file_but_gitignore(pair, indexer):
    def opened() -> set[str]:
        seen = watched("-C", pair.ours, "status")
        inside = {one.removeprefix(f"{pair.ours}/") for one in seen if f"{pair.ours}/" in one}
        return {one for one in inside if one.split("/")[0] != ".git"}

    pair.write({".gitignore": "*.log\n", ".gitattributes": "* text=auto\n", "a.log": ""})
    pair.commit_all()
    # A file as new as the index has to be read, whatever its stat data says.
    for name in git("ls-files", cwd=pair.ours).split("\n"):
        os.utime(pair.ours / name, (1_700_000_000, 1_700_000_000), follow_symlinks=False)
    indexer("-C", pair.ours, "status")
    assert opened() == {".gitignore"}
    os.utime(pair.ours / "top", (1_700_000_001, 1_700_000_001))
    assert opened() == {".gitignore", ".gitattributes", "top"}
