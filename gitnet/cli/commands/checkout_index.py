"""`gitnet checkout-index`: write files from the index."""

import argparse

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import say
from gitnet.cli.paths import Paths
from gitnet.errors import UsageError
from gitnet.repository.pathspec import Pathspec
from gitnet.repository.plumbing.index import restore
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.index import SKIP_WORKTREE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", metavar="PATH", nargs="*", default=[], help="a file in the index")
    parser.add_argument("-a", "--all", action="store_true", help="all files in the index")
    parser.add_argument("-f", "--force", action="store_true", help="overwrite files that differ")
    parser.add_argument("-q", "--quiet", action="store_true", help="show only errors")


def run(args: argparse.Namespace) -> int:
    if args.all and args.paths:
        raise UsageError("give either -a or paths")
    git_dir = current_git_dir(args)
    files, paths = WorkingFiles(git_dir), Paths(git_dir)
    chosen = [*map(paths.from_argument, args.paths)]
    if args.all:
        here = filter(Pathspec(paths.here).matches, files.index.entries)
        chosen = [path for path in here if not files.index.entries[path].flags & SKIP_WORKTREE]
    complaints = restore(files, chosen, say, force=args.force)
    for complaint in () if args.quiet else complaints:
        say(complaint)
    return 1 if complaints else 0
