"""`gitnet add`: stage files for the next commit."""

import argparse
import os

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import say
from gitnet.cli.paths import Paths
from gitnet.formatting import some_of
from gitnet.repository.pathspec import Pathspec, parse_pathspecs
from gitnet.repository.staging import add, editing_index


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", metavar="PATH", nargs="*", default=[], help="a file, a directory or a glob"
    )
    extent = parser.add_mutually_exclusive_group()
    extent.add_argument(
        "-A", "--all", action="store_true", help="with no PATH: the whole working tree"
    )
    extent.add_argument("-u", "--update", action="store_true", help="only files that are tracked")
    parser.add_argument("-f", "--force", action="store_true", help="ignored files too")
    parser.add_argument(
        "--sparse", action="store_true", help="files outside the sparse checkout too"
    )


def run(args: argparse.Namespace) -> int:
    if not (args.paths or args.all or args.update):
        say("Nothing specified, nothing added.")
        return 0
    git_dir = current_git_dir(args)
    specs = parse_pathspecs(args.paths, git_dir.setup, Paths(git_dir).from_argument)
    with editing_index(git_dir) as files:
        ignored, outside = add(
            files,
            specs or [Pathspec(b"")],
            force=args.force,
            only_tracked=args.update,
            sparse=args.sparse,
        )
    if ignored:
        say(f"error: not added, because ignored: {some_of([*map(os.fsdecode, ignored)])}; use -f")
    if outside:
        names = some_of([*map(os.fsdecode, outside)])
        say(f"error: not added, because outside the sparse checkout: {names}; use --sparse")
    return 1 if ignored or outside else 0
