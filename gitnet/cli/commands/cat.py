"""`gitnet cat`: print one file of a remote repository."""

import argparse

from gitnet.cli.display import Display
from gitnet.cli.network import keywords_from, run_operation
from gitnet.cli.output import write_bytes
from gitnet.cli.snapshot_flags import add_snapshot_arguments
from gitnet.operations.snapshot.paths import tree_path
from gitnet.operations.snapshot.reader import SnapshotOptions, open_snapshot
from gitnet.remote.session import Session

EXAMPLES = """\
examples:
  gitnet cat https://example.com/team/app.git README.md
  gitnet cat https://example.com/team/data.git data/t.csv --revision v2.1 > t.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet cat [options] URL PATH"
    parser.add_argument("url", metavar="URL", help="the repository")
    parser.add_argument("path", metavar="PATH", help="the file, from the top of the repository")
    add_snapshot_arguments(parser)


def run(args: argparse.Namespace) -> None:
    path, options = tree_path(args.path), SnapshotOptions(**keywords_from(args, SnapshotOptions))

    async def cat(session: Session, display: Display) -> None:
        async with open_snapshot(session, args.url, args.revision, options) as reader:
            pieces = reader.pieces((await reader.fetch([path]))[path])
            with display.paused():
                while piece := await session.workers.run(lambda: next(filter(None, pieces), b"")):
                    write_bytes([piece])

    run_operation(args, cat)
