"""`gitnet mirror`: keep bare mirrors of many repositories in sync."""

import argparse
import json
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict

from gitnet.cli.display import Display
from gitnet.cli.network import add_network_arguments, keywords_from, run_operation
from gitnet.cli.output import last_part, say_wrapped, terminal_width
from gitnet.cli.ref_format_flag import add_ref_format_argument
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
  GITNET_TOKEN=$A GITNET_TO_TOKEN=$B gitnet mirror --from repos.txt --into cache --lfs \\
      --to 'https://backup.example.com/team/{name}.git'

LIST has one URL a line, with an optional destination after it. # starts a comment."""

_WIDTH_FOR_FIGURES = 70
_SHORTEST_URL = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet mirror [options] [URL ...] [--from LIST] --into DIR [--to TEMPLATE]"
    add = parser.add_argument
    add("urls", metavar="URL", nargs="*", default=[], help="mirrored at DIR/host/path.git")
    add("--from", dest="from_list", metavar="LIST", help="a file of URLs, or - for stdin")
    add("--into", metavar="DIR", required=True, help="where the mirrors are")
    add("--to", metavar="TEMPLATE", help="push each mirror to this URL, with {name} or {path}")
    add("--overwrite-target", action="store_true", help="push even over an unrelated history")
    add("-n", "--dry-run", action="store_true", help="show what would change, and change nothing")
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
    add_ref_format_argument(parser)
    add("--shard", metavar="I/N", help="take only shard I of N")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--json", action="store_true", help="print one JSON object for each repository")
    add_network_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if not args.urls and args.from_list is None:
        raise UsageError("there is nothing to mirror; give a URL or --from LIST")

    results: list[MirrorResult] = []
    displays: list[Display] = []

    async def mirror_all(session: Session, display: Display) -> None:
        def report(result: MirrorResult) -> None:
            results.append(result)
            display.finished(result.url, result.status)
            if args.json:
                display.row(json.dumps(asdict(result)))
            elif result.status == "failed" or not args.quiet:
                for line in [_row(result), *(_changes(result) if args.dry_run else ())]:
                    display.row(line)

        displays.append(display)
        keywords = keywords_from(args, MirrorOptions, without=("on_start", "on_result", "to_auth"))
        options = MirrorOptions(on_start=display.started, on_result=report, **keywords)
        await mirror(session, args.urls, args.into, options)

    try:
        run_operation(args, mirror_all, is_one_call=False)
    except KeyboardInterrupt:
        if displays:
            say_wrapped(_summary(results, displays[0], args.dry_run))
        raise
    has_failed = any(result.status == "failed" for result in results)
    if has_failed or not args.quiet:
        say_wrapped(_summary(results, displays[0], args.dry_run))
    return 1 if has_failed else 0


def _summary(results: list[MirrorResult], display: Display, dry_run: bool) -> str:
    progress = display.latest.get("mirrors")
    total = progress.total if progress else len(results)
    statuses = Counter(result.status for result in results)
    parts = [f"{count} {status}" for status, count in sorted(statuses.items())]
    if total > len(results):
        parts.append(f"{total - len(results)} not finished")
    parts += [byte_size(sum(result.bytes for result in results)), display.summary()]
    note = " (a dry run: nothing was changed)" if dry_run else ""
    return f"{counted(total, 'repository', 'repositories')}: {', '.join(parts)}{note}"


def _changes(result: MirrorResult) -> Iterator[str]:
    for side, updates in (("mirror", result.updates), ("target", result.pushed)):
        for update in updates:
            yield f"  {side}: {update.status:<12} {update.name}"


def _row(result: MirrorResult) -> str:
    size = byte_size(result.bytes) if result.bytes else ""
    counts = [counted(len(result.updates), "ref")] if result.updates else []
    counts += [f"{len(result.pushed):,} pushed"] if result.pushed else []
    note = result.error or ", ".join(counts)
    width = terminal_width(sys.stdout)
    start = f"{result.status:<9} "
    if width is None or width >= _WIDTH_FOR_FIGURES:
        start += f"{size:>10} {result.seconds:6.1f} s  "
    end = f"  {note}" if note else ""
    # An error takes as many lines as it needs.
    room = width and max(width - len(start) - (0 if result.error else len(end)), _SHORTEST_URL)
    return start + last_part(result.url, room or len(result.url)) + end
