"""`gitnet diff-tree`: compare two trees."""

import argparse

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import write_lines
from gitnet.cli.paths import Paths
from gitnet.diff.trees import diff_trees, is_directory
from gitnet.errors import UsageError
from gitnet.objects.tree import Entry
from gitnet.store.revisions import resolve_as


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "trees", metavar="TREE-ISH", nargs="+", help="two, or one commit to compare with its parent"
    )
    parser.add_argument("-r", dest="recursive", action="store_true", help="go into subtrees")
    parser.add_argument("--root", action="store_true", help="show a first commit as all new")


def run(args: argparse.Namespace) -> None:
    if len(args.trees) > 2:
        raise UsageError("give two trees, or one commit")
    git_dir = current_git_dir(args)
    old: str | None = None
    heading, new = [], resolve_as(git_dir, args.trees[-1], "tree")
    if len(args.trees) == 2:
        old = resolve_as(git_dir, args.trees[0], "tree")
    else:
        history, heading = git_dir.history(), [resolve_as(git_dir, args.trees[0], "commit")]
        parents = history[heading[0]].parents
        if len(parents) == 1:
            old = history[parents[0]].tree
        elif parents or not args.root:
            return  # As in git, a merge shows nothing, nor by default a first commit.
    paths, absent, lines = Paths(git_dir), Entry(b"", 0, git_dir.format.zero), []
    for difference in diff_trees(git_dir.objects, old, new, lambda path: args.recursive):
        if not (args.recursive and is_directory(difference)):
            before, after = difference.old or absent, difference.new or absent
            sides = f"{before.mode:06o} {after.mode:06o} {before.id} {after.id}"
            lines.append(f":{sides} {difference.letter}\t{paths.quoted(difference.path)}")
    write_lines(heading + lines if lines else [])
