"""`gitnet read-tree`: fill the index from a tree, or from a merge of two or three."""

import argparse

from gitnet.cli.local import current_git_dir
from gitnet.errors import Unsupported, UsageError
from gitnet.repository.plumbing.read_tree import read_trees
from gitnet.repository.staging import editing_index
from gitnet.store.revisions import resolve_as


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "trees",
        metavar="TREE-ISH",
        nargs="+",
        help="one; with -m also old and new, or base, ours, theirs",
    )
    parser.add_argument(
        "-m",
        dest="merge",
        action="store_true",
        help="merge, and leave conflicts in the stages 1 to 3",
    )
    parser.add_argument(
        "-i", dest="index_only", action="store_true", help="do not look at the working files"
    )
    parser.add_argument("-u", dest="update", action="store_true", help="update the working files")


def run(args: argparse.Namespace) -> None:
    if len(args.trees) != 1 and not (args.merge and len(args.trees) <= 3):
        raise UsageError("give one tree, or -m and up to three")
    if args.update and (args.index_only or not args.merge):
        raise UsageError("-u needs -m, and cannot go with -i")
    if args.index_only and not args.merge:
        raise Unsupported("-i means nothing without -m")
    git_dir = current_git_dir(args)
    trees = [resolve_as(git_dir, text, "tree") for text in args.trees]
    with editing_index(git_dir) as files:
        read_trees(
            files, trees, merge=args.merge, check_files=not args.index_only, update=args.update
        )
