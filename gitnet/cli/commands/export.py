"""`gitnet export`: write the files of one revision, without a repository."""

import argparse

from gitnet.cli.display import Display
from gitnet.cli.network import keywords_from, run_operation
from gitnet.cli.output import say_wrapped
from gitnet.cli.snapshot_flags import add_snapshot_arguments
from gitnet.operations.snapshot.destination import check_destination
from gitnet.operations.snapshot.export import ExportOptions, export
from gitnet.operations.snapshot.paths import tree_path
from gitnet.operations.snapshot.reader import SnapshotOptions, open_snapshot
from gitnet.remote.session import Session

EXAMPLES = """\
examples:
  gitnet export https://example.com/team/app.git app --revision v2.1
  gitnet export https://example.com/team/app.git docs.tar.gz --path docs"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet export [options] URL DIR|FILE.tar[.gz]"
    add = parser.add_argument
    add("url", metavar="URL", help="the repository")
    add("destination", metavar="DIR|FILE", help="a new directory, .tar or .tar.gz")
    add("--path", default="", metavar="DIR", help="only the contents of this directory")
    add("--recurse-submodules", action="store_true", help="include the files of submodules")
    add_snapshot_arguments(parser)


def run(args: argparse.Namespace) -> None:
    options = ExportOptions(path=args.path, recurse_submodules=args.recurse_submodules)
    source = SnapshotOptions(**keywords_from(args, SnapshotOptions))
    tree_path(args.path)
    check_destination(args.destination)

    async def write(session: Session, _: Display) -> None:
        async with open_snapshot(session, args.url, args.revision, source) as reader:
            await export(reader, args.destination, options)

    _, display = run_operation(args, write)
    if not args.quiet:
        say_wrapped(f"Exported to '{args.destination}': {display.summary()}")
