"""`gitnet fetch`: download new commits and update the remote-tracking refs."""

import argparse

from gitnet.cli.fetch_flags import add_fetch_arguments
from gitnet.cli.fetch_table import show_result, showing_partial_result
from gitnet.cli.local import current_git_dir
from gitnet.cli.network import add_network_arguments, keywords_from, run_operation
from gitnet.cli.output import say
from gitnet.operations.fetch.command import fetch
from gitnet.operations.fetch.options import FetchOptions
from gitnet.operations.fetch.report import FetchReport

EXAMPLES = """\
examples:
  gitnet fetch --prune
  gitnet fetch origin refs/pull/7/head:pr-7
  gitnet fetch --depth 1 https://example.com/team/app.git main"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet fetch [options] [REMOTE|URL] [REFSPEC ...]"
    add_fetch_arguments(parser)
    add = parser.add_argument
    add("--all", action=argparse.BooleanOptionalAction, help="fetch every remote")
    add("-P", "--prune-tags", action="store_true", default=None, help="with --prune: tags too")
    add("-f", "--force", action="store_true", help="allow non-fast-forwards and moved tags")
    add("--atomic", action="store_true", help="update all refs or none")
    add("--dry-run", action="store_true", help="download, but change no ref")
    add_network_arguments(parser)


def run(args: argparse.Namespace) -> int:
    git_dir = current_git_dir(args)
    options, report = FetchOptions(**keywords_from(args, FetchOptions)), FetchReport()
    operands = git_dir.location, args.remote, args.refspecs
    with showing_partial_result(report, git_dir, args):
        result, _ = run_operation(
            args, lambda session, _: fetch(session, *operands, options, report)
        )
    show_result(result, report, git_dir, args)
    if not args.json:
        for hint in sorted(report.hints, reverse=True):
            say(f"hint: {hint}")
    return 1 if result.rejected else 0
