"""`gitnet push`: send commits to a remote, and update its refs."""

import argparse
import json
import sys

from gitnet.cli.fetch_table import as_json
from gitnet.cli.local import current_git_dir
from gitnet.cli.network import add_network_arguments, keywords_from, run_operation
from gitnet.cli.output import say, write_lines
from gitnet.cli.push_table import hints, porcelain_lines, table_lines
from gitnet.errors import GitnetError, UsageError
from gitnet.objects.refnames import HEADS
from gitnet.operations.push.command import push
from gitnet.operations.push.options import PushOptions
from gitnet.operations.push.report import PushReport
from gitnet.operations.results import PushResult
from gitnet.store.git_dir import GitDir

EXAMPLES = """\
examples:
  gitnet push -u origin topic
  gitnet push --force-with-lease origin HEAD:main
  gitnet push --delete origin old-branch
  gitnet push --mirror https://example.com/team/backup.git"""

# As in git, their value follows an equals sign, and the next word is an operand.
OPTIONAL_VALUES = ("--force-with-lease",)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet push [options] [REMOTE|URL] [REFSPEC ...]"
    add, either = parser.add_argument, argparse.BooleanOptionalAction
    add("remote", nargs="?", metavar="REMOTE|URL", help="default: the branch's remote, or origin")
    add("refspecs", nargs="*", metavar="REFSPEC", help="[+]SOURCE[:DESTINATION], or :REF to delete")
    add("--repo", metavar="REMOTE|URL", help="the same as the first operand, which overrides it")
    add("-u", "--set-upstream", action="store_true", help="make each branch track what it pushes")
    add("-f", "--force", action="store_true", help="allow updates that do not fast-forward")
    add(
        "--force-with-lease",
        action="append",
        default=[],
        metavar="[=REF[:EXPECTED]]",
        help="force only if the ref is at EXPECTED, by default its remote-tracking ref",
    )
    add(
        "--force-if-includes",
        action=either,
        help="with a lease: only if the branch has contained that commit",
    )
    add("-d", "--delete", action="store_true", help="delete the refs that are named")
    add("--all", "--branches", action="store_true", help="push all branches")
    add("--tags", action="store_true", help="push all tags")
    add("--follow-tags", action=either, help="also push annotated tags that the commits reach")
    add("--mirror", action="store_true", help="make all remote refs equal to the local ones")
    add("--prune", action="store_true", help="delete remote refs that have no local counterpart")
    add("--atomic", action="store_true", help="update all refs or none")
    add("-n", "--dry-run", action="store_true", help="show what would be pushed")
    add(
        "-o",
        "--push-option",
        action="append",
        default=[],
        metavar="TEXT",
        help="pass TEXT to the server's hooks; repeatable",
    )
    add("--no-lfs", dest="lfs", action="store_false", default=None, help="upload no LFS objects")
    add("--no-verify", action="store_true", help="do not warn that the pre-push hook is skipped")
    add("--porcelain", action="store_true", help="print a line for each ref, as git does")
    add("--json", action="store_true", help="print the result as JSON")
    add_network_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.json and args.porcelain:
        raise UsageError("--json and --porcelain cannot be used together")
    git_dir = current_git_dir(args)
    options, report = PushOptions(**keywords_from(args, PushOptions)), PushReport()
    operands = git_dir.location, args.remote or args.repo, args.refspecs
    try:
        result, _ = run_operation(
            args,
            lambda session, _: push(session, *operands, options, report),
            always_shows_messages=True,
        )
    except GitnetError as error:
        if error.push_result is not None:
            _show(error.push_result, report, git_dir, args)
            sys.stdout.flush()
        raise
    _show(result, report, git_dir, args)
    if not (result.updates or args.quiet or args.json or args.porcelain):
        say("Everything up-to-date")
    return 1 if result.rejected else 0


def _show(
    result: PushResult, report: PushReport, git_dir: GitDir, args: argparse.Namespace
) -> None:
    abbreviate, quiet = git_dir.objects.abbreviate, args.quiet or args.json
    width = 2 * len(abbreviate(git_dir.format.zero)) + 3
    for table in report.tables:
        if args.porcelain:
            write_lines(porcelain_lines(table, abbreviate, quiet=quiet))
        else:
            for line in table_lines(table, abbreviate, width, verbose=args.verbose, quiet=quiet):
                say(line)
    if args.json:
        print(json.dumps(as_json(result)))
        return
    for branch, remote, ref in [] if quiet else report.upstreams:
        upstream = f"{remote}/{ref.removeprefix(HEADS)}"
        say(f"branch '{branch}' {'would be ' if args.dry_run else ''}set up to track '{upstream}'.")
    for hint in hints(report):
        say(f"hint: {hint}")
