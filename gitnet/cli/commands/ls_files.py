"""`gitnet ls-files`: list the index."""

import argparse

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import write_lines
from gitnet.cli.paths import Paths
from gitnet.repository.pathspec import parse_pathspecs, selects
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.index import IndexEntry


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", metavar="PATH", nargs="*", default=["."], help="a file, a directory or a glob"
    )
    parser.add_argument("-s", "--stage", action="store_true", help="with mode, id and stage")
    parser.add_argument("-u", "--unmerged", action="store_true", help="only those in a conflict")
    parser.add_argument(
        "-z", dest="raw", action="store_true", help="end each line with NUL, and quote nothing"
    )


def run(args: argparse.Namespace) -> None:
    git_dir = current_git_dir(args)
    paths = Paths(git_dir)
    specs = parse_pathspecs(args.paths, git_dir.setup, paths.from_argument)

    def line(entry: IndexEntry) -> str:
        details = (
            f"{entry.mode:06o} {entry.id} {entry.stage}\t" if args.stage or args.unmerged else ""
        )
        return details + paths.shown(entry.path, raw=args.raw)

    entries = (entry for entry in WorkingFiles(git_dir).index if entry.stage or not args.unmerged)
    write_lines(
        (line(entry) for entry in entries if selects(specs, entry.path)),
        raw=args.raw,
    )
