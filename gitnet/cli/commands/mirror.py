"""`gitnet mirror`: keep bare mirrors of many repositories in sync."""

import argparse
import json
import sys
from collections import Counter
from dataclasses import asdict

from gitnet.api.keywords import MirrorKeywords
from gitnet.cli.display import Display
from gitnet.cli.network import add_network_arguments, keywords_from, run_operation
from gitnet.cli.output import last_part, say_wrapped, terminal_width
from gitnet.errors import UsageError
from gitnet.formatting import byte_size, counted
from gitnet.operations.mirror.command import mirror
from gitnet.operations.mirror.options import MirrorOptions
from gitnet.operations.results import MirrorResult
from gitnet.remote.session import Session

EXAMPLES = """\
examples:
  gitnet mirror https://example.com/team/app.git --into mirrors
  gitnet mirror --from repos.txt --into mirrors --exclude 'refs/pull/*' --keep-replaced

LIST has one URL a line, with an optional destination after it. # starts a comment."""

_WIDTH_FOR_FIGURES = 70
_SHORTEST_URL = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet mirror [options] [URL ...] [--from LIST] --into DIR"
    add = parser.add_argument
    add("urls", metavar="URL", nargs="*", default=[], help="mirrored at DIR/host/path.git")
    add("--from", dest="from_list", metavar="LIST", help="a file of URLs, or - for stdin")
    add("--into", metavar="DIR", required=True, help="where the mirrors are")
    add(
        "-j",
        "--jobs",
        type=int,
        default=MirrorOptions.jobs,
        metavar="N",
        help="repositories at once (default: %(default)s)",
    )
    add(
        "--per-host",
        type=int,
        default=MirrorOptions.per_host,
        metavar="N",
        help="at once on one host (default: %(default)s)",
    )
    add("--exclude", action="append", metavar="GLOB", help="leave these refs out; repeatable")
    add("--lfs", action="store_true", help="mirror the LFS objects too")
    add("-f", "--force", action="store_true", help="prune even if upstream has no refs left")
    add("--keep-replaced", action="store_true", help="save deleted and force-pushed tips")
    add("--keep-partial", action="store_true", help="after a failure, keep the data to resume from")
    add("--shard", metavar="I/N", help="take only shard I of N")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--json", action="store_true", help="print one JSON object for each repository")
    add_network_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if not args.urls and args.from_list is None:
        raise UsageError("there is nothing to mirror; give a URL or --from LIST")

    async def mirror_all(session: Session, display: Display) -> list[MirrorResult]:
        def report(result: MirrorResult) -> None:
            display.finished(result.url, result.status)
            if args.json:
                display.row(json.dumps(asdict(result)))
            elif result.status == "failed" or not args.quiet:
                display.row(_row(result))

        keywords = keywords_from(args, MirrorKeywords)
        options = MirrorOptions(on_start=display.started, on_result=report, **keywords)
        return await mirror(session, args.urls, args.into, options)

    results, display = run_operation(args, mirror_all, needs_slot=False)
    statuses = Counter(result.status for result in results)
    if not args.quiet or statuses["failed"]:
        counts = [f"{count} {status}" for status, count in sorted(statuses.items())]
        size = byte_size(sum(result.bytes for result in results))
        total = counted(len(results), "repository", "repositories")
        say_wrapped(f"{total}: {', '.join([*counts, size, display.summary()])}")
    return 1 if statuses["failed"] else 0


def _row(result: MirrorResult) -> str:
    size = byte_size(result.bytes) if result.bytes else ""
    note = result.error or (counted(len(result.updates), "ref") if result.updates else "")
    width = terminal_width(sys.stdout)
    start = f"{result.status:<9} "
    if width is None or width >= _WIDTH_FOR_FIGURES:
        start += f"{size:>10} {result.seconds:6.1f} s  "
    end = f"  {note}" if note else ""
    # An error takes as many lines as it needs.
    room = width and max(width - len(start) - (0 if result.error else len(end)), _SHORTEST_URL)
    return start + last_part(result.url, room or len(result.url)) + end
