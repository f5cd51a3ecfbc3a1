"""A fresh checkout, which the native engine writes in batches, gives the same on each engine."""

import os
from pathlib import Path

import pytest

from gitnet.worktree.checkout import Checkout
from gitnet.worktree.listing import list_tree
from gitnet.worktree.plan import plan_fresh
from tests.support import cli
from tests.support.git import executable, git, symlink
from tests.worktree.files import write_files

pytestmark = pytest.mark.engine


def test_files_modes_and_stat_data_are_as_git_leaves_them(server, upstream):
    many = {f"d{n % 70}/e{n % 3}/{n}": f"{n}\n" * (n % 5) for n in range(600)}
    special = {"run": executable("#!\n"), "link": symlink("run"), "a.txt": "a\n", "\u00e9": "e"}
    upstream.commit(many | special | {".gitattributes": "*.txt eol=crlf\n"})
    git("clone", server.url_of(upstream), "theirs")
    assert cli.gitnet("clone", server.url_of(upstream), "ours").code == 0

    for name in many | special:
        ours, theirs = Path("ours", name), Path("theirs", name)
        assert ours.lstat().st_mode == theirs.lstat().st_mode
        assert ours.read_bytes() == theirs.read_bytes()
    # It does not refresh the index, so it lists each file whose stat data is wrong.
    assert git("-C", "ours", "diff-files", "--name-only") == ""


def test_a_name_that_is_taken_is_not_written_through(open_files):
    names = [f"file{number}" for number in range(10)]
    write_files({name: name for name in names})
    git("add", ".")
    git("commit", "-m", "Add files")
    git("repack", "-ad")
    for name in (*names, ".git/index"):
        os.remove(name)
    files, warnings = open_files(), []
    listing = list_tree(files.git_dir.objects, git("rev-parse", "HEAD^{tree}"))
    checkout = Checkout(files, plan_fresh(files, listing), warnings.append, fresh=True)
    checkout.measure(lfs=False)
    batches = checkout.prepare()
    os.symlink("elsewhere", "file3")

    for batch in batches:
        checkout.write(batch)
    checkout.warn_of_collisions()

    assert sorted(os.listdir()) == [".git", *names]
    assert Path("file4").read_text() == "file4"
    assert ["file3" in warning for warning in warnings] == [True]
