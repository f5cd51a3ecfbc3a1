import argparse
import os

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import say
from gitnet.cli.paths import Paths
from gitnet.repository.pathspec import Pathspec
from gitnet.repository.staging import add, editing_index
from gitnet.text import some_of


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


def run(args: argparse.Namespace) -> int:
    if not (args.paths or args.all or args.update):
        say("Nothing specified, nothing added.")
        return 0
    git_dir = current_git_dir(args)
    specs = [Pathspec(path) for path in [*map(Paths(git_dir).from_argument, args.paths)] or [b""]]
    with editing_index(git_dir) as files:
        refused = add(files, specs, force=args.force, only_tracked=args.update)
    if refused:
        say(f"error: not added, because ignored: {some_of([*map(os.fsdecode, refused)])}; use -f")
    return 1 if refused else 0
