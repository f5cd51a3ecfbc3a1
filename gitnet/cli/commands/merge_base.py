"""`gitnet merge-base`: find the best common ancestors."""

import argparse

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import write_lines
from gitnet.store.revisions import resolve_as


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("commits", metavar="COMMIT", nargs=2, help="the two to compare")
    parser.add_argument(
        "-a", "--all", action="store_true", help="print all the best common ancestors"
    )
    parser.add_argument(
        "--is-ancestor",
        action="store_true",
        help="exit with 0 if the first is an ancestor of the second",
    )


def run(args: argparse.Namespace) -> int:
    git_dir = current_git_dir(args)
    commits = [resolve_as(git_dir, text, "commit") for text in args.commits]
    if args.is_ancestor:
        return 0 if git_dir.history().is_ancestor(*commits) else 1
    bases = git_dir.history().merge_bases(*commits)
    write_lines(bases if args.all else bases[:1])
    return 0 if bases else 1
